find_package(Boost 1.81 REQUIRED)
# Its own CMake package also wants the parts that serve and push, which we do not use.
find_package(PkgConfig REQUIRED)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)

file(GLOB_RECURSE static_files CONFIGURE_DEPENDS static/*.html static/*.css static/*.js static/*.svg)
add_custom_command(
  OUTPUT static_files.cpp
  COMMAND ${CMAKE_COMMAND} -D ROOT=${CMAKE_CURRENT_SOURCE_DIR}/static -D "FILES=${static_files}"
          -D OUTPUT=static_files.cpp -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS embed.cmake ${static_files}
  VERBATIM)

wirefarm_sources(sources .)
add_library(wirefarm_web STATIC ${sources} static_files.cpp)
target_link_libraries(wirefarm_web PUBLIC wirefarm_control PRIVATE PkgConfig::prometheus)
# Beast takes twice as long at -O2, and nothing in this file is on a device's path.
set_source_files_properties(http_server.cpp PROPERTIES COMPILE_OPTIONS -Og)
