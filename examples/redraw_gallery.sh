#!/bin/bash
# Redraws docs/pictures by running the commands of docs/gallery.md. With a word, only those that hold it.
# Set ECOC to use a program that is already built.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ -z ${ECOC:-} ]]; then
    cargo build --release
    ECOC=target/release/ecoc
fi

# Without -r, read joins a line that ends in a backslash to the next.
# shellcheck disable=SC2162
while read line; do
    if [[ $line == "ecoc "*"--plot docs/pictures/"* && $line == *"${1:-}"* ]]; then
        read -ra words <<<"$line"
        echo "${words[*]}"
        "$ECOC" "${words[@]:1}" >/dev/null
    fi
done <docs/gallery.md
