find_package(fmt REQUIRED)

wirefarm_sources(sources .)
add_library(wirefarm_devices STATIC ${sources})
target_link_libraries(wirefarm_devices PUBLIC wirefarm_options fmt::fmt)
