"""Motion, texture and figure-ground beside the same equations in JAX. Compiling is not timed."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from common import Bench, median_seconds, report, report_speed


def jax_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    result = jax.block_until_ready(work())
    return median_seconds(lambda: jax.block_until_ready(work())), result


def report_agreement(ours: Any, theirs: Any) -> None:
    difference = np.linalg.norm(ours.ravel() - np.ravel(theirs)) / np.linalg.norm(ours.ravel())
    report("  relative difference of the two results", float(difference), at_most=0.01)


def motion(bench: Bench) -> None:
    import motion as reference
    from jax_models.motion import make_step

    image = np.random.default_rng(0).random((480, 640), np.float32)
    frames = np.array([np.roll(image, 2 * t, 1) for t in range(25)])
    contrast, step = make_step(reference.Params())

    def three_frames() -> Any:
        state = contrast(frames[0]), np.zeros((121, *image.shape), np.float32)
        for frame in frames[1:4]:
            state = step(*state[:2], frame)
        return state[1]

    theirs, mt = jax_seconds(three_frames)
    ours = bench.model_seconds("motion", frames, "--preset", "paper") / 24
    report_speed("motion paper, a 640x480 frame: speed over JAX", theirs / 3, ours, 5)
    bench.run("motion", frames[:4], "--preset", "paper", "--save", "mt")
    report_agreement(np.load(bench.out / "mt/000002.npy"), mt)


def texture(bench: Bench) -> None:
    import texture as reference
    from jax_models.texture import make_run

    image = reference.popout_bar(50, 10)
    run = make_run(reference, len(image))
    theirs, v4 = jax_seconds(lambda: run(image))
    report_speed("texture paper, 270x270: speed over JAX", theirs, bench.model_seconds("texture", image), 2)
    bench.run("texture", image)
    # The reference counts its orientations clockwise.
    report_agreement(np.load(bench.out / "v4/000000.npy"), np.asarray(v4)[-np.arange(8)])


def figure_ground(bench: Bench) -> None:
    import figure_ground as reference
    from jax_models.figure_ground import make_run

    stimuli = np.array([reference.stimulus(reference.Geometry(), seed=seed) for seed in range(4)])
    run = make_run(reference)
    theirs, traces = jax_seconds(lambda: run(stimuli))
    ours = bench.batch_seconds("figure-ground", "paper", np.concatenate(stimuli), len(stimuli))
    report_speed("figure-ground paper, a batch of 4 trials: speed over JAX", theirs, ours, 5)
    bench.run("figure-ground", stimuli[0], "--set", "start_noise=0", "--save", "none")
    report_agreement(np.loadtxt(bench.out / "traces.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4)), traces[0])


def main(bench: Bench) -> None:
    print(f"JAX {jax.__version__} on {jax.default_backend()}")
    for compare in motion, texture, figure_ground:
        compare(bench)


if __name__ == "__main__":
    main(Bench(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3])))
