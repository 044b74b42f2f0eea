# Sourced by test/run and test/interop/run, in the root of the checkout. Installs only what is missing.

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

install_debian_packages() {
  local name absent=()
  command -v apt-get >/dev/null || return 0
  for name in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed ]] || absent+=("$name")
  done
  ((${#absent[@]} > 0)) || return 0
  echo "Installing Debian packages: ${absent[*]}"
  as_root test/install-packages "${absent[@]}"
}

node_is_recent() {
  node -e 'const [major, minor] = process.versions.node.split(".").map(Number);
    process.exit(major > 20 || (major === 20 && minor >= 19) ? 0 : 1)'
}

install_node() {
  command -v node >/dev/null && command -v npm >/dev/null || install_debian_packages nodejs npm
  node_is_recent && return
  # Debian 12 has Node 18. A newer one from npm serves this script alone, and leaves the system's in place.
  local folder=${XDG_CACHE_HOME:-$HOME/.cache}/ticketgate/node
  if [[ ! -x $folder/node_modules/.bin/node ]]; then
    echo "Node $(node --version) is older than 20.19: installing the npm package node@20 in $folder"
    npm install --prefix "$folder" --no-audit --no-fund node@20
  fi
  PATH=$folder/node_modules/.bin:$PATH
}

install_npm_packages() {
  npm ls --include=dev >/dev/null 2>&1 && return
  echo "Installing the npm packages in package-lock.json"
  npm ci --include=dev --ignore-scripts --no-audit --no-fund
}

# The peers in test/peers, and any further Debian packages that are named. It needs Node.
install_peers() {
  local packages
  packages=$(node --input-type=module -e 'import { PEERS } from "./test/peers/programs.js";
    console.log(...new Set(Object.values(PEERS).flatMap((peer) => peer.packages)))')
  install_debian_packages $packages "$@"
}
