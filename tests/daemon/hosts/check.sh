#!/bin/bash
# Checks the model of the grant protocol, and that SPIN finds each bug planted in it.
# Usage: check.sh [--long]
set -euo pipefail

case "${1-}" in
  "" | --long) ;;
  *) echo "usage: $0 [--long]" >&2 && exit 2 ;;
esac
model=$(cd "$(dirname "$0")" && pwd)/grants.pml
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# check EXPECTED DEFINES...: EXPECTED is "holds" or "fails".
check() {
  local expected=$1 found=unclear
  shift
  spin "${@/#/-D}" -a "$model" >spin.log
  gcc "$optimise" -w -DSAFETY -DCOLLAPSE -DMEMLIM=4000 -o pan pan.c
  ./pan -n -m10000 -w24 >pan.log || true
  if grep -q '^pan:1: assertion violated' pan.log; then
    found=fails
  elif grep -q 'errors: 0' pan.log && ! grep -qE 'not completed|too small|MEMLIM' pan.log; then
    found=holds
  fi
  if [[ $found != "$expected" ]]; then
    cat spin.log pan.log >&2
    echo "FAILED: SPIN, $*: $found" >&2
    exit 1
  fi
  echo "SPIN  grants $*: $found, $(awk '/states, stored/ { print $1 }' pan.log) states"
}

optimise=-O0
small=(JOBS=2 REQUESTS=3 FAULTS=2)
check holds "${small[@]}"
for bug in REPEAT_IS_NEW JOIN_SPENDS_NO_SERIAL GIVE_BACK_WITH_OPEN_GATE ROWS_BEFORE_COMMIT \
  TIME_GIVES_BACK TRUST_AFTER_REBOOT NO_WITNESSES NO_MEMORY_CHECK INHERIT_UNCONFIRMED; do
  check fails "${small[@]}" "$bug"
done
optimise=-O2
[[ ${1-} != --long ]] || check holds JOBS=3 REQUESTS=3 FAULTS=3
