#!/bin/bash
# Usage: try.sh BUILD, as root. Installs the wheel in a bare Debian that has only Python, and follows the tutorials there.
set -euo pipefail
project=$(git rev-parse --show-toplevel)
root=$(realpath "$1")/wheel/bare
if [[ ! -x $root/usr/bin/python3 ]]; then
  # shellcheck disable=SC2016
  read -r mirror suite < <(apt-get indextargets --format '$(REPO_URI) $(CODENAME)' 'Origin: Debian' 'Label: Debian' | grep -v -- '-[a-z]*$' | sort -u)
  debootstrap --variant=minbase --include=python3,python3-venv "$suite" "$root" "$mirror" >"$root.log"
fi
rm -rf "$root/trial"
mkdir -p "$root/trial/wheels"
"${PYTHON:-python3}" -m venv "$root.tools"
"$root.tools/bin/pip" download --quiet --dest "$root/trial/wheels" "$1"/dist/bipole-*.whl
"${PYTHON:-python3}" "$project/scripts/manual/tutorials.py" "$root/trial/tutorials"
ffmpeg -v error -f lavfi -i testsrc2=640x360:d=0.4 "$root/trial/clip.mp4"

cat >"$root/trial/run.sh" <<'INSIDE'
set -eux
cd /trial
python3 -m venv environment
. environment/bin/activate
pip install --quiet --no-index --find-links wheels bipole
bipole run motion clip.mp4 -o flow
bipole run segment clip.mp4 -o outlined
bipole check --size 64
for tutorial in tutorials/*/; do (cd "$tutorial" && bash -e steps.sh); done
INSIDE
# The mount ends with its namespace.
unshare --mount sh -c "mount -t proc proc '$root/proc' && exec env -i PATH=/usr/bin:/usr/sbin chroot '$root' bash /trial/run.sh"
echo "The wheel stands alone."
