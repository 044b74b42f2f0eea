# Shared by the peer scripts: argument and package checks, state directory, server lifetime.
set -euo pipefail
support=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
server=

die() { echo "${0##*/}: $2" >&2; exit "$1"; }

# usage: print the calling script's leading comment and fail.
usage() { sed -n '2,/^[^#]/s/^# \?//p' "$0" >&2; exit 64; }

# need PACKAGE...: exit 2 naming the Debian packages that are not installed.
need() {
  local name missing=()
  for name in curl "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed ]] || missing+=("$name")
  done
  ((${#missing[@]} == 0)) || die 2 "missing Debian packages: ${missing[*]}"
}

# begin PORT: set $port, $origin and $state, a fresh directory removed on exit.
begin() {
  [[ $1 =~ ^[1-9][0-9]{0,4}$ ]] || usage
  port=$1 origin=http://127.0.0.1:$1
  if (: <"/dev/tcp/127.0.0.1/$port") 2>/dev/null; then die 1 "port $port is in use"; fi
  state=$(mktemp -d -t "lab-${0##*/}.XXXXXX")
  trap finish EXIT
  trap 'exit 0' TERM INT HUP
}

finish() {
  trap '' TERM INT HUP
  if [[ $server ]]; then
    kill -TERM -- "-$server" 2>/dev/null || true
    for _ in {1..50}; do kill -0 "$server" 2>/dev/null || break; sleep 0.1; done
    kill -KILL -- "-$server" 2>/dev/null || true
  fi
  rm -rf "$state"
}

# serve URL PROBE_URL COMMAND...: run COMMAND, print "ready URL" once PROBE_URL answers, then wait.
# COMMAND gets its own process group: PHP's workers outlive their parent, and Apache signals its whole group.
serve() {
  local url=$1 probe=$2 deadline=$((SECONDS + 60))
  shift 2
  setsid "$@" </dev/null >&2 &
  server=$!
  until curl -qfs --noproxy '*' --max-time 5 -o /dev/null "$probe"; do
    kill -0 "$server" 2>/dev/null || die 1 "the server exited during startup"
    ((SECONDS < deadline)) || die 1 "no good answer from $probe"
    sleep 0.1
  done
  echo "ready $url"
  wait "$server" || true
  die 1 "the server exited"
}
