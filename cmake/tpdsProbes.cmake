# Checks that a dependency works, and not only that its files are there. None of them can stop a configuration.

# Sets <result> to whether find_package(<name> <arguments>...) would end without a fatal error. A half installed
# package raises one even under QUIET, so this tries it in another process first.
function(_tpds_package_is_safe result name)
  set(folder ${CMAKE_BINARY_DIR}/CMakeFiles/tpds-probe)
  file(REMOVE_RECURSE ${folder})
  set(shared "CMAKE_(CXX_COMPILER|CXX_FLAGS|EXE_LINKER_FLAGS|TOOLCHAIN_FILE|MAKE_PROGRAM|BUILD_TYPE|SYSROOT)")
  string(APPEND shared "|CMAKE_(PREFIX|MODULE|PROGRAM|LIBRARY|INCLUDE|IGNORE|FIND_ROOT)_PATH")
  string(APPEND shared "|CMAKE_GENERATOR_(PLATFORM|TOOLSET)|CMAKE_DISABLE_FIND_PACKAGE_.*|${name}.*")
  get_cmake_property(variables VARIABLES)
  list(FILTER variables INCLUDE REGEX "^(${shared})$")
  file(WRITE ${folder}/settings.cmake "")
  foreach(variable IN LISTS variables)
    file(APPEND ${folder}/settings.cmake "set(${variable} [==[${${variable}}]==] CACHE STRING \"\")\n")
  endforeach()
  list(JOIN ARGN " " arguments)
  file(WRITE ${folder}/CMakeLists.txt "cmake_minimum_required(VERSION 3.21)\nproject(probe LANGUAGES CXX)\n"
                                      "find_package(${name} QUIET ${arguments})\n" [[
    # A target whose folders are gone fails only when something links it.
    get_directory_property(found IMPORTED_TARGETS)
    file(TOUCH ${CMAKE_BINARY_DIR}/user.cpp)
    add_library(user STATIC ${CMAKE_BINARY_DIR}/user.cpp)
    foreach(target IN LISTS found)
      get_target_property(type ${target} TYPE)
      if(type MATCHES LIBRARY)
        target_link_libraries(user PRIVATE ${target})
      endif()
    endforeach()
  ]])
  execute_process(COMMAND ${CMAKE_COMMAND} -S ${folder} -B ${folder}/build -G ${CMAKE_GENERATOR} -C ${folder}/settings.cmake
                  RESULT_VARIABLE failed OUTPUT_QUIET ERROR_VARIABLE errors)
  # An error from elsewhere only shows that this project's settings did not carry over.
  if(failed AND errors MATCHES "\\(find_package\\)|Imported target")
    _tpds_note("${name} is broken or half installed, and is not used")
    set(${result} FALSE PARENT_SCOPE)
  else()
    set(${result} TRUE PARENT_SCOPE)
  endif()
endfunction()

macro(_tpds_find_optional_package name)
  _tpds_package_is_safe(_tpds_is_safe ${name} ${ARGN})
  if(_tpds_is_safe)
    find_package(${name} QUIET ${ARGN})
  endif()
endmacro()

# Sets <result> to whether a program can include <header> from <folder>, and link <function> from <library>.
function(_tpds_library_links result folder header library function)
  set(source ${CMAKE_BINARY_DIR}/CMakeFiles/tpds-probe/links.cpp)
  file(WRITE ${source} "#include <${header}>\nint main() { auto* volatile f = &${function}; return f == nullptr; }\n")
  # A static library needs others that only the user's project can name.
  if(library MATCHES "\\${CMAKE_STATIC_LIBRARY_SUFFIX}$")
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  endif()
  try_compile(_tpds_links ${CMAKE_BINARY_DIR} ${source} CXX_STANDARD 11 COMPILE_DEFINITIONS -w
              CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${folder}" LINK_LIBRARIES ${library})
  set(${result} ${_tpds_links} PARENT_SCOPE)
  unset(_tpds_links CACHE)
endfunction()

# Sets <result> to why LAPACK::LAPACK cannot serve tpds, or to nothing. The headers ask again when they run, for the
# cases that cannot be tried here.
function(_tpds_lapack_fault result)
  set(${result} "" PARENT_SCOPE)
  get_target_property(is_imported LAPACK::LAPACK IMPORTED)
  get_target_property(is_alias LAPACK::LAPACK ALIASED_TARGET)
  if(NOT is_imported OR is_alias OR (CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR))
    return()
  endif()
  set(source ${CMAKE_BINARY_DIR}/CMakeFiles/tpds-probe/integers.cpp)
  # Each integer has a second half, which only a library with 64 bits reads or writes.
  file(WRITE ${source} [[
    extern "C" void ilaver_(int*, int*, int*);
    extern "C" void dscal_(int*, double*, double*, int*);
    int main() {
      int major[2] = {-1, -1}, minor[2], patch[2], count[2] = {1, -1}, stride[2] = {1, 0};
      double factor = 2, x = 1;
      ilaver_(major, minor, patch);
      dscal_(count, &factor, &x, stride);
      return major[1] == -1 && x == 2 ? 0 : 64;
    }
  ]])
  try_run(_tpds_status _tpds_links ${CMAKE_BINARY_DIR} ${source} COMPILE_DEFINITIONS -w LINK_LIBRARIES LAPACK::LAPACK)
  if(NOT _tpds_links)
    set(${result} "does not link under the usual names, as a build with 64-bit integers may not" PARENT_SCOPE)
  elseif(_tpds_status EQUAL 64)
    set(${result} "has 64-bit integers, and tpds needs 32" PARENT_SCOPE)
  endif()
  unset(_tpds_status CACHE)
  unset(_tpds_links CACHE)
endfunction()
