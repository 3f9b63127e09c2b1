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

from_a_moved_install() {
  cmake --install "$root/build" --prefix "$work/installed" >/dev/null
  mv installed moved
  consume moved-package -DCMAKE_PREFIX_PATH="$work/moved" -DCOMPONENTS="cyclic;io;mpi"
  moved-package/components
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
  consume git-url -DTPDS_GIT_URL="file://$root" -DTPDS_GIT_TAG="$(git -C "$root" rev-parse HEAD)"
  g++ -std=c++20 -I"$root/include" -I/usr/include/eigen3 consumer/reduce.cpp -o eigen-only -lfftw3 -lfftw3f
  ./eigen-only
}

from_a_moved_install &
first=$!
from_archives_and_git &
second=$!
wait $first
wait $second
