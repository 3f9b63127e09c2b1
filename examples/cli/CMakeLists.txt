_tpds_find_optional_package(CLI11)
_tpds_find_optional_package(nlohmann_json)
if(NOT TARGET tpds::io OR NOT TARGET CLI11::CLI11 OR NOT TARGET nlohmann_json::nlohmann_json)
  message(STATUS "tpds: the command line is left out; it needs tpds::io, CLI11 (libcli11-dev) and "
                 "nlohmann/json (nlohmann-json3-dev)")
  return()
endif()

# The commands compile as one unit, which shares their templates. The grammar alone needs CLI11, and no optimisation.
add_executable(tpds_cli grammar.cpp identify.cpp inspect.cpp main.cpp process_setup.cpp reduce.cpp report.cpp
                        response.cpp video.cpp)
set_target_properties(tpds_cli PROPERTIES OUTPUT_NAME tpds UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(grammar.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O0)
target_compile_options(tpds_cli PRIVATE -O1)
target_link_libraries(tpds_cli PRIVATE tpds::io tpds_optimised CLI11::CLI11 nlohmann_json::nlohmann_json)

if(TARGET tpds::cyclic)
  target_sources(tpds_cli PRIVATE sector.cpp mistune.cpp)
  target_link_libraries(tpds_cli PRIVATE tpds::cyclic)
else()
  target_sources(tpds_cli PRIVATE no_sector.cpp)
endif()
