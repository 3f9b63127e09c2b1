#!/bin/sh
# Builds and runs the core tests for other platforms, on an x86-64 Debian machine.
# Usage: tests/portable/run.sh [libcxx | aarch64 | windows]..., with all three by default.
# shellcheck disable=SC2317 # The platforms are called by name.
set -eu
cd "$(dirname "$0")/../.."
. cmake/setup.sh
root=$PWD
work=$root/build/portable
mkdir -p "$work/apt/lists/partial" "$work/apt/archives/partial"

# apt-get with lists of its own, for source and arm64 packages, so that the machine's stay as they are.
foreign_apt() {
  apt-get -qq -o Dir::Etc::SourceList="$work/apt/sources.list" -o Dir::Etc::SourceParts=- \
    -o Dir::State::Lists="$work/apt/lists" -o Dir::Cache="$work/apt" -o APT::Architectures=arm64 \
    -o APT::Sandbox::User="$(id -un)" "$@"
}

list_foreign_packages() {
  # shellcheck disable=SC2016 # apt fills these in.
  mirror=$(apt-get indextargets --format '$(REPO_URI) $(RELEASE)' 'Label: Debian' | sort | head -n 1)
  key=signed-by=/usr/share/keyrings/debian-archive-keyring.gpg
  printf 'deb [arch=arm64 %s] %s main\ndeb-src [%s] %s main\n' $key "$mirror" $key "$mirror" >"$work/apt/sources.list"
  foreign_apt update
}

# Builds the tests of the platform $1 with the flags in $2 and any further options, and runs them.
core_tests() {
  folder=$work/$1
  flags=$2
  shift 2
  cmake -S . -B "$folder" -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS="-O1 $flags" -DTPDS_WERROR=ON \
    -DTPDS_BUILD_EXAMPLES=OFF -DTPDS_USE_UMFPACK=OFF -DCatch2_DIR="$root/tests/portable" \
    -DEigen3_DIR=/usr/share/eigen3/cmake "$@"
  cmake --build "$folder" --parallel 2 --target tensor_tests system_tests
  TPDS_DRAWS=20 ctest --test-dir "$folder" --parallel 2 --output-on-failure --no-tests=error \
    --tests-regex '^(tensor|system)$' --fixture-exclude-any built
}

# The options that make CMake build for the system $1 with the compilers $2-*, and look for libraries in $3 alone.
cross() {
  echo "-DCMAKE_SYSTEM_NAME=$1 -DCMAKE_CXX_COMPILER=$2 -DCMAKE_FIND_ROOT_PATH=$3 -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON" \
    -DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY -DCMAKE_FIND_ROOT_PATH_MODE_INCLUDE=ONLY -DTPDS_TEST_SECONDS=3600
}

libcxx() {
  newest=$(apt-cache search --names-only '^clang-[0-9]+$' | sed 's/^clang-\([0-9]*\).*/\1/' | sort -n | tail -n 1)
  need_packages "clang-$newest" "libc++-$newest-dev" "libc++abi-$newest-dev"
  # This clang's OpenMP cannot be installed beside that of the default one, and apt may pair its
  # headers with an older shared libc++.
  core_tests libcxx -stdlib=libc++ -DCMAKE_CXX_COMPILER="clang++-$newest" -DTPDS_USE_OPENMP=OFF \
    -DCMAKE_EXE_LINKER_FLAGS=-static-libstdc++
}

aarch64() {
  need_packages g++-aarch64-linux-gnu libgfortran5-arm64-cross qemu-user
  prefix=$work/arm64
  if [ ! -d "$prefix" ]; then
    list_foreign_packages
    (cd "$work/apt" && foreign_apt download libfftw3-dev:arm64 libfftw3-double3:arm64 libfftw3-single3:arm64 \
      libopenblas0-pthread:arm64 libopenblas-pthread-dev:arm64)
    for package in "$work"/apt/*_arm64.deb; do dpkg-deb --extract "$package" "$prefix"; done
  fi
  # An emulated Cortex-A57 is quicker than the default, which has wide vectors and signed pointers.
  # shellcheck disable=SC2046
  core_tests aarch64 -Wno-psabi $(cross Linux aarch64-linux-gnu-g++ "$prefix") \
    -DCMAKE_LIBRARY_PATH=/usr/lib/aarch64-linux-gnu/openblas-pthread \
    -DCMAKE_CROSSCOMPILING_EMULATOR="qemu-aarch64;-cpu;cortex-a57;-L;/usr/aarch64-linux-gnu"
}

windows() {
  need_packages g++-mingw-w64-x86-64-posix wine wine64
  prefix=$work/mingw
  if [ ! -e "$prefix/lib/libfftw3f.a" ]; then
    # Debian has no FFTW for Windows, so this builds its source.
    list_foreign_packages
    (cd "$work/apt" && foreign_apt source --download-only fftw3)
    for precision in --disable-float --enable-float; do
      rm -rf "$work/fftw" && mkdir "$work/fftw"
      tar --extract --file "$work"/apt/fftw3_*.orig.tar.gz --strip-components 1 --directory "$work/fftw"
      (cd "$work/fftw" && ./configure --quiet --host x86_64-w64-mingw32 --prefix "$prefix" $precision \
        --with-our-malloc --disable-fortran --disable-doc CFLAGS=-O1 && make --silent -j2 install)
    done
  fi
  compiler=x86_64-w64-mingw32-g++-posix
  folder_of() { dirname "$($compiler -print-file-name="$1")"; }
  WINEPATH="$(folder_of libgomp-1.dll);$(folder_of libwinpthread-1.dll)"
  export WINEPATH WINEPREFIX="$work/wine" WINEDEBUG=-all,err+module
  wineboot --init
  # shellcheck disable=SC2046
  core_tests windows -Wa,-mbig-obj $(cross Windows $compiler "$prefix") -DTPDS_USE_LAPACK=OFF \
    -DCMAKE_CROSSCOMPILING_EMULATOR=wine
}

need_packages "$core_packages" catch2
[ $# -gt 0 ] || set -- libcxx aarch64 windows
for platform in "$@"; do
  case $platform in
    libcxx | aarch64 | windows) $platform ;;
    *)
      echo "the platform is '$platform'; expected libcxx, aarch64 or windows" >&2
      exit 2
      ;;
  esac
done
