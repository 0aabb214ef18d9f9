#!/bin/bash
# Prints measured against predicted, and redraws docs/plots. Usage: run.sh BUILD_FOLDER
# Debian package: gnuplot-nox
set -euo pipefail

build=${1:?usage: run.sh BUILD_FOLDER}
root=$(cd "$(dirname "$0")/../.." && pwd)
tables=$(mktemp -d)
trap 'rm -rf "$tables"' EXIT

"$build/tests/bin/paper" full "$tables"
cd "$tables"
gnuplot "$root/tests/paper/plots.gp"
cp ./*.svg "$root/docs/plots/"
