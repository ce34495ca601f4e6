"""The paper's motion model beside its NumPy reference."""

import numpy as np
from common import Bench, best_seconds, report, report_speed


def main(bench: Bench) -> None:
    import motion

    image = np.random.default_rng(0).random((480, 640), np.float32)
    frames = np.array([np.roll(image, 2 * t, 1) for t in range(25)])
    reference = best_seconds(lambda: motion.run(frames[:3])) / 2
    ours = bench.model_seconds("motion", frames, "--preset", "paper") / 24
    report_speed("motion paper, 640x480 sequence: speed over NumPy", reference, ours, 30)
    record = bench.run("motion", bench.scene("1920x1080", 8), "--preset", "paper")
    report("motion paper, 1080p with preview: peak GB", record["peak_bytes"] / 1e9, at_most=2.75)
