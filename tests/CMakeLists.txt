# Unversioned, so that both Catch2 2.13 and 3.x are found.
_tpds_find_optional_package(Catch2)
if(NOT TARGET Catch2::Catch2WithMain)
  message(STATUS "tpds: the tests are left out; they need Catch2 (catch2)")
  return()
endif()

set(TPDS_DATA_DIR ${PROJECT_SOURCE_DIR}/../shared/data CACHE PATH "The public data sets that some tests read")
if(NOT IS_DIRECTORY ${TPDS_DATA_DIR})
  message(STATUS "tpds: there is no folder ${TPDS_DATA_DIR} (TPDS_DATA_DIR), so the tests on public data are left out")
endif()

set(TPDS_TEST_SECONDS 600 CACHE STRING "The time that one test program may take")
mark_as_advanced(TPDS_TEST_SECONDS)

# The tests are not part of the default build, so ctest builds them first.
add_custom_target(tpds_tests)
add_test(NAME build COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target tpds_tests --parallel 2)
set_tests_properties(build PROPERTIES FIXTURES_SETUP built)

function(tpds_add_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES FIXTURES_REQUIRED built TIMEOUT ${TPDS_TEST_SECONDS})
endfunction()

# A program of one unit and without optimisation, because compiling tests takes far longer than running them.
function(tpds_add_test_program name)
  cmake_parse_arguments(PARSE_ARGV 1 program "" "" "SOURCES;LIBRARIES")
  file(GLOB sources CONFIGURE_DEPENDS ${program_SOURCES})
  add_executable(${name} EXCLUDE_FROM_ALL ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  # Without inlining, the names of the templates overflow a Windows object file.
  target_compile_options(${name} PRIVATE $<IF:$<BOOL:${MINGW}>,-O1,-O0>)
  target_link_libraries(${name} PRIVATE ${program_LIBRARIES})
  if(IS_DIRECTORY ${TPDS_DATA_DIR})
    target_compile_definitions(${name} PRIVATE TPDS_DATA_DIR="${TPDS_DATA_DIR}")
  endif()
  add_dependencies(tpds_tests ${name})
endfunction()

add_library(tpds_reference STATIC EXCLUDE_FROM_ALL support/reference.cpp support/quad_oracle.cpp)
target_link_libraries(tpds_reference PUBLIC tpds::tpds INTERFACE Catch2::Catch2WithMain)
# It does most of the tests' arithmetic and is not under test, so it is optimised and first on the link line.
target_compile_options(tpds_reference PRIVATE -O1 -DNDEBUG -fno-sanitize=undefined)
target_link_options(tpds_reference INTERFACE $<TARGET_OBJECTS:tpds_reference>)

tpds_add_test_program(tensor_tests SOURCES core/*.cpp linalg/*.cpp tensor/*.cpp LIBRARIES tpds_reference tpds_optimised)
tpds_add_test_program(system_tests SOURCES system/*.cpp reduce/*.cpp LIBRARIES tpds_reference tpds_optimised)
tpds_add_test(tensor tensor_tests)
tpds_add_test(system system_tests)

if(TARGET tpds::cyclic)
  tpds_add_test_program(cyclic_tests SOURCES cyclic/*.cpp LIBRARIES tpds::cyclic tpds_reference tpds_optimised)
  tpds_add_test(cyclic cyclic_tests)
endif()

if(TARGET tpds::io)
  tpds_add_test_program(io_tests SOURCES io/*.cpp LIBRARIES tpds::io tpds_reference tpds_optimised)
  target_compile_definitions(io_tests PRIVATE TPDS_MODELS_DIR="${CMAKE_CURRENT_SOURCE_DIR}/api/models")
  tpds_add_test(io io_tests)
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    tpds_add_test_program(host_tests SOURCES host/*.cpp LIBRARIES tpds::io tpds_reference tpds_optimised)
    tpds_add_test(host host_tests)
  endif()
  tpds_add_test_program(frozen_api SOURCES api/frozen_api.cpp LIBRARIES tpds::io tpds_optimised)
  tpds_add_test(frozen_api frozen_api ${CMAKE_CURRENT_SOURCE_DIR}/api/models ${CMAKE_CURRENT_BINARY_DIR})
endif()

function(tpds_add_mpi_test name program ranks)
  tpds_add_test(${name} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:${program}>)
  # Open MPI needs leave to run in a container as root, and to start more ranks than there are cores.
  set_property(TEST ${name} PROPERTY ENVIRONMENT OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
               OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_btl=self,vader OMP_NUM_THREADS=1)
endfunction()

if(TARGET tpds::mpi AND MPIEXEC_EXECUTABLE)
  tpds_add_test_program(mpi_tests SOURCES mpi/*.cpp LIBRARIES tpds::mpi tpds_reference tpds_optimised)
  foreach(ranks 1 2 3)
    tpds_add_mpi_test(mpi_${ranks} mpi_tests ${ranks})
  endforeach()
  tpds_add_test_program(frozen_mpi SOURCES api/frozen_mpi.cpp LIBRARIES tpds::mpi tpds_optimised)
  tpds_add_mpi_test(frozen_mpi frozen_mpi 2)
endif()

if(TARGET tpds_cli)
  add_subdirectory(cli)
  find_program(TPDS_PYTHON python3)
  if(TPDS_PYTHON)
    set(cases Models)
    if(TARGET tpds::cyclic)
      list(APPEND cases Sectors)
    endif()
    add_dependencies(tpds_tests tpds_cli)
    tpds_add_test(frozen_cli_1_1 ${TPDS_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/api/frozen_cli_1_1.py $<TARGET_FILE:tpds_cli>
                  ${CMAKE_CURRENT_SOURCE_DIR}/api/models ${cases})
  endif()
endif()
