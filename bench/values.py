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


def main(bench: Bench) -> None:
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
