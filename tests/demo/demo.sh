#!/usr/bin/env bash
# Pays a mock payroll through an API that loses replies and goes down, while killing workers. Then
# it counts from the bank's side, and leaves a report in SCRATCH_PARENT.
# Usage: demo.sh FOLDER_WITH_THE_PROGRAMS SCRATCH_PARENT
set -euo pipefail
PATH=$1:$PATH
scratch=$(mktemp -d "$2/demo.XXXXXX")
report=$(realpath "$2")/demo-report.html
examples=$(dirname "$0")/../../config/examples
cp "$examples"/api/{bank.py,payouts.toml} "$examples"/payouts/payouts.csv "$scratch"
cd "$scratch"
export ATMOST_STATE_DIR=$scratch/state BANK_TOKEN=mock-token-4711 no_proxy=127.0.0.1
batch=api-payouts-2026-12
invoices=$(($(wc -l <payouts.csv) - 1))

step() { printf '\n== %s\n' "$*"; }
payments() { wc -l <ledger.csv; }
paid_once() { cut -d, -f1 ledger.csv | sort | uniq -u | wc -l; }
paid_twice() { cut -d, -f1 ledger.csv | sort | uniq -d | wc -l; }
in_doubt() { atmost jobs "$batch" --state in-doubt --format jsonl | wc -l; }
attempts() { atmost history "$batch" | grep -cF "$1" || true; }

step "The bank loses one reply in ten, and goes down for 2 s at the 160th payment"
mkfifo bank.out
python3 bank.py --port 0 --delay 0.1 --drop 0.1 --outage-at 160 >bank.out &
bank=$!
trap 'kill "$bank"; rm -rf "$scratch"' EXIT
exec 3<bank.out
read -r opened <&3
echo "$opened"
cat <&3 &
sed -i "s|http://127.0.0.1:8400|${opened##* }|" payouts.toml
# The report sums the columns that [expect] names.
printf '\n[expect]\nmax = { amount = "10000" }\n' >>payouts.toml

step "atmost run payouts.toml: $invoices payouts on 8 workers, some of which get SIGKILL"
atmost run payouts.toml &
run=$!
killed=0
for goal in 10 30 50 70 90 110; do
  while [ "$(payments)" -lt "$goal" ] && [ -d "/proc/$run" ]; do sleep 0.02; done
  read -ra workers <"/proc/$run/task/$run/children" || true
  if [ "${#workers[@]}" -gt 0 ] && kill -KILL "${workers[RANDOM % ${#workers[@]}]}"; then
    killed=$((killed + 1))
  fi
done
wait "$run"

step "What went wrong, from atmost history"
echo "workers killed:   $killed, $(attempts 'in-doubt (worker-died)') of them in mid-request"
echo "replies lost:     $(attempts 'in-doubt (no-verdict)'); sent again under the same idempotency key"
echo "bank unreachable: $(attempts 'deferred') times; nothing had been sent, so the batch waited"

step "The bank's ledger"
echo "paid once:  $(paid_once) of $invoices"
echo "paid twice: $(paid_twice)"
echo "in doubt:   $(in_doubt)"
[ "$(paid_once)" = "$invoices" ]

step "atmost report $batch"
atmost report "$batch" >"$report"
echo "Open $report in a browser."
