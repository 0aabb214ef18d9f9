#!/bin/bash
# Usage: tests/fuzz/run.sh SECONDS [TARGET...]
# Builds the fuzz targets with ASan and UBSan and runs each for SECONDS. Corpora, logs and any
# failing input stay in build/fuzz. Needs the packages clang and libclang-rt-14-dev.
set -euo pipefail

seconds=${1:-}
if [[ ! $seconds =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 SECONDS [TARGET...]" >&2
  exit 2
fi
shift
targets=("$@")
[[ $# -gt 0 ]] || targets=(csv jsonl lines stdin array xlsx sheet json job spec units template keys)

cd "$(dirname "$0")/../.."
out=build/fuzz
mkdir -p "$out"

# The three that are left out parse nothing here, and would bring in much else.
printf '#include "%s"\n' config/{text,keys,job,workbook,input}/*.cc common/{error,text}.cc \
  common/os/{disk,file}.cc tests/fuzz/targets.cc |
  grep -vE '/(arguments|job_table|launcher)\.cc' >"$out/all.cc"
read -ra libraries <<<"$(pkg-config --cflags --libs fmt libutf8proc libxxhash tomlplusplus)"
clang++ -std=c++20 -O1 -gline-tables-only -I. -D_GLIBCXX_ASSERTIONS \
  -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  "$out/all.cc" "${libraries[@]}" -o "$out/fuzz"

for target in "${targets[@]}"; do
  mkdir -p "$out/$target"
  if ! ATMOST_FUZZ_TARGET=$target "$out/fuzz" -max_total_time="$seconds" -max_len=8192 -timeout=10 \
    -rss_limit_mb=1024 -artifact_prefix="$out/$target-" "$out/$target" tests/fuzz/seeds \
    >"$out/$target.log" 2>&1; then
    tail -n 40 "$out/$target.log" >&2
    exit 1
  fi
  echo "$target: $(tail -n 1 "$out/$target.log")"
done
