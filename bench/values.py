"""What it costs to give a parameter many values."""

import sys
import time

import numpy as np
from common import Bench, median_seconds, report


def sweep(bench: Bench, experiment: str, key: str, low: float, high: float, each: int, *options: object) -> None:
    common = *options, "--backend", bench.backend, "--resamples", 0, "-o", bench.out, "--force"

    def seconds(values: list[float], trials: int) -> float:
        listed = ",".join(f"{value:.4g}" for value in values)
        return median_seconds(
            lambda: bench.call("trials", experiment, "--sweep", f"{key}={listed}", "--trials", trials, *common), 1
        )

    ratios = [seconds(list(np.linspace(low, high, 100)), each) / seconds([high], 100 * each) for _ in range(3)]
    report(f"{experiment}: 100 values of {key}, over one value", float(np.median(ratios)), at_most=1.2)


def tuning(bench: Bench) -> None:
    """The whole command, over the model's steps alone on a batch of the same frames."""
    conditions, side = 100, 48
    stimulus = "drifting-grating", "--set", "duration=0", "--set", f"field={side / 8}", "--sweep", "direction=1:100:1"
    measure = "--measure", "rate=centre(excitatory[orientation=0])"
    options = "--backend", bench.backend, "-o", bench.out, "--force"
    whole = median_seconds(lambda: bench.call("tune", "supralinear", *stimulus, *measure, *options))
    frames = np.random.default_rng(0).random((conditions, side, side), np.float32)
    bare = bench.batch_seconds("supralinear", "", frames, conditions)
    report("tune: 100 conditions over the bare steps", whole / bare, at_most=1.2, note=f"{whole:.2f} s")


def main(bench: Bench) -> None:
    tuning(bench)
    sweep(bench, "layers", "v1.gain", 1, 100, 1)
    sweep(bench, "contour", "tau", 2, 5, 2)
    sweep(bench, "coherence", "decay", 0.001, 0.01, 50)

    sys.path.insert(0, str(bench.bipole.with_name("python")))
    import bipole

    for name, preset, key in (
        ("motion", "paper", "v1.gain"),
        ("motion", "video", "feedback_gain"),
        ("segment", None, "v2.gain"),
    ):
        model = bipole.Model(name, (480, 640), preset=preset, backend="cuda" if bench.backend == "cuda" else "cpu")
        times = []
        for value in range(2, 23):
            start = time.perf_counter()
            model.set({key: value})
            times.append(1000 * (time.perf_counter() - start))
        report(
            f"{name}: set({key}), ms", float(np.median(times[1:])), at_most=1, note=f"the first takes {times[0]:.0f}"
        )
