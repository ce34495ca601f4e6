#!/bin/bash
# Usage: build.sh BUILD. Leaves a manylinux wheel that stands alone in BUILD/dist.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
mkdir -p "$1/wheel"
work=$(realpath "$1/wheel")
"$here/libraries.sh" "$work"
source "$here/toolchain.sh"

tools=$work/tools-$version
[[ -d $tools ]] || "$python" -m venv "$tools"
"$tools/bin/pip" install --quiet auditwheel patchelf 'cmake>=3.26,<4' 'scikit-build-core>=0.11,<2' 'nanobind==3.1.0'
export PATH=$tools/bin:$PATH
export LDFLAGS="$LDFLAGS -static-libstdc++ -static-libgcc"

# From Python 3.12 on, the module uses only the stable ABI. An older Python gets a wheel of its own.
settings=(-Cwheel.py-api=cp312)

# One PTX serves all: it is assembled for the first GPU of each generation, and kept for those to come.
if command -v nvcc >/dev/null; then
  gpus=$(nvcc --list-gpu-code | grep -xE 'sm_(75|80|90|100|120)' | paste -sd,)
  settings+=(-Ccmake.define.CMAKE_CUDA_ARCHITECTURES=75-virtual)
  export CUDAFLAGS="--generate-code=arch=compute_75,code=[$gpus] -Xfatbin=-compress-all"
else
  echo "There is no nvcc on the PATH, so this wheel will have no CUDA back end." >&2
fi

rm -rf "$work/raw"
pip wheel --verbose --no-deps --no-build-isolation --wheel-dir "$work/raw" "$here/../.." "${settings[@]}" \
  -Cbuild-dir="$work/build-$version" -Ccmake.define.BIPOLE_LICENCES="$prefix/licences" \
  -Ccmake.define.CMAKE_IGNORE_PREFIX_PATH=/usr
LD_LIBRARY_PATH=$prefix/lib auditwheel repair --strip --plat "$platform" --wheel-dir "$1/dist" "$work"/raw/*.whl
ls -lh "$1"/dist/*.whl
