#!/bin/bash
# Usage: rebuild.sh [CHECKOUT]. Compiles the CUDA sources that have changed, in the kit's source/ or in a checkout, and
# links lib/libbipole_cuda.so again. ARCHITECTURE chooses another GPU than sm_90.
set -euo pipefail
kit=$(dirname "$(realpath "$0")")
cd "${1:-$kit/source}"
export objects=$kit/objects
export flags="-std=c++20 -O3 -DNDEBUG --ftz=true -arch=${ARCHITECTURE:-sm_90} -lineinfo -Xcompiler=-fPIC"
export CPATH=$kit/source/vendor

if ! sha256sum --check --quiet "$objects/host.sums"; then
  echo "The kit's programs were compiled with other versions of these headers. Make a new kit." >&2
  exit 1
fi

# Beside each object are its flags, and the checksums of our files that went into it.
is_current() {
  [[ $(cat "$1.flags" 2>/dev/null) == "$flags" ]] && sha256sum --check --status "$1.sums" 2>/dev/null
}
compile() {
  local object=$objects/$(basename "$1")
  is_current "$object" && return
  echo "Compiling $1"
  rm -f "$object.flags"
  nvcc $flags -I. -Isrc -Iinclude -DBIPOLE_CUDA_LIBRARIES='"/usr/local/cuda/lib64"' -MMD -MF "$object.d" -c "$1" -o "$object.o"
  tr -s ' \\' '\n' <"$object.d" | grep -E '^(\./)?(kernels|src|include)/' | sort -u | xargs sha256sum >"$object.sums"
  rm "$object.d"
  echo "$flags" >"$object.flags"
}
export -f is_current compile

sources=(kernels/cuda/*.cu kernels/cuda/*_loader.cpp kernels/cuda/generated/*.cpp)
printf '%s\n' "${sources[@]}" | xargs -P "$(nproc)" -n 1 bash -euo pipefail -c 'compile "$0"'

linked=()
for source in "${sources[@]}"; do linked+=("$objects/$(basename "$source").o"); done
# The static CUDA runtime must not meet PyTorch's or CuPy's.
nvcc --shared --no-device-link "${linked[@]}" -Xlinker=--exclude-libs,ALL,-soname,libbipole_cuda.so -o "$objects/new.so"
mv "$objects/new.so" "$kit/lib/libbipole_cuda.so"
echo "Linked lib/libbipole_cuda.so"
