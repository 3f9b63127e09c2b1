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

add_custom_target(tpds_tests)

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
  target_link_libraries(${name} PRIVATE ${suite_LIBRARIES} tpds_warnings Catch2::Catch2WithMain)
  if(IS_DIRECTORY ${TPDS_DATA_DIR})
    target_compile_definitions(${name} PRIVATE TPDS_DATA_DIR="${TPDS_DATA_DIR}")
  endif()
  add_test(NAME ${name} COMMAND ${name})
  add_dependencies(tpds_tests ${name})
endfunction()

if(TARGET tpds::io)
  tpds_add_suite(io_tests FOLDERS io LIBRARIES tpds::io tpds_double)
endif()
