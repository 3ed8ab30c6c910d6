#!/bin/bash
# Succeeds if the gateway answers /healthz. Bash can ask by itself, which keeps curl out of the image.
set -u
trap '' PIPE # Docker knows no status but 0 and 1.

readonly PORT=${CHAMBERD_HTTP_PORT:-8570}

if ! exec 3<>"/dev/tcp/127.0.0.1/$PORT"; then
    echo "Nothing listens on port $PORT. Is that the port of the configuration's http.listen?"
    exit 1
fi
printf 'GET /healthz HTTP/1.0\r\nHost: 127.0.0.1:%s\r\n\r\n' "$PORT" >&3
if ! read -r -t 4 _ status _ <&3 || [[ $status != 200 ]]; then
    echo "/healthz gave ${status:-no answer}. Does http.read_from allow 127.0.0.1?"
    exit 1
fi
