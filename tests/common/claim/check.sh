#!/bin/bash
# The checks of the claim code that need more than the ordinary build: SPIN, ThreadSanitizer and
# an arm64 compiler. Usage: check.sh [--long]
# Debian packages: spin g++-aarch64-linux-gnu
set -euo pipefail

case "${1-}" in
  "" | --long) ;;
  *) echo "usage: $0 [--long]" >&2 && exit 2 ;;
esac
root=$(cd "$(dirname "$0")/../../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

die() {
  echo "FAILED: $*" >&2
  exit 1
}

# model EXPECTED DEFINES...: EXPECTED is "holds", or the error that SPIN must report.
model() {
  local expected=$1 options=()
  shift
  [[ "$*" != *PROGRESS* ]] || options=(-a -f)
  spin "${@/#/-D}" -a "$root/tests/common/claim/dispatcher.pml" >spin.log || die "$(cat spin.log)"
  # Partial-order reduction is unsound beside the `provided` clause that stops a seat.
  gcc -O1 -w -DNOREDUCE -DNFAIR=3 -DMEMLIM=4000 -o pan pan.c
  ./pan "${options[@]}" -n -m100000 -w22 >pan.log || true
  if [[ $expected == holds ]]; then
    if ! grep -q 'errors: 0' pan.log || grep -qE 'not completed|too small|MEMLIM' pan.log; then
      die "SPIN, $*: $(cat pan.log)"
    fi
  else
    grep -q "^pan:1: $expected" pan.log || die "SPIN missed a planted bug, $*"
  fi
  echo "SPIN  $*: $expected, $(awk '/states, stored/ { print $1 }' pan.log) states"
}

model holds SEATS=2 JOBS=2 KILLS=1 STOPS=0
model holds SEATS=2 JOBS=3 KILLS=1 STOPS=0 PROGRESS
model holds SEATS=2 JOBS=3 KILLS=0 STOPS=1 PROGRESS
model 'assertion violated' SEATS=2 JOBS=2 KILLS=1 STOPS=0 NO_RECOVERY
model 'acceptance cycle' SEATS=2 JOBS=1 KILLS=0 STOPS=0 PROGRESS BOTH_WITHDRAW
if [[ ${1-} == --long ]]; then
  model holds SEATS=2 JOBS=4 KILLS=0 STOPS=1 PROGRESS
  model holds SEATS=3 JOBS=1 KILLS=0 STOPS=0 PROGRESS
fi

# ThreadSanitizer does not model fences, and warns about them; the simulator checks those. One
# translation unit compiles several times faster than ten.
printf '#include "%s"\n' "$root"/common/{claim/*,range_set,error,text}.cc \
  "$root/tests/common/claim/probes/threads.cc" >threads.cc
g++ -std=c++20 -O1 -g1 -fsanitize=thread -Wno-tsan -I"$root" threads.cc -lfmt -o threads
# It cannot start under the wide address randomisation of recent kernels.
launcher=()
if setarch -R true 2>/dev/null; then launcher=(setarch -R); fi
TSAN_OPTIONS=halt_on_error=1 "${launcher[@]}" ./threads || die ThreadSanitizer
echo "TSan  no race, every job once"

printf '#include "%s"\n' "$root"/common/{claim/*,range_set}.cc \
  "$root/tests/common/claim/probes/fences.cc" >arm64.cc
aarch64-linux-gnu-g++ -std=c++20 -O2 -Wall -Wextra -Werror -I"$root" -idirafter /usr/include \
  -c arm64.cc
aarch64-linux-gnu-objdump -dr --no-show-raw-insn arm64.o >arm64.s

# ordering FUNCTION PATTERN: the function's barriers and ordered accesses must contain PATTERN.
ordering() {
  local found
  found=$(awk -v name="$1" '/^[0-9a-f]+ </ { inside = $2 ~ name }
    inside && $2 ~ /^(stlr|ldar|dmb)$/ { printf "%s ", $2 == "dmb" ? $2 "-" $3 : $2 }' arm64.s)
  [[ $found == *"$2"* ]] || die "arm64: $1 has '$found', without '$2'"
  echo "arm64 $1: $2"
}
ordering probe_hot_path 'stlr dmb-ish ldar stlr'
ordering probe_intend 'stlr dmb-ish '
ordering probe_kk 'stlr dmb-ish '
if grep -E '\s(lda?xr|stl?xr|cas|swp|ldadd|ldset|ldclr|ldeor)|__aarch64_|__atomic_' arm64.s; then
  die "arm64: a read-modify-write on the claim path"
fi
echo "arm64 no read-modify-write"
