#!/bin/bash
# Usage: lint.sh BUILD. Formatting and static checks of all C++ and Python.
set -euo pipefail
build=$1
sources() { git ls-files -co --exclude-standard "$@"; }

sources '*.h' '*.cpp' '*.cu' | xargs clang-format --dry-run -Werror

# The CUDA sources are checked as the emulator compiles them; one instruction set stands for all.
{ sources '*.cpp' | grep -v '^kernels/cuda/'; sources '*.cu' | sed "s|.*/\(.*\)cu$|$build/tests/emulated/\1cpp|"; } |
  xargs -P "$(nproc)" -n 2 clang-tidy -p "$build" --quiet --config-file=.clang-tidy \
    --extra-arg=-Wcomma --extra-arg=-DHWY_COMPILE_ONLY_STATIC --extra-arg=-Wno-unused-command-line-argument 2>&1 |
  { grep -v 'warnings\? generated' || true; }
clang-tidy --quiet kernels/cuda/absent.cpp -- -std=c++20 -Iinclude -Isrc 2>/dev/null

"$build/venv/bin/ruff" check --no-cache .
"$build/venv/bin/ruff" format --no-cache --check .
"$build/venv/bin/mypy" --cache-dir "$build/mypy"
