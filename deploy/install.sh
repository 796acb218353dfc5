#!/usr/bin/env bash
# Install or upgrade Sunwitness on Raspberry Pi OS or Debian, from this checkout:
#     sudo deploy/install.sh
# It may be run any number of times. The configuration and the data are never replaced.
set -euo pipefail

source_dir="$(cd "$(dirname "$0")/.." && pwd)"
opt=/opt/sunwitness etc=/etc/sunwitness state=/var/lib/sunwitness
fail() { echo "Error: $*" >&2; exit 1; }

((EUID == 0)) || fail "run this with sudo."
packages=(python3-venv tzdata)
# On 32-bit Raspberry Pi OS, numpy's wheel does not bring its own BLAS.
[[ $(dpkg --print-architecture) != armhf ]] || packages+=(libopenblas0-pthread)
for package in "${packages[@]}"; do
  if [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}"
    break
  fi
done
/usr/bin/python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
  fail "Python 3.11 or newer is needed: Debian 12 or Raspberry Pi OS Bookworm, or later."

id sunwitness &>/dev/null ||
  useradd --system --user-group --home-dir "$state" --shell /usr/sbin/nologin sunwitness
usermod --append --groups dialout sunwitness
[[ ${SUDO_USER:-root} == root ]] || usermod --append --groups sunwitness "$SUDO_USER"
install -d -m 755 "$opt"
install -d -m 2770 -o sunwitness -g sunwitness "$state"
install -d -m 2750 -o root -g sunwitness "$etc"

# Build beside the running release, so that a failure leaves that one in place.
new="$(mktemp -d "$opt/release-XXXXXX")"
trap 'rm -rf "$new"' EXIT
chmod 755 "$new"
wanted="$source_dir"
if grep -qs opcua "$etc/plant.toml"; then wanted+="[opcua]"; fi
(umask 022 && /usr/bin/python3 -m venv "$new" && "$new/bin/pip" install --quiet "$wanted")
"$new/bin/python" -c 'import numpy' || fail "numpy does not load. Nothing was changed."
previous="$(readlink "$opt/current" || true)"
if [[ -e $etc/plant.toml ]]; then
  "$new/bin/sunwitness" check -c "$etc/plant.toml" || fail "nothing was changed."
  if [[ -n $previous && -e $state/sunwitness.db ]]; then
    rm -f "$state/before-upgrade.db.new"
    runuser -u sunwitness -- "$previous/bin/sunwitness" backup -c "$etc/plant.toml" \
      --state "$state" "$state/before-upgrade.db.new" >/dev/null || fail "nothing was changed."
    mv "$state/before-upgrade.db.new" "$state/before-upgrade.db"
  fi
fi
ln -sfn "$new" "$opt/current"
trap - EXIT
for release in "$opt"/release-*; do
  [[ $release == "$new" || $release == "$previous" ]] || rm -rf "$release"
done

cat >/usr/local/bin/sunwitness <<WRAPPER
#!/bin/sh
# With the installed plant, use the daemon's state and keep its files writable for it.
if [ -z "\${SUNWITNESS_CONFIG:-}" ] && [ ! -e sunwitness.toml ]; then
  case " \$* " in
    *" -c"* | *" --config"* | " init "*) ;;
    *) export SUNWITNESS_STATE="\${SUNWITNESS_STATE:-$state}"; umask 007 ;;
  esac
fi
exec $opt/current/bin/sunwitness "\$@"
WRAPPER
chmod 755 /usr/local/bin/sunwitness
install -D -m 644 "$source_dir/deploy/sunwitness.service" /etc/systemd/system/sunwitness.service

if [[ ! -e $etc/plant.toml ]]; then
  echo "Installed. Write $etc/plant.toml (sudo sunwitness init -c $etc/plant.toml),"
  echo "try it with 'sunwitness probe', and run this script again to start the service."
elif [[ -d /run/systemd/system ]]; then
  systemctl daemon-reload
  systemctl enable --quiet sunwitness
  systemctl restart sunwitness
  echo "Sunwitness is running. See 'sunwitness status' and 'journalctl -u sunwitness'."
else
  echo "Installed. systemd is not running here, so the service was not started."
fi
