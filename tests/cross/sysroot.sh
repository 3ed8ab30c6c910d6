#!/usr/bin/env bash
# Unpacks Debian's packages for another architecture, with all that they depend on, into a folder.
# apt keeps its state in that folder too, so this machine's own packages are left as they are.
# Usage: sysroot.sh FOLDER ARCHITECTURE PACKAGE...
set -euo pipefail

SYSROOT=$(realpath -m "$1")
readonly SYSROOT ARCHITECTURE=$2 PACKAGES=("${@:3}") STATE=$SYSROOT/apt

foreign_apt() {
    apt-get -qq -o APT::Architecture="$ARCHITECTURE" -o APT::Architectures="$ARCHITECTURE" \
        -o Dir::State="$STATE" -o Dir::State::status="$STATE/status" -o Dir::Cache="$STATE" \
        -o APT::Sandbox::User="$(id -un)" -o Acquire::Languages=none "$@"
}

if [[ $(cat "$SYSROOT/unpacked" 2>/dev/null) == "${PACKAGES[*]}" ]]; then
    exit 0
fi
echo "==> Unpacking for $ARCHITECTURE into $1: ${PACKAGES[*]}" >&2
mkdir -p "$STATE"/{lists,archives}/partial
touch "$STATE/status"
foreign_apt update
foreign_apt install --download-only --yes --no-install-recommends "${PACKAGES[@]}"
for package in "$STATE"/archives/*.deb; do
    dpkg-deb --extract "$package" "$SYSROOT"
done
rm -r "$STATE"

# An absolute link would lead out of the folder, to this machine's own files.
find "$SYSROOT" -type l -lname '/*' ! -lname "$SYSROOT/*" -print0 |
    while IFS= read -r -d '' link; do
        ln -sfn "$SYSROOT$(readlink "$link")" "$link"
    done
echo "${PACKAGES[*]}" >"$SYSROOT/unpacked"
