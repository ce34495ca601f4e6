#!/bin/bash
# Installs the missing Debian or Ubuntu packages of the groups that are named.
set -euo pipefail

declare -A groups=(
  [build]="g++ make cmake pkg-config libfmt-dev libhwy-dev libavformat-dev libavcodec-dev libavutil-dev
           libswscale-dev libcli11-dev libtomlplusplus-dev nlohmann-json3-dev librandom123-dev
           libnlopt-dev libtiff-dev libheif-dev libpugixml-dev libmatio-dev tao-pegtl-dev libstb-dev
           fonts-dejavu-core ninja-build"
  [test]="libgtest-dev libgmock-dev librapidcheck-dev libboost-context-dev ffmpeg python3-pytest python3-numpy
          python3-scipy python3-pil python3-ipython dpkg-dev file libfftw3-dev openmpi-bin libheif-examples
          python3-tifffile chromium chromium-driver python3-selenium python3-torch python3-matplotlib"
  [python]="git python3-dev python3-venv"
  [wheel]="dpkg-dev meson nasm zlib1g-dev"
  [bare]="debootstrap ffmpeg"
  [neon]="g++-aarch64-linux-gnu qemu-user"
  [deb]="dpkg-dev file"
  [fuzz]="clang libclang-rt-dev"
  [bench]="python3-numpy python3-scipy python3-opencv time eatmydata"
  [studies]="python3-numpy python3-scipy python3-matplotlib"
  [lint]="git clang-format clang-tidy"
)

if ! command -v dpkg-query >/dev/null; then
  echo "This is not Debian or Ubuntu: install the libraries that $0 lists by hand." >&2
  exit 0
fi

installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]; }

missing=()
for group in "$@"; do
  for package in ${groups[$group]}; do installed "$package" || missing+=("$package"); done
done
if ((${#missing[@]} == 0)); then exit 0; fi

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
((EUID == 0)) || apt=(sudo "${apt[@]}")
echo "Installing: ${missing[*]}" >&2
"${apt[@]}" update || true
"${apt[@]}" install -y --no-install-recommends "${missing[@]}"
