# Bash completion for atmost. Commands, options and choices are read from --help, so they cannot
# fall behind the program. It needs the bash-completion package.
# shellcheck shell=bash

# Offers the lines of standard input that start with what is typed.
_atmost_offer() {
  local typed=${cur#[\"\']} line
  while IFS= read -r line; do
    [[ $line == "${typed//\\/}"* ]] || continue
    # A batch's name is someone else's text, and must reach the command line as one plain word.
    case $cur in
      \'*) line=${line//\'/\'\\\'\'} ;;
      \"*) line=$(sed -E 's/["$`\\]/\\&/g; s/!/"\\!"/g' <<< "$line") ;;
      *) printf -v line %q "$line" ;;
    esac
    COMPREPLY+=("$line")
  done
  # Bash replaces only what follows the last colon.
  if [[ $cur == [^\"\']*:* && $COMP_WORDBREAKS == *:* ]]; then
    COMPREPLY=("${COMPREPLY[@]#"${cur%"${cur##*:}"}"}")
  fi
}

_atmost_batches() {
  "$program" status --json ${state_dir:+--state-dir "$state_dir"} 2> /dev/null |
    grep -oE '\{"name":"([^"\\]|\\.)*","total"' |
    sed -E 's/^\{"name":"//; s/","total"$//; s/\\(.)/\1/g'
}

# The line of $help that describes the option $1, if that takes a value.
_atmost_valued_option() {
  grep -E -- "^  (-[^ ]*,)?$1(,[^ ]*)? [A-Z]" <<< "$help"
}

_atmost() {
  # shellcheck disable=SC2034  # _init_completion sets them all
  local cur prev words cword split
  _init_completion -s -n : || return
  local program=${words[0]/#\~\//$HOME/} command='' state_dir='' operands=0 help i line
  help=$("$program" --help 2> /dev/null)

  for ((i = 1; i < cword; i++)); do
    case ${words[i]} in
      --)
        # What follows is the job's own command line.
        [[ $command == run || $command == submit ]] || continue
        _filedir
        ((cword > i + 1)) || [[ $cur == */* ]] || mapfile -t COMPREPLY < <(compgen -c -- "$cur")
        return
        ;;
      --state-dir) state_dir=${words[++i]} ;;
      --state-dir=*) state_dir=${words[i]#*=} ;;
      -*) ! _atmost_valued_option "${words[i]}" > /dev/null 2>&1 || ((++i)) ;;
      *)
        if [[ $command ]]; then
          ((++operands))
        else
          command=${words[i]}
          help=$("$program" "$command" --help 2> /dev/null)$'\n  --state-dir DIR\n  --database URL'
        fi
        ;;
    esac
  done
  state_dir=${state_dir/#\~\//$HOME/}

  if [[ $prev == -* ]] && line=$(_atmost_valued_option "$prev" 2> /dev/null); then
    case $line in
      *:\{*) _atmost_offer < <(sed -E 's/.*:\{([^}]*)\}.*/\1/; y/,/\n/' <<< "$line") ;;
      *--name\ * | *--join\ *) _atmost_offer < <(_atmost_batches) ;;
      *\ DIR*) _filedir -d ;;
      *\ PROGRAM* | *\ FILE*) _filedir ;;
    esac
  elif [[ $cur == -* ]]; then
    _atmost_offer < <(sed -nE 's/^  (-.,)?(--[a-z-]+).*/\2/p' <<< "$help")
  elif [[ ! $command ]]; then
    _atmost_offer < <(sed -nE '/^Subcommands:/,/^$/s/^  ([a-z]+).*/\1/p' <<< "$help")
  elif ((operands == 0)); then
    case $(grep '^Usage:' <<< "$help") in
      *BATCH*) _atmost_offer < <(_atmost_batches) ;;
      *JOB.toml*) _filedir toml ;;
      *INPUT*) _filedir ;;
      *DEST*) _filedir -d ;;
    esac
  fi
}

complete -F _atmost atmost
