find_package(Boost 1.81 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Protobuf REQUIRED)
find_package(spdlog REQUIRED)
# gRPC's own CMake package wants the code generators of every language to be installed.
find_package(PkgConfig REQUIRED)
pkg_check_modules(grpc REQUIRED IMPORTED_TARGET grpc++)
pkg_check_modules(re2 REQUIRED IMPORTED_TARGET re2)
pkg_check_modules(seccomp REQUIRED IMPORTED_TARGET libseccomp>=2.5)
pkg_check_modules(yaml REQUIRED IMPORTED_TARGET yaml-0.1)

# A folder is a library. It may include the folders that it names here and those below them, which
# scripts/layers.py checks.
function(wirefarm_layer folder)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "ON;USES")
  wirefarm_sources(sources ${folder})
  add_library(wirefarm_${folder} STATIC ${sources})
  list(TRANSFORM layer_ON PREPEND wirefarm_)
  target_link_libraries(wirefarm_${folder} PUBLIC ${layer_ON} PRIVATE ${layer_USES})
endfunction()

wirefarm_layer(base      ON devices USES spdlog::spdlog)
wirefarm_layer(loop      ON base)
wirefarm_layer(messages  ON base proto)
wirefarm_layer(files     ON messages USES PkgConfig::re2 PkgConfig::yaml)
wirefarm_layer(models    ON files scripted)
wirefarm_layer(recording ON files USES Boost::headers PkgConfig::re2)
wirefarm_layer(import    ON models recording USES Boost::headers PkgConfig::re2)
wirefarm_layer(journal   ON loop)
wirefarm_layer(transport ON loop)
wirefarm_layer(upstream  ON transport)
wirefarm_layer(wire      ON journal transport)
wirefarm_layer(faults    ON wire models)
wirefarm_layer(unit      ON faults storage upstream)
wirefarm_layer(fleet     ON unit)
wirefarm_layer(control   ON fleet)
wirefarm_layer(scenario  ON control)
wirefarm_layer(rpc       ON control USES wirefarm_grpc_proto PkgConfig::grpc)
wirefarm_layer(bridge    ON rpc USES PkgConfig::re2 PkgConfig::seccomp)
wirefarm_layer(verify    ON rpc recording USES PkgConfig::re2)
wirefarm_layer(explore   ON rpc USES PkgConfig::re2)

wirefarm_embed(wirefarm_models server/models/library.hpp wirefarm::library_files
               ${PROJECT_SOURCE_DIR}/devices/library *.yaml)
target_link_libraries(wirefarm_loop PUBLIC Boost::headers)
target_compile_definitions(wirefarm_loop PUBLIC BOOST_ASIO_SEPARATE_COMPILATION)
set_source_files_properties(base/version.cpp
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
# Nothing names the health messages, so the linker would not take them from an archive.
target_link_libraries(wirefarm_rpc INTERFACE $<TARGET_OBJECTS:wirefarm_grpc_proto>)

wirefarm_sources(sources cli)
add_executable(wirefarm ${sources})
target_link_libraries(wirefarm PRIVATE
  wirefarm_bridge wirefarm_explore wirefarm_import wirefarm_scenario wirefarm_verify wirefarm_web CLI11::CLI11
  PkgConfig::re2)
set_target_properties(wirefarm PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
