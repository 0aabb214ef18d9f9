#!/bin/sh
# The other side of the mixed-operations test: a command, a handler, or the answer to `reconcile`.
# Its record is the file `bank`, one line for each thing that happens: what, key, attempt, detail.
#
# A row's plan has one word for each attempt, and then begins again. A word that starts with "hold"
# first waits for as long as the test keeps the file `hold` locked.

note() { echo "$1 $key $attempt $2" >>bank; }

pay() {
  # This bank drops a repeated key only for the batch that is told so.
  if [ "$IDEMPOTENT" = yes ] && grep -q "^paid $key " bank; then return; fi
  note paid "$amount"
}

work() {
  note start "$amount $$"
  # shellcheck disable=SC2086 # the plan is split into its words
  set -- $plan
  shift $(((attempt - 1) % $#))
  case $1 in
    hold-pay) flock -s hold true && pay && answer=ok ;;
    hold-paid) pay && flock -s hold true && answer=ok ;;
    hold-later) flock -s hold true && answer=later ;;
    pay) pay && answer=ok ;;
    paid-fail) pay && answer=fail ;;
    paid-doubt) pay && answer=doubt ;;
    *) answer=$1 ;;
  esac
  note end "$answer"
}

field() {
  value=${line#*"\"$1\":"}
  value=${value#\"}
  value=${value%%[\",]*}
}

case $1 in
  ask) if grep -q "^paid $2 " bank; then echo "done"; else echo not-done; fi ;;
  command)
    key=$ATMOST_KEY attempt=$ATMOST_ATTEMPT amount=$2 plan=$3
    work
    case $answer in ok) exit 0 ;; fail) exit 1 ;; later) exit 75 ;; *) exit 124 ;; esac
    ;;
  handler)
    while read -r line; do
      field key && key=$value
      field attempt && attempt=$value
      field amount && amount=$value
      field plan && plan=$value
      work
      case $answer in
        ok) echo '{"ok":true}' ;;
        fail) echo '{"ok":false}' ;;
        later) echo '{"ok":false,"retry_after":0.02}' ;;
        *) echo '{"ok":null}' ;;
      esac
    done
    ;;
esac
