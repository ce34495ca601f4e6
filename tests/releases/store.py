"""Stores what a release writes and offers, for test_releases.py. Usage: store.py BUILD FOLDER

Run it once for each release that is to be held, with that commit's build. Never edit what it stored.
"""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import surface
from users_files import write_users_files

ENSEMBLES = {
    "coherence": "--set dots=10 --sweep coherence=0,0.1 --trials 60",
    "coherence-usual-sweep": "--params coherence.toml --trials 4",
    "figure-ground": "--preset fast --sweep coherence=0.5,1 --trials 2",
    "layers": "--sweep layers=2,7 --trials 4 --set size=24 --set frames=3",
    "popout": "--sweep contrast=12,40 --trials 2 --iterations 2",
    "contour": "--sweep length=2,4 --sweep wiring=recurrent,additive --trials 3 --iterations 20",
    "dots": "--sweep coherence=0.2,0.8 --trials 4 --set frames=12 --set size=24",
    "task.toml": "--trials 6 --trace",
}
MATCHES = {"task.toml": "--match subject.csv --free observer_noise,delay_ms --hold-out 0.3 --trials 4"}
RUNS = {
    "motion": "motion frames.npy --save flow,mt,preview",
    "texture": "texture frames.npy --frames 0:1 --preset photo --iterations 2 --save v1,v2,v4",
    "segment": "segment frames.npy --frames 0:1 --save boundaries",
    "clip": "models/motion-energy.toml clip.y4m --save opponent,preview",
    "own": "models/own.toml frames.npy --preset sharp --save v1,strength,carried,masks",
    "trial": "models/trial.toml frames.npy --save v1,evidence,choice,time",
    "circuit": "models/circuit.toml frames.npy --save v1,trace",
    "field": "models/neural-field.toml frames.npy --frames 0:1",
    "contour": "models/contour.toml frames.npy --save v1",
    "transparency": "models/transparency.toml frames.npy --preset dots --frames 0:2 --save histogram",
}
SHOWN = "motion transparency texture contour figure-ground segment neural-field motion-energy moving-figure".split()
SHOWN_EXPERIMENTS = "dots figure-ground layers popout".split()
# It takes seconds, and is interrupted once it has a checkpoint.
UNFINISHED = "run models/neural-field.toml long.npy --iterations 100000 --set tau=1000 --save u --backend cpu"


def mark_unfinished(folder, table, later_files):
    """As a kill leaves it: two thirds of the rows, the last one cut short."""
    rows = (folder / table).read_bytes()
    (folder / table).write_bytes(rows[: len(rows) * 2 // 3])
    for later in later_files:
        (folder / later).unlink(missing_ok=True)
    record = folder / "run.json"
    record.write_text(record.read_text().replace('"complete": true', '"complete": false'))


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

    for kind, names, flags in ("models", SHOWN, ""), ("experiments", SHOWN_EXPERIMENTS, "--trials"):
        (folder / kind).mkdir()
        for name in names:
            (folder / kind / f"{name}.toml").write_bytes(call(f"show {name} {flags}"))
            commands[f"{kind}/{name}.toml"] = f"params {kind}/{name}.toml {flags}".strip()
            (folder / kind / f"{name}.json").write_bytes(call(commands[f"{kind}/{name}.toml"] + " --json"))
    write_users_files(folder, bipole)

    noise = np.random.default_rng(0).integers(0, 256, (12, 16), np.uint8)
    np.save(folder / "frames.npy", [np.roll(noise, t, 1) for t in range(3)])
    header = b"YUV4MPEG2 W16 H12 F25:1 Ip Cmono\n"
    (folder / "clip.y4m").write_bytes(
        header + b"".join(b"FRAME\n" + f.tobytes() for f in np.load(folder / "frames.npy"))
    )
    for name, line in RUNS.items():
        commands[f"runs/{name}"] = f"run {line} --backend cpu"
        call(f"{commands[f'runs/{name}']} -o runs/{name}")
    call("stimulus dots --size 16x16 --frames 2 -o stimulus")

    np.save(folder / "long.npy", [np.roll(noise, t, 1) for t in range(6)])
    commands["unfinished/field"] = UNFINISHED
    call(f"{UNFINISHED} -o unfinished/field-whole")
    running = subprocess.Popen([build / "bipole", *UNFINISHED.split(), "-o", "unfinished/field"], cwd=folder)
    while running.poll() is None and not (folder / "unfinished/field/checkpoint.bin").exists():
        time.sleep(0.01)
    running.send_signal(signal.SIGINT)
    assert running.wait() == 130

    (folder / "coherence.toml").write_text("coherence = 0.3\n")
    for name, line in ENSEMBLES.items():
        ensemble = folder / "ensembles" / name
        experiment = name.removesuffix("-usual-sweep")
        commands[f"ensembles/{name}"] = f"trials {experiment} {line} --backend cpu"
        call(f"{commands[f'ensembles/{name}']} -o {ensemble}")
        (folder / "ensembles" / f"{name}.csv").write_bytes((ensemble / "trials.csv").read_bytes())
        mark_unfinished(ensemble, "trials.csv", ["fit.json", "curve.svg", "rt.svg"])
    for name, line in MATCHES.items():
        match = folder / "matches" / name
        commands[f"matches/{name}"] = f"trials {name} {line} --backend cpu"
        call(f"{commands[f'matches/{name}']} -o {match}")
        (match / "match.json").rename(folder / "matches" / f"{name}.json")
        (match / "best.toml").rename(folder / "matches" / f"best-{name}")
        mark_unfinished(match, "search.csv", ["curve.svg"])

    offered = {"commands": commands, "options": surface.options(build / "bipole"), "python": surface.signatures(bipole)}
    (folder / "release.json").write_text(json.dumps(offered) + "\n")


if __name__ == "__main__":
    main()
