#!/usr/bin/env bash
# Reads scanback's exports with other people's readers. Needs Python 3 with venv; installs the rest.
set -euo pipefail
cd "$(dirname "$0")/.."

tools="${CARGO_TARGET_DIR:-target}/interop"
[ -x "$tools/bin/pip" ] || python3 -m venv "$tools"
"$tools/bin/pip" install --quiet --disable-pip-version-check --requirement tests/interop/requirements.txt

"$tools/bin/ruff" check --no-cache tests/interop
"$tools/bin/ruff" format --no-cache --check --line-length 110 tests/interop
cargo build --workspace --locked
SCANBACK="${CARGO_TARGET_DIR:-$PWD/target}/debug/scanback" "$tools/bin/python" -B -m unittest discover tests/interop
