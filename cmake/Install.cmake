# The relocatable install, the pkg-config file and the CPack packages.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/tpds)
configure_package_config_file(cmake/tpdsConfig.cmake.in tpdsConfig.cmake INSTALL_DESTINATION ${package_dir}
                              PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR
                              NO_CHECK_REQUIRED_COMPONENTS_MACRO)
write_basic_package_version_file(tpdsConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)

# pkg-config cannot search, so its file names the back end of this build.
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
get_target_property(core_links tpds::tpds INTERFACE_LINK_LIBRARIES)
set(pc_flags "")
set(pc_libraries "")
if(LAPACK::LAPACK IN_LIST core_links)
  set(BLA_SIZEOF_INTEGER 4)
  find_package(LAPACK QUIET)
  list(REMOVE_DUPLICATES LAPACK_LIBRARIES)
  list(JOIN LAPACK_LIBRARIES " " pc_libraries)
  set(pc_flags -DTPDS_USE_LAPACK)
endif()
if(tpds::_umfpack IN_LIST core_links)
  string(APPEND pc_flags " -DTPDS_USE_UMFPACK -I${TPDS_umfpack_INCLUDE_DIR}")
  string(APPEND pc_libraries " ${TPDS_umfpack_LIBRARY}")
endif()
if(OpenMP::OpenMP_CXX IN_LIST core_links)
  string(APPEND pc_flags " -fopenmp")
  string(APPEND pc_libraries " -fopenmp")
endif()
configure_file(cmake/tpds.pc.in tpds.pc @ONLY)

install(DIRECTORY include/tpds TYPE INCLUDE)
install(FILES cmake/tpdsTargets.cmake cmake/tpdsProbes.cmake ${PROJECT_BINARY_DIR}/tpdsConfig.cmake
              ${PROJECT_BINARY_DIR}/tpdsConfigVersion.cmake DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/tpds.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)
install(FILES LICENSE README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
# The compiled templates of an earlier installation would not fit these headers.
foreach(stale ${CMAKE_INSTALL_INCLUDEDIR}/tpds/compiled.hpp
              ${CMAKE_INSTALL_LIBDIR}/${CMAKE_STATIC_LIBRARY_PREFIX}tpds_compiled${CMAKE_STATIC_LIBRARY_SUFFIX})
  install(CODE "get_filename_component(stale \"${stale}\" ABSOLUTE BASE_DIR \"\${CMAKE_INSTALL_PREFIX}\")
                file(REMOVE \"\$ENV{DESTDIR}\${stale}\")")
endforeach()
if(TPDS_BUILD_COMPILED)
  # Optional, because the headers install without a build.
  install(TARGETS tpds_compiled OPTIONAL)
  install(FILES ${compiled_header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/tpds OPTIONAL)
endif()
if(TARGET tpds_cli)
  install(TARGETS tpds_cli OPTIONAL)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_SOURCE_GENERATOR "")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The tpds project")
  set(CPACK_PACKAGE_DESCRIPTION "A header-only C++20 library, its compiled templates and its command line.")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev (>= 3.4), libfftw3-dev, libopenblas-dev, libsuitesparse-dev")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libmatio-dev, libzip-dev, zlib1g-dev, libspectra-dev")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libopenmpi-dev, gnuplot-nox, ffmpeg, calculix-ccx")
  include(CPack)
endif()
