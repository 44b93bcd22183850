# shellcheck shell=bash
# Completion for kryla. Methods and options come from the installed plugins.
_kryla_methods() { "$1" list "$2" 2>/dev/null | awk '/^ / { print $1 }'; }

_kryla() {
  local word=$2 words=
  case $COMP_CWORD:${COMP_WORDS[1]}:$3 in
  1:*) words=$("$1" help | awk '$1 == "kryla" { print $2 }') ;;
  2:list:* | 2:help:* | 2:*-plugin:*) words=$("$1" list | awk '/^[a-z]/ { print $1 }') ;;
  3:help:* | 3:check-plugin:*) words=$(_kryla_methods "$1" "$3") ;;
  *pc_type) words=$(_kryla_methods "$1" pc) ;;
  *ksp_type) words=$(_kryla_methods "$1" ksp) ;;
  *:-mat_type) words=$(_kryla_methods "$1" matrix) ;;
  *:-disc_type) words=$(_kryla_methods "$1" disc) ;;
  *:-ts_type) words=$(_kryla_methods "$1" stepper) ;;
  *pc_mg_transfer) words=$(_kryla_methods "$1" transfer) ;;
  *ordering_type | *ksp_renumber) words=$(_kryla_methods "$1" ordering) ;;
  *) words=$("$1" help all | awk -v word="$word" -v last="$3" '/^  -/ {
       if (word ~ /^-/) print $1
       else if ($1 == last && $2 ~ /^[a-z].*\|/) { gsub(/\|/, " ", $2); print $2 } }') ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word" | sort -u)
}
complete -o default -F _kryla kryla
