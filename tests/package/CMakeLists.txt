# A user's project. It takes tpds from TPDS_GIT_URL or TPDS_SOURCE if one is set, and otherwise from an installed package.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

set(flags_before "${CMAKE_CXX_FLAGS};${CMAKE_BUILD_TYPE};${CMAKE_CXX_STANDARD}")
if(OWN_LAPACK)
  add_library(LAPACK::LAPACK INTERFACE IMPORTED)
  target_link_libraries(LAPACK::LAPACK INTERFACE ${OWN_LAPACK})
endif()
if(TPDS_SOURCE)
  add_subdirectory(${TPDS_SOURCE} tpds)
elseif(TPDS_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(tpds GIT_REPOSITORY ${TPDS_GIT_URL} GIT_TAG ${TPDS_GIT_TAG})
  FetchContent_MakeAvailable(tpds)
else()
  find_package(tpds 1.0 REQUIRED COMPONENTS ${COMPONENTS})
endif()
if(NOT flags_before STREQUAL "${CMAKE_CXX_FLAGS};${CMAKE_BUILD_TYPE};${CMAKE_CXX_STANDARD}"
   OR TARGET tpds_tests OR TARGET tpds_cli)
  message(FATAL_ERROR "tpds changed this project's flags, or added programs of its own")
endif()

add_executable(reduce reduce.cpp)
target_link_libraries(reduce PRIVATE tpds::tpds)

# The same program on the compiled templates, and with an alignment on which it must do without them.
foreach(program compiled realigned)
  add_executable(${program} EXCLUDE_FROM_ALL reduce.cpp)
  target_link_libraries(${program} PRIVATE tpds::compiled)
endforeach()
target_compile_definitions(realigned PRIVATE EIGEN_MAX_ALIGN_BYTES=64)

if(COMPONENTS OR (MPI_IF_THERE AND TARGET tpds::mpi))
  add_executable(components components.cpp second_unit.cpp)
  target_link_libraries(components PRIVATE tpds::cyclic tpds::io tpds::mpi)
endif()
