# Unversioned, so that both Catch2 2.13 and 3.x are found.
find_package(Catch2 QUIET)
if(NOT TARGET Catch2::Catch2WithMain)
  message(STATUS "tpds: Catch2 was not found, so the tests are left out")
  return()
endif()

set(TPDS_DATA_DIR ${PROJECT_SOURCE_DIR}/../shared/data CACHE PATH "The public data sets that some tests read")
if(NOT IS_DIRECTORY ${TPDS_DATA_DIR})
  message(STATUS "tpds: there is no folder ${TPDS_DATA_DIR} (TPDS_DATA_DIR), so the tests on public data are left out")
endif()

# The tests are not part of the default build, so ctest builds them first.
add_custom_target(tpds_tests)
add_test(NAME build COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target tpds_tests --parallel 2)
set_tests_properties(build PROPERTIES FIXTURES_SETUP built)

add_library(tpds_reference STATIC EXCLUDE_FROM_ALL support/reference.cpp)
target_link_libraries(tpds_reference PUBLIC tpds::tpds)
target_compile_options(tpds_reference PRIVATE -O1)

# One program from the *_test.cpp files of some folders. They compile as one unit and without optimisation,
# because compiling them takes far longer than running them.
function(tpds_add_suite name)
  cmake_parse_arguments(PARSE_ARGV 1 suite "" "" "FOLDERS;LIBRARIES")
  list(TRANSFORM suite_FOLDERS APPEND /*_test.cpp)
  file(GLOB sources CONFIGURE_DEPENDS ${suite_FOLDERS})
  add_executable(${name} EXCLUDE_FROM_ALL ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE ${suite_LIBRARIES} Catch2::Catch2WithMain)
  if(IS_DIRECTORY ${TPDS_DATA_DIR})
    target_compile_definitions(${name} PRIVATE TPDS_DATA_DIR="${TPDS_DATA_DIR}")
  endif()
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES FIXTURES_REQUIRED built TIMEOUT 900)
  add_dependencies(tpds_tests ${name})
endfunction()

tpds_add_suite(tensor_tests FOLDERS core linalg tensor LIBRARIES tpds_reference)
tpds_add_suite(system_tests FOLDERS system reduce LIBRARIES tpds_reference tpds_double tpds_float)
if(TARGET tpds::io)
  tpds_add_suite(io_tests FOLDERS io LIBRARIES tpds::io tpds_double)
endif()
