#!/usr/bin/env bash
# Writes a man page for each program and each command of chamberctl, from its --help.
# Usage: man_pages.sh FOLDER_OF_PROGRAMS OUTPUT_FOLDER
set -euo pipefail

readonly PROGRAMS=$1 OUTPUT=$2
HERE=$(dirname "${BASH_SOURCE[0]}")
VERSION=$("$PROGRAMS/chamberd" --version)
DATE=$(date --utc --date="@${SOURCE_DATE_EPOCH:-$(date +%s)}" +%F)
readonly HERE VERSION DATE

# write_page COMMAND SEE_ALSO [SUMMARY]
write_page() {
    local words
    read -ra words <<<"$1"
    "$PROGRAMS/${words[0]}" "${words[@]:1}" --help |
        awk -v command="$1" -v see_also="$2" -v summary="${3:-}" -v version="$VERSION" \
            -v date="$DATE" -f "$HERE/help_to_man.awk" >"$OUTPUT/${1// /-}.1"
}

mkdir -p "$OUTPUT"
rm -f "$OUTPUT"/chamber*.1

commands=$("$PROGRAMS/chamberctl" --help | sed -En '/^Commands:$/,/^$/ s/^  (\S.*\S)  +/\1:/p')
command_pages=()
while IFS=: read -r name summary; do
    write_page "chamberctl $name" "chamberctl chamberd" "$summary"
    command_pages+=("chamberctl-${name// /-}")
done <<<"$commands"

write_page chamberctl "chamberd chambersim ${command_pages[*]}"
write_page chambersim "chamberd chamberctl"
write_page chamberd "chamberctl chambersim" # last, as the build takes it for all of them
