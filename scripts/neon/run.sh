#!/bin/bash
# Usage: run.sh FOLDER. Builds the table of operations for 64-bit ARM, and holds the NEON kernels to their twins under qemu.
set -euo pipefail
mkdir -p "$1/apt/partial" "$1/packages"
work=$(realpath "$1")
if [[ ! -d $work/root ]]; then
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o "Dir::State::Lists=$work/apt"
    -o Dir::State::status=/dev/null -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= -o APT::Sandbox::User="$(id -un)")
  "${apt[@]}" update || true
  (cd "$work/packages" && "${apt[@]}" download libhwy1 libhwy-dev libgtest-dev libgmock-dev)
  for package in "$work"/packages/*.deb; do dpkg-deb --extract "$package" "$work/root"; done
fi
libraries=$work/root/usr/lib/aarch64-linux-gnu
cmake -S "$(dirname "$0")" -B "$work/build" -G Ninja -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
  -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DLIBRARIES="$libraries"
cmake --build "$work/build" --parallel "$(nproc)"
qemu-aarch64 -L /usr/aarch64-linux-gnu -E "LD_LIBRARY_PATH=$libraries" "$work/build/table" --gtest_brief=1 --gtest_filter='*Operations.Cpu*'
