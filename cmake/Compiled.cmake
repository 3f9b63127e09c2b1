# The target tpds::compiled. In a subproject it is built only if something links it.

set(compiled_sources ${PROJECT_SOURCE_DIR}/cmake/compiled)
set(compiled_include_dir ${PROJECT_BINARY_DIR}/compiled/$<CONFIG>)
set(compiled_header ${compiled_include_dir}/tpds/compiled.hpp)

add_library(tpds_settings OBJECT EXCLUDE_FROM_ALL ${compiled_sources}/settings.cpp)
target_link_libraries(tpds_settings PRIVATE tpds::tpds)
# Link-time optimisation would hide the text.
target_compile_options(tpds_settings PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-fno-lto>)
add_custom_command(
  OUTPUT ${compiled_header}
  COMMAND ${CMAKE_COMMAND} -DOBJECT=$<TARGET_OBJECTS:tpds_settings> -DHEADER=${compiled_header}
          -P ${compiled_sources}/WriteHeader.cmake
  DEPENDS tpds_settings $<TARGET_OBJECTS:tpds_settings> ${compiled_sources}/WriteHeader.cmake
          ${compiled_sources}/compiled.hpp.in
  VERBATIM)

add_library(tpds_compiled STATIC ${compiled_sources}/double.cpp ${compiled_sources}/float.cpp
            ${compiled_sources}/wide_real.cpp ${compiled_sources}/wide_complex.cpp ${compiled_header})
add_library(tpds::compiled ALIAS tpds_compiled)
set_target_properties(tpds_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD OFF
                                               EXCLUDE_FROM_ALL $<NOT:$<BOOL:${TPDS_BUILD_COMPILED}>>)
target_link_libraries(tpds_compiled PUBLIC tpds::tpds)
target_compile_definitions(tpds_compiled INTERFACE TPDS_COMPILED)
target_include_directories(tpds_compiled SYSTEM INTERFACE ${compiled_include_dir})
