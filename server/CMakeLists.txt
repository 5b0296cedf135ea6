find_package(Boost 1.81 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Protobuf REQUIRED)
find_package(spdlog REQUIRED)
# gRPC's own CMake package wants the code generators of every language to be installed.
find_package(PkgConfig REQUIRED)
pkg_check_modules(grpc REQUIRED IMPORTED_TARGET grpc++)
pkg_check_modules(yaml REQUIRED IMPORTED_TARGET yaml-0.1)

wirefarm_sources(sources control faults files fleet journal loop scenario transport wire)
add_library(wirefarm_server STATIC ${sources} log.cpp version.cpp)
target_link_libraries(wirefarm_server
  PUBLIC wirefarm_devices wirefarm_storage wirefarm_proto Boost::headers
  PRIVATE spdlog::spdlog PkgConfig::yaml)
target_compile_definitions(wirefarm_server PUBLIC BOOST_ASIO_SEPARATE_COMPILATION)
set_source_files_properties(version.cpp
  PROPERTIES COMPILE_DEFINITIONS WIREFARM_VERSION="${PROJECT_VERSION}")

# The messages of reflection, and the descriptions of gRPC's own services for it to give out.
find_path(GRPC_PROTO_DIR grpc/reflection/v1/reflection.proto PATH_SUFFIXES share/grpc-proto REQUIRED)
set(standard grpc/health/v1/health grpc/reflection/v1/reflection grpc/reflection/v1alpha/reflection)
list(TRANSFORM standard APPEND .proto OUTPUT_VARIABLE protos)
list(TRANSFORM standard APPEND .pb.cc OUTPUT_VARIABLE sources)
list(TRANSFORM standard APPEND .pb.h OUTPUT_VARIABLE headers)
add_custom_command(
  OUTPUT ${sources} ${headers}
  COMMAND protobuf::protoc -I${GRPC_PROTO_DIR} --cpp_out=. ${protos})
add_library(wirefarm_grpc_proto OBJECT ${sources})
target_include_directories(wirefarm_grpc_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(wirefarm_grpc_proto PUBLIC protobuf::libprotobuf)
target_compile_options(wirefarm_grpc_proto PRIVATE -O1)

wirefarm_sources(sources bridge cli rpc)
add_executable(wirefarm ${sources})
target_link_libraries(wirefarm PRIVATE wirefarm_server wirefarm_web wirefarm_grpc_proto
  CLI11::CLI11 fmt::fmt PkgConfig::grpc)
set_target_properties(wirefarm PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
