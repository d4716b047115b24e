# shellcheck shell=bash
# The functions that a scenario may call.
set -o pipefail

# listen NAME ARGS...: starts a drain, and returns once it is attached.
listen() {
  drain --ready-file "$1.ready" "${@:2}" >"$1.out" &
  local pid=$!
  echo "$pid" >"$1.pid"
  while [[ ! -e $1.ready ]]; do
    kill -0 "$pid" 2>/dev/null || [[ -e $1.ready ]] || return 1
    sleep 0.05
  done
}

# heard NAME: waits for that drain to end, and prints its output.
heard() {
  wait "$(<"$1.pid")" || return
  cat "$1.out"
}

# Keeps the content of each message in the classic form.
bodies() {
  sed -nE "s/^.*content='(.*)'\)\$/\1/p"
}

# fails COMMAND...: succeeds if COMMAND fails, says why on standard error, and prints nothing else.
fails() {
  ! "$@" >fails.out 2>fails.err && [[ -s fails.err && ! -s fails.out ]]
}
