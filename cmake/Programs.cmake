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

# tpds::compiled, first on the link line, so that its optimised copy of an inline function is the one that is kept.
add_library(tpds_optimised INTERFACE)
target_link_libraries(tpds_optimised INTERFACE tpds::compiled)
target_link_options(tpds_optimised INTERFACE $<TARGET_OBJECTS:tpds_compiled>)
