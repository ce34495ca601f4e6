#!/bin/bash
# Usage: demo.sh BUILD [VIDEO]. Without a video it renders a scene with known motion and scores the flow.
set -euo pipefail
bipole=$1/bipole demo=$1/demo video=${2:-}

if [[ -n $video ]]; then
  "$bipole" run motion -o "$demo/out" --force -- "$video"
  exec "$bipole" run segment -o "$demo/segment" --force -- "$video"
fi
"$bipole" stimulus scene --size 640x360 --frames 24 -o "$demo/scene" --force
"$bipole" run motion "$demo/scene" --save flow,preview -o "$demo/out" --force
"$bipole" score "$demo/out/flow" "$demo/scene/truth"
"$bipole" stimulus scene --size 640x360 --frames 24 --set objects=1 --set speed=8 --seed 3 -o "$demo/object" --force
"$bipole" run segment "$demo/object" -o "$demo/segment" --force
