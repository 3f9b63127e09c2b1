#!/bin/sh
# Installs what is missing, builds the first example and runs it.
set -eu
cd "$(dirname "$0")/.."
. cmake/setup.sh

need_packages "$core_packages"
build "" example_heat
echo
build/bin/heat
