find_package(SQLite3 REQUIRED)
find_package(Threads REQUIRED)

wirefarm_sources(sources .)
add_library(wirefarm_storage STATIC ${sources})
target_link_libraries(wirefarm_storage PUBLIC wirefarm_options PRIVATE SQLite::SQLite3 Threads::Threads)
