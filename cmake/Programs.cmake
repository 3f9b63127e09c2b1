# What the project's own programs share. None of it reaches a user's project.

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_program(TPDS_CCACHE ccache)
if(TPDS_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${TPDS_CCACHE})
endif()

add_library(tpds_warnings INTERFACE)
target_compile_options(tpds_warnings INTERFACE -Wall -Wextra -Wpedantic -Wconversion -Wshadow)

# The heavy templates for one precision, compiled once. A program that links this sees them as extern.
function(tpds_add_instances precision)
  set(folder ${PROJECT_SOURCE_DIR}/cmake/instances)
  add_library(tpds_${precision} STATIC EXCLUDE_FROM_ALL ${folder}/${precision}.cpp)
  target_link_libraries(tpds_${precision} PUBLIC tpds::tpds tpds_warnings)
  target_compile_options(tpds_${precision} INTERFACE "SHELL:-include ${folder}/extern_${precision}.hpp")
endfunction()
tpds_add_instances(double)
tpds_add_instances(float)
target_compile_options(tpds_float PRIVATE -O0)
