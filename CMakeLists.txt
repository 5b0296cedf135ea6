cmake_minimum_required(VERSION 3.25)
project(wirefarm VERSION 0.1.0 DESCRIPTION "A virtual device farm" LANGUAGES C CXX)

option(WIREFARM_TESTS "Build the unit tests" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/targets.cmake)

# Dependencies point one way: devices and storage link nothing of ours, server links both, and web
# links server.
add_subdirectory(devices)
add_subdirectory(storage)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(web)

include(cmake/packaging.cmake)

if(WIREFARM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
