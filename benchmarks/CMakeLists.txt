# These compile the headers as a user's Release build does: no shared instances, and no -march=native.

if(NOT TARGET tpds::io)
  message(FATAL_ERROR "the benchmarks need tpds::io")
endif()
find_package(benchmark REQUIRED)

foreach(variant double float eigen)
  add_executable(contender_${variant} contender.cpp)
  target_link_libraries(contender_${variant} PRIVATE tpds::io)
endforeach()
target_compile_definitions(contender_float PRIVATE CONTENDER_FLOAT)
target_compile_options(contender_eigen PRIVATE -UTPDS_USE_LAPACK)

add_executable(kernels kernels.cpp)
target_link_libraries(kernels PRIVATE tpds::tpds benchmark::benchmark_main)

add_executable(write_heat write_heat.cpp)
target_compile_options(write_heat PRIVATE -O1)
target_link_libraries(write_heat PRIVATE tpds::io)

add_custom_target(tpds_benchmarks DEPENDS contender_double contender_float contender_eigen kernels write_heat tpds_cli)
