find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

# One test program a layer, linked with that layer alone, so a dependency the wrong way fails here.
function(wirefarm_tests layer library)
  wirefarm_sources(sources ${layer})
  add_executable(${layer}_tests ${sources})
  target_link_libraries(${layer}_tests PRIVATE wirefarm_${library} GTest::gmock_main rapidcheck)
  # Tests take far longer to optimise than to run.
  target_compile_options(${layer}_tests PRIVATE -O0)
  add_test(NAME ${layer} COMMAND ${layer}_tests --gtest_brief=1)
  set_tests_properties(${layer} PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1 max_success=200")
endfunction()

wirefarm_tests(devices devices)
wirefarm_tests(storage storage)
wirefarm_tests(server fleet)

add_executable(load bench/load.cpp)
target_link_libraries(load PRIVATE wirefarm_devices)

# Only Clang can build the fuzzer. Other builds still list it, so that clang-tidy knows its flags.
wirefarm_sources(sources fuzz)
add_executable(fuzz ${sources})
target_link_libraries(fuzz PRIVATE wirefarm_import wirefarm_scenario)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
if(CMAKE_CXX_FLAGS_RELEASE MATCHES "fuzzer-no-link")
  target_sources(fuzz PRIVATE devices/rig.cpp)
else()
  set_target_properties(fuzz PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
