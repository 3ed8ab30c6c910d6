#!/usr/bin/env bash
# Installs the Node-RED that the tests run into build/node-red, unless it is there already.
set -euo pipefail

readonly VERSION=4.1.18

cd "$(dirname "${BASH_SOURCE[0]}")/../.."
readonly FOLDER=build/node-red
if [[ -f $FOLDER/installed && $(<"$FOLDER/installed") == "$VERSION" ]]; then
    exit 0
fi

printf '==> Installing with npm: node-red %s, into %s\n' "$VERSION" "$FOLDER" >&2
rm -rf "$FOLDER"
mkdir -p "$FOLDER"
npm install --prefix "$FOLDER" --no-package-lock --ignore-scripts --omit=optional --no-audit \
    --no-fund --no-update-notifier --loglevel=error "node-red@$VERSION"
echo "$VERSION" >"$FOLDER/installed"
