#!/usr/bin/env bash
# Pays a mock payroll while killing workers, then counts from the bank's side.
# Usage: demo.sh FOLDER_WITH_THE_PROGRAMS SCRATCH_PARENT
set -euo pipefail
PATH=$1:$PATH
scratch=$(mktemp -d "$2/demo.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
cp "$(dirname "$0")"/../../config/examples/payouts/* "$scratch"
cd "$scratch"
export ATMOST_STATE_DIR=$scratch/state
: >ledger.csv
batch=payouts-2026-12
invoices=$(($(wc -l <payouts.csv) - 1))

step() { printf '\n== %s\n' "$*"; }
payments() { wc -l <ledger.csv; }
paid_once() { cut -d, -f1 ledger.csv | sort | uniq -u | wc -l; }
paid_twice() { cut -d, -f1 ledger.csv | sort | uniq -d | wc -l; }
in_doubt() { atmost jobs "$batch" --state in-doubt --format jsonl | wc -l; }
count_from_the_bank() {
  echo "paid once:  $(paid_once) of $invoices"
  echo "paid twice: $(paid_twice)"
  echo "in doubt:   $(in_doubt)"
}

step "atmost run payouts.toml: $invoices payouts on 8 workers, some of which get SIGKILL"
atmost run payouts.toml &
run=$!
killed=0
for goal in 20 45 70 95 120 145; do
  while [ "$(payments)" -lt "$goal" ] && [ -d "/proc/$run" ]; do sleep 0.02; done
  sleep "0.$((RANDOM % 2))"
  read -ra workers <"/proc/$run/task/$run/children" || true
  if [ "${#workers[@]}" -gt 0 ] && kill -KILL "${workers[RANDOM % ${#workers[@]}]}"; then
    killed=$((killed + 1))
  fi
done
wait "$run" || [ $? = 3 ]

step "The bank's ledger, after $killed kills"
count_from_the_bank
[ "$(paid_twice)" = 0 ]
[ "$(in_doubt)" -le "$killed" ]

step "atmost reconcile $batch: ask the bank about each job in doubt"
atmost reconcile "$batch"

step "atmost run payouts.toml: again, for those that were not paid"
atmost run payouts.toml

step "The bank's ledger, in the end"
count_from_the_bank
[ "$(paid_once)" = "$invoices" ]
