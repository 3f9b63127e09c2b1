#!/bin/sh
# Installs what is missing, builds the tests and runs them. Arguments go to ctest.
# The tests of MPI, plots and video run too where Open MPI, gnuplot and ffmpeg are installed.
set -eu
cd "$(dirname "$0")/.."
. cmake/setup.sh

need_packages "$cli_packages" catch2 python3-scipy calculix-ccx calculix-ccx-test
build "" tpds_tests
ctest --preset release --parallel 2 --no-tests=error "$@"
