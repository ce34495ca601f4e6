"""Stores what a release writes and offers, for test_releases.py. Usage: store.py BUILD FOLDER

Run it once for each format version, with the build of the commit that was released. Never edit what it stored.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import surface

ENSEMBLES = {
    "coherence": "--set dots=10 --sweep coherence=0,0.1 --trials 60",
    "coherence-usual-sweep": "--params coherence.toml --trials 4",
    "figure-ground": "--preset fast --sweep coherence=0.5,1 --trials 2",
    "layers": "--sweep layers=2,7 --trials 4 --set size=24 --set frames=3",
    "popout": "--sweep contrast=12,40 --trials 2 --iterations 2",
    "contour": "--sweep length=2,4 --sweep wiring=recurrent,additive --trials 3 --iterations 20",
}
RUNS = {
    "motion": "motion frames.npy --save flow,mt,preview",
    "texture": "texture frames.npy --frames 0:1 --preset photo --iterations 2 --save v1,v2,v4",
}


def main():
    build, folder = (Path(argument).resolve() for argument in sys.argv[1:])
    sys.path.insert(0, str(build / "python"))
    import bipole

    def call(line):
        return subprocess.run([build / "bipole", *line.split()], cwd=folder, capture_output=True, check=True).stdout

    (folder / "params").mkdir(parents=True)
    commands = {}
    for model, presets in bipole.presets().items():
        commands[f"params/{model}.toml"] = f"params {model} --preset {presets[0]}"
    commands["params/motion-paper.toml"] = "params motion --preset paper --set v1.gain=123 --attend 3,-1"
    commands["params/dots.toml"] = "params dots"
    commands["params/coherence.toml"] = "params coherence --trials"
    for name, line in commands.items():
        (folder / name).write_bytes(call(line))
    values = {model: {p: bipole.params(model, p) for p in presets} for model, presets in bipole.presets().items()}
    (folder / "presets.json").write_text(json.dumps(values) + "\n")

    noise = np.random.default_rng(0).integers(0, 256, (12, 16), np.uint8)
    np.save(folder / "frames.npy", [np.roll(noise, t, 1) for t in range(3)])
    for name, line in RUNS.items():
        commands[f"runs/{name}"] = f"run {line} --backend cpu"
        call(f"{commands[f'runs/{name}']} -o runs/{name}")
    call("stimulus dots --size 16x16 --frames 2 -o stimulus")

    # A kill leaves half of the rows, the last one cut short.
    (folder / "coherence.toml").write_text("coherence = 0.3\n")
    for name, line in ENSEMBLES.items():
        ensemble = folder / "ensembles" / name
        experiment = name.removesuffix("-usual-sweep")
        commands[f"ensembles/{name}"] = f"trials {experiment} {line} --backend cpu"
        call(f"{commands[f'ensembles/{name}']} -o {ensemble}")
        table = (ensemble / "trials.csv").read_bytes()
        (folder / "ensembles" / f"{name}.csv").write_bytes(table)
        (ensemble / "trials.csv").write_bytes(table[: len(table) * 2 // 3])
        for later in "fit.json", "curve.svg", "rt.svg":
            (ensemble / later).unlink(missing_ok=True)
        record = ensemble / "run.json"
        record.write_text(record.read_text().replace('"complete": true', '"complete": false'))

    offered = {"commands": commands, "options": surface.options(build / "bipole"), "python": surface.signatures(bipole)}
    (folder / "release.json").write_text(json.dumps(offered) + "\n")


if __name__ == "__main__":
    main()
