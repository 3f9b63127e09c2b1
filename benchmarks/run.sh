#!/bin/sh
# Installs the peers, builds the contenders and prints a table.
# Usage: benchmarks/run.sh [compare | scaling | checks | earlier COMMIT | membranes | records | mistuning | sector [DECK] | large [heat] [era] [video] [mpi] [pymor]]
set -eu
cd "$(dirname "$0")/.."
. cmake/setup.sh

table=${1:-compare}
[ $# -eq 0 ] || shift
case $table in
  compare | scaling | checks | membranes) more_targets="" ;;
  earlier) more_targets="example_million_states" ;;
  sector | mistuning)
    need_packages calculix-ccx
    more_targets=""
    ;;
  records)
    need_packages octave octave-control
    more_targets=""
    ;;
  large)
    need_packages ffmpeg libopenmpi-dev openmpi-bin
    more_targets="example_million_states example_mpi_heat"
    ;;
  *)
    echo "the table is '$table'; expected compare, scaling, checks, earlier, membranes, records, mistuning, sector or large" >&2
    exit 2
    ;;
esac

need_packages "$cli_packages" libbenchmark-dev python3-venv time
need_python build/peers --requirement benchmarks/requirements.txt
# shellcheck disable=SC2086
build -DTPDS_BUILD_BENCHMARKS=ON tpds_benchmarks $more_targets >&2
python3 -B "benchmarks/$table.py" "$@"
