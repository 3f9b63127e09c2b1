# Catch2 2.x from its one header, for a platform that Debian's compiled main() does not fit.

if(NOT TARGET Catch2::Catch2WithMain)
  # A copy, because a cross compiler must not see the rest of /usr/include.
  file(COPY /usr/include/catch2/catch.hpp DESTINATION ${CMAKE_BINARY_DIR}/catch/catch2)
  file(CONFIGURE OUTPUT catch/main.cpp CONTENT "#define CATCH_CONFIG_MAIN\n#include <catch2/catch.hpp>\n")
  add_library(catch_main STATIC ${CMAKE_CURRENT_BINARY_DIR}/catch/main.cpp)
  target_include_directories(catch_main SYSTEM PUBLIC ${CMAKE_BINARY_DIR}/catch)
  target_compile_options(catch_main PRIVATE -O0)
  # Its macros use __COUNTER__, which clang 22 calls an extension.
  target_compile_options(catch_main INTERFACE $<$<CXX_COMPILER_ID:Clang>:-Wno-c2y-extensions>)
  add_library(Catch2::Catch2WithMain ALIAS catch_main)
endif()
