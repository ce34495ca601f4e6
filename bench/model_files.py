"""How soon an edited model file runs, and texture as a file beside texture as it was wired by hand."""

from dataclasses import replace
from functools import partial
from statistics import median

from common import Bench, best_seconds, report

ROUNDS = 9


def from_edit_to_first_step(bench: Bench) -> None:
    """The whole command, from its start to its end, with one loop on one frame."""
    frame = bench.scene("640x480", 1)
    for name, options in ("neural-field", []), ("texture", ["--preset", "fast"]), ("texture", ["--preset", "paper"]):
        path = bench.folder / "edited.toml"
        path.write_text(bench.call("show", name, *options)["text"])
        seconds = best_seconds(partial(bench.run, str(path), frame, "--iterations", 1, "--save", "none"), 3)
        report(f"{' '.join([name, *options[1:]])}, 640x480: seconds from an edit to a result", seconds, at_most=1)


def texture_against_release(bench: Bench, release: Bench) -> None:
    """The two take turns, and each figure is the median of the rounds' ratios."""
    for preset, size in ("paper", "270x270"), ("fast", "270x270"), ("photo", "1280x720"):
        frame = bench.scene(size, 1)
        rounds = [
            [each.run("texture", frame, "--preset", preset, "--save", "none") for each in (bench, release)]
            for _ in range(ROUNDS)
        ]
        name = f"texture {preset}, {size}, over the release"
        for part, meaning in ("model", "the model's time"), ("total", "time with set-up"):
            ratio = median(ours["seconds"][part] / theirs["seconds"][part] for ours, theirs in rounds)
            report(f"{name}: {meaning}", ratio, at_most=1.1)
        ratio = median(ours["peak_bytes"] / theirs["peak_bytes"] for ours, theirs in rounds)
        report(f"{name}: peak memory", ratio, at_most=1.1)


def main(bench: Bench) -> None:
    from_edit_to_first_step(bench)
    if bench.release is None:
        print("skipped without --release: texture beside version 0.1.0")
    else:
        texture_against_release(bench, replace(bench, bipole=bench.release))
