#!/bin/bash
# Usage: bare-root.sh FOLDER, as root. Makes a system like a bare GPU machine's: a compiler, NVIDIA's profiler and
# sanitizer, Python 3.12 with JAX and PyTorch, and none of bipole's libraries.
set -euo pipefail
root=$1
if [[ ! -x $root/usr/bin/g++ ]]; then
  # shellcheck disable=SC2016
  read -r mirror suite < <(apt-get indextargets --format '$(REPO_URI) $(CODENAME)' 'Origin: Debian' 'Label: Debian' | grep -v -- '-[a-z]*$' | sort -u)
  debootstrap --variant=minbase --include=g++ "$suite" "$root" "$mirror" >"$root.log"
fi
[[ -x $root/opt/tools/bin/python3 ]] ||
  micromamba create --yes -p "$root/opt/tools" --relocate-prefix /opt/tools -c conda-forge python=3.12 numpy scipy \
    'jaxlib=*=cpu*' jax pytorch-cpu cuda-version=13 cuda-sanitizer-api nsight-compute >>"$root.log"
