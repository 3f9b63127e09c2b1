#!/bin/sh
# Fuzzes each parser in turn under ASan and UBSan. Inputs that fail are left in build/fuzz.
# Usage: tests/fuzz/run.sh [seconds for each parser, 600 by default] [parser...]
set -eu

seconds=${1:-600}
[ $# -eq 0 ] || shift
[ $# -gt 0 ] || set -- mat npy matrix_market deck exported_matrix table
compiler=${CLANGXX:-clang++}
here=$(cd "$(dirname "$0")" && pwd)
root=$here/../..

mkdir -p "$root/build/fuzz/npy" "$root/build/fuzz/matrix_market"
cd "$root/build/fuzz"
"$compiler" -std=c++20 -I"$root/include" "$here/write_seeds.cpp" -o write_seeds
./write_seeds
cp -r "$here"/seeds/* .
mkdir -p mat
/usr/bin/python3 -B "$here/mat_seeds.py"

for parser in "$@"; do
  "$compiler" -std=c++20 -O1 -g -D_GLIBCXX_ASSERTIONS -fsanitize=fuzzer,address,undefined \
    -fno-sanitize-recover=all -I"$root/include" "$here/${parser}_fuzzer.cpp" -lz -o "${parser}_fuzzer"
  "./${parser}_fuzzer" -max_total_time="$seconds" -timeout=10 -malloc_limit_mb=64 -max_len=1024 \
    -dict="$here/keywords.dict" -artifact_prefix="$parser-" -print_final_stats=1 "$parser"
done
