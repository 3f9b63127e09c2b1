# Writes HEADER from compiled.hpp.in, with the settings that the object file OBJECT was compiled with.

file(STRINGS ${OBJECT} settings REGEX "^tpds setting ")
if(NOT settings)
  message(FATAL_ERROR "tpds::compiled cannot read its settings from ${OBJECT}")
endif()

set(conditions "")
foreach(setting IN LISTS settings)
  string(REGEX MATCH "^tpds setting ([^ ]+) (.*)" matched "${setting}")
  if(CMAKE_MATCH_1 STREQUAL CMAKE_MATCH_2) # An undefined macro expands to its own name.
    list(APPEND conditions "!defined(${CMAKE_MATCH_1})")
  else()
    list(APPEND conditions "defined(${CMAKE_MATCH_1}) && (${CMAKE_MATCH_1} + 0) == (${CMAKE_MATCH_2} + 0)")
  endif()
endforeach()
list(JOIN conditions " && \\\n    " same_settings)
configure_file(${CMAKE_CURRENT_LIST_DIR}/compiled.hpp.in ${HEADER} @ONLY)
file(TOUCH ${HEADER})
