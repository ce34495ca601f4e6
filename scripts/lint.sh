#!/bin/bash
# Usage: lint.sh BUILD. Formatting and static checks of all C++ and Python.
set -euo pipefail
build=$1
sources() { git ls-files -co --exclude-standard "$@"; }

sources '*.h' '*.cpp' '*.cu' | xargs clang-format --dry-run -Werror

# The units that the build compiles. The CUDA sources are checked as the emulator has them, and one instruction set
# stands for all.
sed -n 's|^ *"file": "\(.*\)",\?$|\1|p' "$build/compile_commands.json" | sort -u |
  grep -vE '[.]cu$|/(translated|mutants|nanobind)/' |
  xargs -P "$(nproc)" -n 1 clang-tidy -p "$build" --quiet --config-file=.clang-tidy \
    --extra-arg=-Wcomma --extra-arg=-DHWY_COMPILE_ONLY_STATIC --extra-arg=-Wno-unused-command-line-argument 2>&1 |
  { grep -v 'warnings\? generated' || true; }
clang-tidy --quiet kernels/cuda/absent.cpp -- -std=c++20 -Iinclude -Isrc 2>/dev/null

"$build/venv/bin/ruff" check --no-cache .
"$build/venv/bin/ruff" format --no-cache --check .
"$build/venv/bin/mypy" --cache-dir "$build/mypy"
