add_subdirectory(cli)

# The heavy templates come optimised from tpds::compiled, so the programs around them compile quickly at -O1.
function(tpds_add_example name)
  add_executable(example_${name} ${name}.cpp)
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
  target_compile_options(example_${name} PRIVATE -O1)
  target_link_libraries(example_${name} PRIVATE tpds_optimised ${ARGN})
endfunction()

foreach(name heat tbt tbpod tera bladed_disk million_states)
  tpds_add_example(${name})
endforeach()
if(TARGET tpds::io)
  tpds_add_example(paper tpds::io)
endif()
if(TARGET tpds::mpi)
  tpds_add_example(mpi_heat tpds::mpi)
endif()
