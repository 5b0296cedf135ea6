find_package(Boost 1.81 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Protobuf REQUIRED)
find_package(spdlog REQUIRED)
find_package(yaml-cpp REQUIRED)
# gRPC's own CMake package wants the code generators of every language to be installed.
find_package(PkgConfig REQUIRED)
pkg_check_modules(grpc REQUIRED IMPORTED_TARGET grpc++)

wirefarm_sources(sources control faults files fleet journal loop scenario transport wire)
add_library(wirefarm_server STATIC ${sources} log.cpp version.cpp)
target_link_libraries(wirefarm_server
  PUBLIC wirefarm_devices wirefarm_storage wirefarm_proto Boost::headers
  PRIVATE spdlog::spdlog yaml-cpp)
target_compile_definitions(wirefarm_server PUBLIC BOOST_ASIO_SEPARATE_COMPILATION)
set_source_files_properties(version.cpp
  PROPERTIES COMPILE_DEFINITIONS WIREFARM_VERSION="${PROJECT_VERSION}")

wirefarm_sources(sources bridge cli rpc)
add_executable(wirefarm ${sources})
target_link_libraries(wirefarm PRIVATE wirefarm_server wirefarm_web
  CLI11::CLI11 fmt::fmt PkgConfig::grpc grpc++_reflection)
set_target_properties(wirefarm PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
