#!/bin/bash
# Install geckodriver into .tools/browsers, from conda-forge. Debian has the browsers, but not this driver.
set -euo pipefail
folder="$(cd "$(dirname "$0")/../.." && pwd)/.tools/browsers"

if command -v geckodriver >/dev/null || [ -x "$folder/bin/geckodriver" ]; then
    exit 0
fi
if ! command -v micromamba >/dev/null; then
    echo "make test-browser needs geckodriver on PATH, or micromamba to install it." >&2
    exit 1
fi
micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge geckodriver
