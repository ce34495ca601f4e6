#!/bin/bash
# Usage: try.sh BUILD [CLIP], as root. Runs every step of the kit in a bare root, on the CPU or on emulated CUDA, so that
# no slip is first found on a GPU.
set -euo pipefail
build=$(realpath "$1")
root=$build/kit/bare
"$(dirname "$0")/bare-root.sh" "$root"
rm -rf "$root/trial"
mkdir -p "$root/trial/emulated" "$root/usr/local/cuda"
tar -xzf "$build/dist/bipole-gpu-kit.tar.gz" -C "$root/trial"
if [[ -n ${2:-} ]]; then
  cp "$2" "$root/trial/clip.${2##*.}"
else
  ffmpeg -v error -f lavfi -i testsrc2=320x180:d=0.2 "$root/trial/clip.mp4"
fi

emulated=$root/trial/emulated
c++ -shared -fsanitize=address,alignment -Wl,--whole-archive "$build/tests/libemulated_cuda.a" -Wl,--no-whole-archive \
  -lboost_context -lfftw3f -Wl,-rpath,'$ORIGIN' -o "$emulated/libbipole_cuda.so"
ldd "$emulated/libbipole_cuda.so" | awk '/libboost|libfftw/ { print $3 }' | xargs cp -L -t "$emulated"

cat >"$root/trial/run.sh" <<'INSIDE'
set -eu
cd /trial
kit() { bash bipole-gpu-kit/run.sh "$@" --small --limit 1800 --clip clip.* 2>/dev/null; }
# fails_with TEXT RESULTS STEP...
fails_with() { if kit "${@:2}"; then exit 1; fi && grep -q "$1" "$2/summary.md"; }

echo "With no GPU:" && fails_with "no usable GPU" none

echo "After a change to one file:"
echo "// changed" >>bipole-gpu-kit/source/kernels/cuda/pool.cu
time bash bipole-gpu-kit/rebuild.sh
fails_with "no usable GPU" rebuilt

echo "On the CPU:" && kit cpu --backend cpu && kit cpu-further launches files --backend cpu

echo "NVIDIA's tools must take their options, and then miss the driver:"
fails_with FAILS tools memcheck racecheck profile --backend cpu
grep -q "before first instrumented API call" tools/log.txt
grep -q "failed to connect to the CUDA driver" tools/log.txt

echo "On emulated CUDA:"
cp emulated/* bipole-gpu-kit/lib
export ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD="$(g++ -print-file-name=libasan.so) /trial/bipole-gpu-kit/lib/libstdc++.so.6"
kit emulated-results table check clip
INSIDE
toolkit=$(nvcc --dryrun -E -x cu /dev/null 2>&1 | sed -n 's/^#\$ TOP=//p')
# The mounts end with their namespace.
unshare --mount sh -c "mount -t proc proc '$root/proc' && mount --rbind /dev '$root/dev' &&
  mount --bind '$toolkit' '$root/usr/local/cuda' &&
  exec env -i HOME=/tmp PATH=/opt/tools/bin:/usr/bin:/usr/sbin:/usr/local/cuda/bin chroot '$root' bash /trial/run.sh"
echo "Every step of the kit has run."
