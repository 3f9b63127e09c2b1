#!/bin/sh
# Compiles each header by itself with g++ and clang, warnings as errors.
set -eu
cd "$(dirname "$0")/.."
work=build/headers
mkdir -p $work

libraries=$(pkg-config --cflags eigen3 mpi-c | sed 's/-I/-isystem /g')
flags="-std=c++20 -Iinclude $libraries -DOMPI_SKIP_MPICXX -DTPDS_USE_LAPACK -DTPDS_HAVE_LIBZIP -fopenmp"
flags="$flags -isystem /usr/include/suitesparse -DTPDS_USE_CHOLMOD -DTPDS_USE_UMFPACK"
flags="$flags -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror"
echo '#include <Eigen/Core>' >$work/eigen.hpp

# shellcheck disable=SC2086
for compiler in g++ clang++; do
  # Parsing Eigen is most of the time, so it is precompiled for the headers that include it anyway.
  rm -f $work/eigen.hpp.gch
  $compiler $flags -x c++-header $work/eigen.hpp -o $work/eigen.hpp.gch
  find include -name '*.hpp' | while read -r header; do
    unit=$work/$(echo "$header" | tr / _).cpp
    echo "#include <${header#include/}>" >"$unit"
    if $compiler -Iinclude -DTPDS_USE_LAPACK -nostdinc -M -MG -w "$unit" 2>/dev/null | grep -q Eigen/Core; then
      echo "-include $work/eigen.hpp $unit"
    else
      echo "$unit"
    fi
  done | xargs --max-procs 2 -L 1 $compiler $flags -fsyntax-only
done
