# What the project's own programs share. None of it reaches a user's project.

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
option(TPDS_WERROR "Treat warnings in the project's own programs as errors" OFF)

find_program(TPDS_CCACHE ccache)
if(TPDS_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${TPDS_CCACHE})
endif()

# Our headers are not system headers here, so their warnings show.
set_target_properties(tpds::tpds PROPERTIES IMPORTED_NO_SYSTEM ON)
add_compile_options(-Wall -Wextra -Wpedantic -Wconversion -Wshadow $<$<BOOL:${TPDS_WERROR}>:-Werror>)
include_directories(${PROJECT_SOURCE_DIR}/examples)

# The heavy templates for one precision, compiled once. A program that links this sees them as extern.
function(tpds_add_instances precision)
  set(folder ${PROJECT_SOURCE_DIR}/cmake/instances)
  add_library(tpds_${precision} STATIC EXCLUDE_FROM_ALL ${folder}/${precision}.cpp)
  target_link_libraries(tpds_${precision} PUBLIC tpds::tpds)
  target_compile_options(tpds_${precision} INTERFACE "SHELL:-include \"${folder}/extern_${precision}.hpp\"")
  # First on the link line, so that its optimised copy of an inline function is the one that is kept.
  target_link_options(tpds_${precision} INTERFACE $<TARGET_OBJECTS:tpds_${precision}>)
endfunction()
tpds_add_instances(double)
tpds_add_instances(float)
target_compile_options(tpds_float PRIVATE -O0) # Only the tests use it.
