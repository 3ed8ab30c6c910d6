#!/usr/bin/env bash
# Builds the Debian package from a copy of the source, as debian/ has to be at its top.
# Usage: build_package.sh OUTPUT_FOLDER. `./run package` installs what it needs and calls this.
set -euo pipefail
umask 022

mkdir -p "$1"
OUTPUT=$(realpath "$1")
WORK=$(mktemp -d)
readonly OUTPUT WORK SOURCE=$WORK/chamberd
trap 'rm -rf "$WORK"' EXIT
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

version=$(sed -n 's/^project(chamberd VERSION \([0-9.]*\) .*/\1/p' CMakeLists.txt)
maintainer="${DEBFULLNAME:-Local build} <${DEBEMAIL:-nobody@localhost}>"
# With the commit's time, a commit always gives the same bytes.
built=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}

mkdir "$SOURCE"
cp -R CMakeLists.txt README.md config docs drivers gateway config/packaging/debian "$SOURCE"
cd "$SOURCE"
control=$(<debian/control)
printf '%s\n' "${control/@MAINTAINER@/"$maintainer"}" >debian/control
cat >debian/changelog <<END
chamberd ($version) unstable; urgency=medium

  * Built from the source with ./run package.

 -- $maintainer  $(date --utc --rfc-email --date="@$built")
END

export DEB_BUILD_OPTIONS="terse ${DEB_BUILD_OPTIONS:-}"
# The built-in dependency is build-essential, which would add a C++ compiler.
dpkg-buildpackage --build=binary --no-sign --ignore-builtin-builddeps

rm -f "$OUTPUT"/chamberd{,-dbgsym}_*.deb
mv "$WORK"/*.deb "$OUTPUT"
ls "$OUTPUT"/chamberd_*.deb
