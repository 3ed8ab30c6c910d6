#!/usr/bin/env bash
# Unpacks promtool from Debian's prometheus package into build/promtool. Installing that package
# would also start a Prometheus server that listens on every interface.
set -euo pipefail

folder=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../../build/promtool
if command -v promtool >/dev/null || [[ -x $folder/promtool ]]; then
    exit 0
fi

echo "==> Unpacking promtool from Debian's prometheus package into build/promtool" >&2
mkdir -p "$folder"
cd "$folder"
apt-get download -qq prometheus
dpkg-deb --fsys-tarfile prometheus_*.deb | tar --extract ./usr/bin/promtool
mv usr/bin/promtool .
rm -r usr prometheus_*.deb
