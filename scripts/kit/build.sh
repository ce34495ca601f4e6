#!/bin/bash
# Usage: build.sh BUILD. Leaves BUILD/dist/bipole-gpu-kit.tar.gz, with the wheel's libraries and compiler.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
command -v nvcc >/dev/null || { echo "The kit needs nvcc on the PATH." >&2 && exit 1; }
mkdir -p "$1/wheel" "$1/kit" "$1/dist"
build=$(realpath "$1")
work=$build/wheel
export PYTHON_VERSION=${PYTHON_VERSION:-3.12}
"$project/scripts/wheel/libraries.sh" "$work"
source "$project/scripts/wheel/toolchain.sh"
cd "$project"

tools=$work/kit-tools-$version
[[ -d $tools ]] || "$python" -m venv "$tools"
"$tools/bin/pip" install --quiet patchelf 'nanobind==3.1.0'
host=$build/kit/host
cmake -S . -B "$host" -DBIPOLE_KIT=ON -DBIPOLE_CUDA=OFF -DBIPOLE_PYTHON=ON -DPython_EXECUTABLE="$tools/bin/python" \
  -DCMAKE_IGNORE_PREFIX_PATH=/usr
cmake --build "$host" --parallel "$(nproc)" --target bipole_command bipole_batch table _core

# The objects of an earlier kit are kept, so only what has changed is compiled again.
kit=$build/kit/bipole-gpu-kit
mkdir -p "$kit/objects"
find "$kit" -mindepth 1 -maxdepth 1 ! -name objects -exec rm -rf {} +
mkdir -p "$kit/lib" "$kit/source/vendor"
cp -rL kit/. LICENSE "$host/bin" "$host/python" "$prefix/licences" "$kit"
cp docs/gpu.md "$kit/README.md"
cp --parents -t "$kit" bench/{common,annarchy_field,equations,gradients,rival*}.py bench/*_models/*.py bench/models/*.toml tests/reference/*.py data/examples/neural-field.toml
cp --parents -r -t "$kit/source" kernels/{cuda,cells} src/runtime include
cp -rL /usr/include/Random123 "$kit/source/vendor"
for package in googletest libstdc++6; do cp "/usr/share/doc/$package/copyright" "$kit/licences/$package.txt"; done

# Every library that the programs load, but for those of the system itself.
LD_LIBRARY_PATH=$prefix/lib:$work/compiler/lib ldd "$host/bin/bipole" |
  awk -v build="$build/" 'index($3, build) == 1 && $1 !~ /^libz[.]/ { print $3 }' | xargs cp -L -t "$kit/lib"
strip --strip-unneeded "$kit"/bin/* "$kit"/lib/* "$kit"/python/bipole/*.so
"$tools/bin/patchelf" --force-rpath --set-rpath '$ORIGIN' "$kit"/lib/*
"$tools/bin/patchelf" --force-rpath --set-rpath '$ORIGIN/../lib' "$kit"/bin/*
"$tools/bin/patchelf" --force-rpath --set-rpath '$ORIGIN/../../lib' "$kit"/python/bipole/*.so

find src/runtime include -name '*.h' | sort | xargs sha256sum >"$kit/objects/host.sums"
NVCC_CCBIN=$CXX bash "$kit/rebuild.sh"

[[ -f $build/kit/4k.h264 ]] ||
  (cd bench && "${PYTHON:-/usr/bin/python3}" -c 'import sys, host; host.make_clip(sys.argv[1], 30)' "$build/kit/4k.h264")
cp "$build/kit/4k.h264" "$kit"

archive=$build/dist/bipole-gpu-kit.tar.gz
tar -czf "$archive" -C "$build/kit" --exclude=__pycache__ --owner=0 --group=0 bipole-gpu-kit
ls -lh "$archive"
(($(stat -c %s "$archive") < 48 * 1024 * 1024)) || { echo "The kit has passed 48 MiB." >&2 && exit 1; }
