"""How soon an edited model file runs, and the models as files beside the same as they were wired by hand."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from common import Bench, median_seconds, report

ROUNDS = 7
# Model, preset, size, frames, and the output that is read.
CASES = [
    ("texture", "paper", "270x270", 1, "none"),
    ("texture", "fast", "270x270", 1, "none"),
    ("texture", "photo", "1280x720", 1, "none"),
    ("contour", "video", "1280x720", 8, "orientation"),
    ("contour", "video-flow", "1280x720", 8, "orientation"),
    ("motion", "paper", "640x480", 6, "flow"),
    ("transparency", "video", "640x360", 6, "motions"),
    ("figure-ground", "paper", "128x128", 3, "none"),
    ("figure-ground", "fast", "128x128", 3, "none"),
]
TRIALS = [
    "contour --trials 300",
    "figure-ground --preset fast --trials 6",
    "figure-ground --preset fast --trials 40 --sweep coherence=0.8",
]


def from_edit_to_first_step(bench: Bench) -> None:
    """The whole command, from its start to its end, with one loop on one frame."""
    frame = bench.scene("640x480", 1)
    for name, options in ("neural-field", []), ("texture", ["--preset", "fast"]), ("texture", ["--preset", "paper"]):
        path = bench.folder / "edited.toml"
        path.write_text(bench.call("show", name, *options)["text"])
        seconds = median_seconds(partial(bench.run, str(path), frame, "--iterations", 1, "--save", "none"), 3)
        report(f"{' '.join([name, *options[1:]])}, 640x480: seconds from an edit to a result", seconds, at_most=1)


def against_release(bench: Bench, release: Bench) -> None:
    """The two take turns, and each figure is the median of the rounds' ratios."""
    for model, preset, size, frames, saved in CASES:
        source = bench.scene(size, frames)
        rounds = [
            [each.run(model, source, "--preset", preset, "--save", saved) for each in (bench, release)]
            for _ in range(ROUNDS)
        ]
        name = f"{model} {preset}, {size}, over the release"
        for part, meaning in ("model", "the model's time"), ("total", "time with set-up"):
            ratio = median(ours["seconds"][part] / theirs["seconds"][part] for ours, theirs in rounds)
            report(f"{name}: {meaning}", ratio, at_most=1.1)
        ratio = median(ours["peak_bytes"] / theirs["peak_bytes"] for ours, theirs in rounds)
        report(f"{name}: peak memory", ratio, at_most=1.1)

    def trials(each: Bench, options: list[str]) -> float:
        return median_seconds(
            partial(each.call, "trials", *options, "--backend", each.backend, "-o", each.out, "--force"), 1
        )

    for options in TRIALS:
        ratio = median(trials(bench, options.split()) / trials(release, options.split()) for _ in range(ROUNDS))
        report(f"trials {options}, over the release: the whole command", ratio, at_most=1.1)


def edited(bench: Bench) -> None:
    for model, preset, size, old, new in (
        ("motion", "paper", "640x480", "pos(pooled - ", "abs(pooled - "),
        ("transparency", "video", "640x360", "(decay + inhibition)", "(decay + inhibition^2)"),
    ):
        source, path = bench.scene(size, 6), bench.folder / "edited.toml"
        text = bench.call("show", model, "--preset", preset)["text"]

        def run(version: str, source: Path = source, path: Path = path) -> tuple[float, float]:
            path.write_text(version)
            record = bench.run(str(path), source, "--save", "none")
            return record["seconds"]["model"], record["peak_bytes"]

        before, after = text.split(old)
        ratios = np.median([np.divide(run(before + new + after), run(text)) for _ in range(ROUNDS)], 0)
        for what, ratio in zip(("time", "memory"), ratios):
            report(f"{model} {preset}, {size}, with its competition edited: {what}", ratio, at_most=1.15)


def figure_ground_bytes(bench: Bench) -> None:
    """By count, with each kernel reading and writing its planes once."""
    moved = bench.rows("model/figure-ground/paper")[0]["bytes"]
    report("TB moved by 10,000 trials of figure-ground paper", 10000 * moved / 1e12, at_most=90)


def main(bench: Bench) -> None:
    from_edit_to_first_step(bench)
    edited(bench)
    figure_ground_bytes(bench)
    if bench.release is None:
        print("skipped without --release: the models beside version 0.1.0")
    else:
        against_release(bench, replace(bench, bipole=bench.release))
