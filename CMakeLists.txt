cmake_minimum_required(VERSION 3.21)

file(STRINGS include/tpds/core/version.hpp version_line REGEX "version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version_number "${version_line}")
project(tpds VERSION ${version_number} LANGUAGES CXX
        DESCRIPTION "Model order reduction for T-product dynamical systems")

option(TPDS_USE_LAPACK "Use BLAS and LAPACK where they are found" ON)
option(TPDS_USE_OPENMP "Use OpenMP where it is found" ON)
option(TPDS_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(TPDS_BUILD_EXAMPLES "Build the command line and the examples" ${PROJECT_IS_TOP_LEVEL})
option(TPDS_BUILD_BENCHMARKS "Build the benchmarks" OFF)

include(cmake/Targets.cmake)

if(TPDS_BUILD_TESTS OR TPDS_BUILD_EXAMPLES OR TPDS_BUILD_BENCHMARKS)
  include(cmake/Programs.cmake)
endif()
if(TPDS_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(TPDS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(TPDS_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
