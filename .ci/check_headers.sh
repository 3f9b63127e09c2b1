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
# Parsing is most of the time. So these are precompiled, and a header starts from the first that it includes anyway.
bases="tpds/system/sparse_tpds.hpp tpds/system/model.hpp tpds/linalg/backend.hpp tpds/linalg/matrix.hpp"
bases="$bases tpds/io/detail/read_guard.hpp tpds/core/errors.hpp"
file_for() { echo "$work/$(echo "$1" | tr / _)"; }

# shellcheck disable=SC2086
for compiler in g++ clang++; do
  rm -f $work/*.gch
  for base in $bases; do
    echo "#include <$base>" >"$(file_for $base).h"
    echo "$(file_for $base).h"
  done | xargs --max-procs 2 -I BASE $compiler $flags -x c++-header BASE -o BASE.gch
  find include -name '*.hpp' | while read -r header; do
    unit=$(file_for "$header").cpp
    echo "#include <${header#include/}>" >"$unit"
    included=$($compiler -Iinclude -DTPDS_USE_LAPACK -nostdinc -M -MG -w "$unit" 2>/dev/null || true)
    start=""
    for base in $bases; do
      case $included in *"$base"*) start=${start:-"-include $(file_for $base).h"} ;; esac
    done
    echo $start "$unit"
  done | xargs --max-procs 2 -L 1 $compiler $flags -fsyntax-only
done
