#!/bin/sh
# Clones the last commit through a git URL, builds and installs it, deletes the clone, and runs the
# installed example. Arguments go to cmake. Too slow for CI, since it compiles everything.
set -eu
top=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

git -c advice.detachedHead=false clone --quiet "file://$top" clone
cmake -S clone -B clone/build -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=None \
  -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0 "$@"
cmake --build clone/build -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
cmake --install clone/build --prefix "$scratch/prefix" > /dev/null
rm -rf clone

cp -r prefix/share/doc/atmost/examples/payouts .
export PATH="$scratch/prefix/bin:/usr/bin:/bin" ATMOST_STATE_DIR="$scratch/state"
atmostd --version
atmost run payouts/payouts.toml
atmost run payouts/payouts.toml

# Two runs, and each row is in the ledger once.
tail -n +2 payouts/payouts.csv | sort > expected
sort payouts/ledger.csv | diff expected -
echo "installed from a clone: $(wc -l < expected) payments, each made once"
