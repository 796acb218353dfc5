#!/usr/bin/env bash
# Get the programs that the tests talk to. Debian's server packages are unpacked into
# .venv/servers, not installed, so that no system service appears. npm's go into .venv/node. Tests
# whose program is still missing afterwards are skipped, and pytest names them.
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)/.venv/servers"
PATH="$root/usr/bin:$root/usr/sbin:$PATH:/usr/sbin"

missing() { # PROGRAM:PACKAGE...
  for pair in "$@"; do command -v "${pair%:*}" >/dev/null || echo "${pair#*:}"; done
}
mapfile -t servers < <(missing mosquitto:mosquitto influxd:influxdb \
  victoria-metrics:victoria-metrics socat:socat mbpoll:mbpoll)
mapfile -t tools < <(missing openssl:openssl chromium:chromium chromedriver:chromium-driver \
  systemd-analyze:systemd npm:npm)

fetch_node_packages() {
  local wanted folder="${root%/*}/node"
  wanted="$(dirname "$0")/node/package.json"
  if command -v npm >/dev/null && ! cmp -s "$wanted" "$folder/installed.json"; then
    mkdir -p "$folder"
    cp "$wanted" "$folder"
    npm install --prefix "$folder" --silent --no-audit --no-fund --ignore-scripts
    cp "$wanted" "$folder/installed.json"
  fi
}

((${#servers[@]} + ${#tools[@]})) || { fetch_node_packages; exit 0; }
command -v apt-get >/dev/null || { echo "Please install: ${servers[*]} ${tools[*]}"; exit 0; }

if ((EUID == 0)); then
  apt-get update -qq
  if ((${#tools[@]})); then
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${tools[@]}" >/dev/null
  fi
elif ((${#tools[@]})); then
  echo "For the remaining tests: sudo apt-get install ${tools[*]}"
fi
fetch_node_packages

if ((${#servers[@]})); then
  mapfile -t packages < <(apt-get install --simulate --no-install-recommends "${servers[@]}" |
    awk '$1 == "Inst" { print $2 }')
  downloads="$(mktemp -d)"
  trap 'rm -r "$downloads"' EXIT
  (cd "$downloads" && apt-get download -qq "${packages[@]}" 2>/dev/null)
  for package in "$downloads"/*.deb; do dpkg-deb --extract "$package" "$root"; done
fi
