#!/bin/bash
# Builds config/examples/library with FetchContent from this repository's last commit, and runs its
# batch twice. That compiles the whole library again, so it is not among the usual tests; those
# cover find_package.
#
#   tests/install/library_consumers.sh [ATMOST]     ATMOST defaults to build/bin/atmost
set -euo pipefail

source=$(realpath "$(dirname "$0")/../..")
atmost=$(realpath "${1:-$source/build/bin/atmost}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cp -r "$source/config/examples/library/." "$scratch"
cd "$scratch"
cmake -S . -B build -G Ninja -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0 \
  -DCMAKE_CXX_FLAGS=-O0 -DATMOST_PROGRAMS=OFF -DATMOST_GIT_URL="file://$source" \
  -DATMOST_GIT_TAG="$(git -C "$source" rev-parse HEAD)"
cmake --build build

for _ in 1 2; do
  "$atmost" run payouts.toml --worker build/payer --state-dir state
done
diff <(sort paid.txt) <(tail -n +2 payouts.csv | tr , ' ')
echo "FetchContent: the example built, and paid each row once"
