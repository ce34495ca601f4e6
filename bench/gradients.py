"""A gradient beside a forward run, and beside `jax.grad`. Wiring and compiling are not timed."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import equations
import numpy as np
from common import Bench, median_seconds, report, report_speed
from rival_problems import FILES, FileWork
from rival_process import SETTINGS

# The loss is half the sum of the output's squares, and the gradient is by the input, which every tool has.
MODELS = Path(__file__).with_name("models")


def image_for(work: FileWork) -> Any:
    """Without zeros, at which the two tools give `pos` different slopes."""
    return 0.01 + 0.99 * work.clip()


def ours(work: FileWork, backend: str, free: list[str]) -> tuple[float, float, int, Any]:
    """The seconds of a forward run and of a gradient, the planned bytes, and the gradient by the input."""
    import bipole
    from bipole._arguments import resources
    from bipole._config import config

    path, clip = MODELS / f"{work.name}.toml", image_for(work)
    model = bipole.Model(path, clip.shape[1:], backend="cuda" if backend == "cuda" else "cpu")

    def forward() -> None:
        model.reset()
        model.step(clip[0])
        model.iterate(work.loops - 1)
        model.read(work.output)

    frames, where = clip[:, None, None], resources("cuda" if backend == "cuda" else "cpu", 0, 0, None)
    run = bipole._core.DifferentiableRun(config(path, None, None, {}), free, [work.output], list(frames.shape), where)

    def gradient() -> Any:
        return run.backward(frames, run.forward(frames, {}, 0, True))["input"].ravel()

    slope = gradient()
    return median_seconds(forward), median_seconds(gradient), run.memory, slope


def in_jax(work: FileWork, by_fft: bool) -> tuple[float, int, Any]:
    import jax

    model = getattr(equations, work.name)(equations.Library(jax.numpy, jax.device_put, by_fft))

    def loss(image: Any) -> Any:
        state = jax.lax.fori_loop(0, work.loops, lambda _, now: model.loop(now), model.frame(model.start, image))
        return (model.result(state) ** 2).sum() / 2

    image = jax.device_put(image_for(work)[0])
    compiled = jax.jit(jax.grad(loss)).lower(image).compile()
    slope = np.asarray(compiled(image)).ravel()
    seconds = median_seconds(lambda: compiled(image).block_until_ready(), 1)
    return seconds, compiled.memory_analysis().temp_size_in_bytes, slope


def compare(work: FileWork, backend: str, parameters: list[str]) -> None:
    forward, seconds, memory, slope = ours(work, backend, ["input"])
    report(f"{work.name}: a gradient's time over a forward run's", seconds / forward, at_most=4)
    if parameters:
        report(f"  by {', '.join(parameters)} too", ours(work, backend, ["input", *parameters])[1] / forward, at_most=4)
    try:
        forms = [in_jax(work, by_fft) for by_fft in ((True, False) if work.has_blurs else (True,))]
    except ModuleNotFoundError as error:
        return print(f"  jax.grad: skipped: {error.name} is not installed")
    theirs, their_memory, their_slope = min(forms, key=lambda form: form[0])
    report_speed("  speed over jax.grad", theirs, seconds, 3)
    report("  memory over jax.grad's", memory / their_memory, at_most=0.25, note=f"{memory / 1e6:.0f} MB")
    difference = float(np.linalg.norm(slope - their_slope) / np.linalg.norm(their_slope))
    report("  relative difference of the two gradients", difference, at_most=0.01)


def main(bench: Bench) -> None:
    subprocess.run([bench.jax_python, __file__, bench.backend, bench.bipole.with_name("python")], check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("backend", choices=["cpu", "cuda"])
    parser.add_argument("package", nargs="*", help="the folder that holds bipole's package, unless Python finds it")
    options = parser.parse_args()
    os.environ.update(SETTINGS, JAX_PLATFORMS=options.backend)
    sys.path[:0] = options.package
    for name, names in ("lateral", ["lateral"]), ("ssn", ["c", "k", "J", "tauE"]):
        compare(next(work for work in FILES if work.name == name), options.backend, names)
