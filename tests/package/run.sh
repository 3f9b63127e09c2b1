#!/bin/sh
# Uses tpds from outside the checkout, in each way that it is shipped. It needs a finished `release` build.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -r "$root/tests/package" "$work/consumer"
cd "$work"

# Builds and runs the user's project in the folder $1, with these CMake options.
consume() {
  folder=$1
  shift
  cmake -S consumer -B "$folder" "$@" >/dev/null
  cmake --build "$folder" >/dev/null
  echo "$folder: $("$folder/reduce" || echo FAILED)" | grep -v FAILED
}

# Builds and runs the program $2 of the folder $1, and checks that its own object file defines T-BT (W) or not (U).
consume_compiled() {
  cmake --build "$1" --target "$2" >/dev/null 2>&1
  "$1/$2"
  nm --demangle "$1/CMakeFiles/$2.dir/reduce.cpp.o" | grep -q "$3 .*::balance_dense<double>"
}

from_a_moved_install() {
  cmake --install "$root/build" --prefix "$work/installed" >/dev/null
  mv installed moved
  consume moved-package -DCMAKE_PREFIX_PATH="$work/moved" -DCOMPONENTS="cyclic;io;mpi"
  moved-package/components
  consume_compiled moved-package compiled U
  consume_compiled moved-package realigned W
  # shellcheck disable=SC2046
  g++ -std=c++20 consumer/reduce.cpp -o by-pkg-config \
    $(PKG_CONFIG_PATH=moved/share/pkgconfig pkg-config --cflags --libs tpds)
  ./by-pkg-config
  # The umbrella header leaves no macro of ours.
  if echo '#include <tpds/tpds.hpp>' | g++ -std=c++20 -Imoved/include -I/usr/include/eigen3 -dM -E -x c++ - | grep TPDS; then
    return 1
  fi
}

from_archives_and_git() {
  cpack --config "$root/build/CPackConfig.cmake" -B archives >/dev/null
  tar --list --file archives/tpds-*.tar.gz | grep -q include/tpds/tpds.hpp
  dpkg-deb --extract archives/tpds_*.deb unpacked
  unpacked/usr/bin/tpds --version
  consume debian-package -DCMAKE_PREFIX_PATH="$work/unpacked/usr"
  consume_compiled debian-package compiled U
  consume git-url -DTPDS_GIT_URL="file://$root" -DTPDS_GIT_TAG="$(git -C "$root" rev-parse HEAD)"
  test ! -e git-url/_deps/tpds-build/libtpds_compiled.a
  consume_compiled git-url compiled U
  g++ -std=c++20 -I"$root/include" -I/usr/include/eigen3 consumer/reduce.cpp -o eigen-only -lfftw3 -lfftw3f
  ./eigen-only
}

# Configures the user's project in the folder $1 on the source tree, with these CMake options.
configure() {
  folder=$1
  shift
  cmake -S consumer -B "$folder" -DTPDS_SOURCE="$root" "$@" >"$folder.log" 2>&1
}

beside_broken_packages() {
  # An MPI wrapper whose headers are gone, as openmpi-bin is without libopenmpi-dev.
  mkdir -p broken/bin broken/include broken/lib/cmake/CLI11
  cat >broken/bin/mpicxx <<END
#!/bin/sh
touch "$work/mpi-was-probed"
case \$1 in
  -showme:compile) echo -I/nowhere/openmpi/include ;;
  -showme:incdirs) echo /nowhere/openmpi/include ;;
  -showme:link | -showme:libdirs) echo -lm ;;
  *) exit 1 ;;
esac
END
  chmod +x broken/bin/mpicxx
  echo 'message(FATAL_ERROR "a file is missing")' >broken/lib/cmake/CLI11/CLI11Config.cmake
  echo '#include <missing_part.h>' >broken/include/zip.h
  set -- -DCMAKE_PREFIX_PATH="$work/broken" -DMPI_CXX_COMPILER="$work/broken/bin/mpicxx"
  configure core-alone "$@"
  configure mpi-if-there "$@" -DMPI_IF_THERE=ON
  test ! -e mpi-was-probed
  cmake -S "$root" -B half-installed "$@" >half-installed.log
  grep -q 'tpds::mpi is left out' half-installed.log
  grep -q 'command line is left out' half-installed.log
  grep -q '.npz files are left out' half-installed.log
  test "$(grep -c 'tpds::io is left out' half-installed.log)" = 0

  cat >broken/lib/cmake/CLI11/CLI11Config.cmake <<END
add_library(CLI11::CLI11 INTERFACE IMPORTED)
target_include_directories(CLI11::CLI11 INTERFACE /nowhere/include)
END
  cmake -S "$root" -B half-installed "$@" >half-installed.log
  grep -q 'command line is left out' half-installed.log

  configure with-mpi -DMPI_IF_THERE=ON
  grep -q libmpi with-mpi/CMakeFiles/components.dir/link.txt
}

beside_wide_integers() {
  wide=$(dpkg --listfiles libopenblas64-0-pthread | grep '/libopenblas64.so.0$')
  configure wide-parent -DOWN_LAPACK="$wide"
  grep -q '64-bit integers' wide-parent.log
  test "$(grep -c TPDS_USE_LAPACK wide-parent/CMakeFiles/reduce.dir/flags.make)" = 0
  # Without CMake, the first call says so.
  g++ -std=c++20 -I"$root/include" -I/usr/include/eigen3 -DTPDS_USE_LAPACK consumer/product.cpp -o wide "$wide" \
    -lfftw3 -lfftw3f
  ./wide | grep -q '64-bit integers'
}

# The OpenMP build of OpenBLAS, unpacked beside the one in use.
on_openmp_blas() {
  apt-get -qq download libopenblas0-openmp 2>/dev/null
  dpkg-deb --extract libopenblas0-openmp_*.deb openmp-blas
  LD_LIBRARY_PATH=$(echo "$work"/openmp-blas/usr/lib/*/openblas-openmp)
  export LD_LIBRARY_PATH
  "$root/build/bin/tpds" --version | grep -q USE_OPENMP
  "$root/build/bin/host_tests"
}

beside_broken_packages
beside_wide_integers
(on_openmp_blas)
from_a_moved_install &
first=$!
from_archives_and_git &
second=$!
wait $first
wait $second
