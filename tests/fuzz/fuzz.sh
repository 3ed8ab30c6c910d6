#!/usr/bin/env bash
# fuzz.sh BUILD SECONDS [TARGET]...: runs each target, or all, for that long. See `./run fuzz`.
set -euo pipefail

readonly build=$1 seconds=$2
shift 2

# Jansson is not instrumented, so the fuzzer cannot find keys by itself. It gets our short strings.
write_dictionary() {
    cat tests/fuzz/json.dict
    grep -rhoE --include='*.c' '"[a-z0-9_/-]{2,32}"' gateway/{config,json,profile} drivers/{.,ezt430,ezt570,f4}/*.c |
        sort -u
}

fuzz() {
    local target=$1 work=$build/work/$1 examples=() options=()
    case $target in
    config) examples=(config/*.json config/demo/*.json) ;;
    profile_json) examples=(config/profiles/*.json) ;;
    esac
    case $target in
    command | config | profile_json) options=(-dict="$build/work/words.dict") ;;
    esac
    mkdir -p "$work/corpus"
    cp tests/fuzz/seeds/"$target"/* "${examples[@]}" "$work/corpus"
    if ! "$build/bin/fuzz_$target" -max_total_time="$seconds" -timeout=60 -use_value_profile=1 \
        -seed="${FUZZ_SEED:-0}" -artifact_prefix="$work/" "${options[@]}" \
        "$work/corpus" >"$work/log" 2>&1; then
        grep -av '^#[0-9]' "$work/log" | tail -n 60
        printf '%s: FAILED; give the input named above to %s to see it again\n' \
            "$target" "$build/bin/fuzz_$target"
        return 1
    fi
    printf '%s: %s\n' "$target" "$(tail -n 1 "$work/log")"
}

targets=("$@")
if (($# == 0)); then
    targets=(tests/fuzz/seeds/*)
fi
mkdir -p "$build/work"
write_dictionary >"$build/work/words.dict"
for each in "${targets[@]##*/}"; do
    if [[ ! -d tests/fuzz/seeds/$each ]]; then
        printf 'There is no target "%s"; each has a folder in tests/fuzz/seeds\n' "$each" >&2
        exit 2
    fi
    fuzz "$each"
done
