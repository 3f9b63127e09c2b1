#!/bin/sh
# Installs what is missing, builds an example and runs it.
# Usage: examples/run.sh [heat | blisk]
set -eu
cd "$(dirname "$0")/.."
. cmake/setup.sh

heat() {
  need_packages "$core_packages"
  build "" example_heat
  echo
  build/bin/heat
}

show() {
  printf '\n$ tpds %s\n' "$*"
  ../bin/tpds "$@"
}

# A bladed disk, from its CalculiX deck to a small model and its mistuning, with plots in build/blisk.
blisk() {
  need_packages "$cli_packages" calculix-ccx gnuplot-nox python3
  build "" tpds_cli
  mkdir -p build/blisk
  python3 examples/blisk_deck.py build/blisk/blisk.inp
  cd build/blisk
  show modes blisk.inp --count 5 --plot modes.png
  show reduce blisk.inp -o blisk.mat --band-hz 200:3000 --force TIP.2 --watch TIP.3 --damping 0.002
  show response blisk.mat --band-hz 200:3000 --engine-order 3 -o response.csv --plot response.png
  show mistune blisk.inp --blade BLADE --force TIP.2 --engine-order 2 --band-hz 740:800 --damping 0.002 \
    --sigma 0.02 --plot mistuned.png
  printf '\nThe deck, the model, the table and the plots are in %s\n' "$PWD"
}

case ${1:-heat} in
  heat) heat ;;
  blisk) blisk ;;
  *)
    echo "the example is '$1'; expected heat or blisk" >&2
    exit 2
    ;;
esac
