#!/bin/bash
# Installs the committed state with pip, from its git URL and from a wheel, into new environments, and uses both.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

use() {
  "$1/bin/bipole" stimulus scene --size 96x64 --frames 3 -o "$1/scene"
  "$1/bin/bipole" run motion "$1/scene" --preset fast --save flow -o "$1/out"
  "$1/bin/python" - "$1" <<'PYTHON'
import sys, bipole, numpy as np
flow = bipole.run("motion", f"{sys.argv[1]}/scene", preset="fast").flow
assert np.array_equal(flow[1].ravel(), np.fromfile(f"{sys.argv[1]}/out/flow/000001.flo", "<f4", offset=12))
print(f"{sys.argv[1]}: bipole {bipole.__version__} works")
PYTHON
}

for environment in from-git from-wheel; do "${PYTHON:-python3}" -m venv $environment; done
from-git/bin/pip install --quiet "git+file://$root"
use from-git
from-git/bin/pip wheel --quiet --no-deps -w wheels "git+file://$root"
from-wheel/bin/pip install --quiet wheels/bipole-*.whl
use from-wheel
