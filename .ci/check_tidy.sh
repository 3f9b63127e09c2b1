#!/bin/sh
# Runs clang-tidy on every C++ file. Files are joined into a few units, as most of the time goes on the headers.
set -eu
cd "$(dirname "$0")/.."
work=build/tidy
mkdir -p $work

unit() {
  name=$1
  shift
  for source in "$@"; do
    # Each program's entry point gets a name of its own.
    entry=$(echo "$source" | tr -c 'a-z\n' _)
    printf '#define main %s\n#define LLVMFuzzerTestOneInput fuzz_%s\n' "$entry" "$entry"
    printf '#include "%s"\n#undef main\n#undef LLVMFuzzerTestOneInput\n' "$PWD/$source"
  done >"$work/$name.cpp"
  echo "$work/$name.cpp"
}

libraries=$(pkg-config --cflags eigen3 mpi-c | sed 's/-I/-isystem /g')
# shellcheck disable=SC2046,SC2086
{
  unit tests tests/core/*.cpp tests/linalg/*.cpp tests/tensor/*.cpp tests/system/*.cpp tests/reduce/*.cpp \
    tests/cyclic/*.cpp tests/io/*.cpp tests/host/*.cpp tests/mpi/*.cpp
  unit programs examples/*.cpp $(find examples/cli -name '*.cpp' ! -name no_sector.cpp) benchmarks/*.cpp tests/api/*.cpp tests/fuzz/*.cpp \
    tests/package/*.cpp
  unit others tests/support/*.cpp include/tpds/linalg/backend/eigen.hpp include/tpds/cyclic/detail/cholesky_eigen.hpp
} | xargs --max-procs 2 -I UNIT clang-tidy --quiet UNIT -- -std=c++20 -Iinclude -Itests -Iexamples $libraries \
  -DOMPI_SKIP_MPICXX -DTPDS_USE_LAPACK -DTPDS_HAVE_LIBZIP -DTPDS_USE_CHOLMOD -DTPDS_USE_UMFPACK -isystem /usr/include/suitesparse \
  -DTPDS_DATA_DIR='""' -DTPDS_MODELS_DIR='""'
