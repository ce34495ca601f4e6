#!/bin/bash
# Usage: test.sh BUILD. Runs the tests of reading, scoring and previews against the wheel, whose libraries are its own.
set -euo pipefail
work=$(realpath "$1")/wheel
source "$(dirname "$0")/toolchain.sh"
tested=$work/tested
rm -rf "$tested"
"$python" -m venv "$tested"
"$tested/bin/pip" install --quiet --no-index --no-deps --find-links "$1/dist" bipole
"$tested/bin/pip" install --quiet pytest numpy scipy pillow tifffile
BIPOLE_BUILD=$tested/bin "$tested/bin/pytest" tests/cli/test_{reading,pictures,truths,clips,previews,score}.py
