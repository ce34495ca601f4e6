"""The work that bipole and its rivals are timed on. A rival is imported only in the process that runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import equations
import numpy as np
from common import Bench
from scipy import ndimage

Work = Callable[[], Any]

FIELD_FILE = str(Path(__file__).parents[1] / "data/examples/neural-field.toml")
FIELD_SIDE, FIELD_STEPS = 256, 1000
MOTION_PAIRS = 3


def field_image() -> Any:
    y, x = np.mgrid[:FIELD_SIDE, :FIELD_SIDE]
    return np.float32(1) * ((x % 64 < 10) & (y % 64 < 10))


def field_blurs() -> list[tuple[float, Any]]:
    identity = np.eye(FIELD_SIDE, dtype=np.float32)
    return [(w, ndimage.gaussian_filter1d(identity, sigma, 0, mode="wrap")) for w, sigma in ((2.0, 3), (-3.0, 12))]


def our_field(bench: Bench) -> tuple[float, Any]:
    seconds = bench.batch_seconds(FIELD_FILE, "", field_image()[None], 1, f"iterations={FIELD_STEPS}")
    bench.run(FIELD_FILE, field_image(), "--iterations", FIELD_STEPS)
    return seconds, np.load(bench.out / "u/000000.npy")


def jax_field(by_fft: bool, bench: Bench) -> Work:
    from jax_models.neural_field import make_run

    return partial(make_run(field_blurs(), FIELD_STEPS, by_fft), field_image())


def torch_field(by_fft: bool, bench: Bench) -> Work:
    from torch_models.neural_field import make_run

    return partial(make_run(field_blurs(), FIELD_STEPS, by_fft, bench.backend), field_image())


def annarchy_field(bench: Bench) -> Work:
    from annarchy_field import make_run

    return make_run(field_blurs(), FIELD_STEPS, field_image(), bench.folder)


def motion_frames() -> Any:
    image = np.random.default_rng(0).random((480, 640), np.float32)
    return np.array([np.roll(image, 2 * t, 1) for t in range(MOTION_PAIRS + 1)])


def our_motion(bench: Bench) -> tuple[float, Any]:
    seconds = bench.batch_seconds("motion", "paper", motion_frames(), 1)
    bench.run("motion", motion_frames(), "--preset", "paper", "--save", "mt")
    return seconds, np.load(bench.out / f"mt/{MOTION_PAIRS - 1:06}.npy")


def jax_motion(bench: Bench) -> Work:
    import jax.numpy as jnp
    import motion as reference
    from jax_models.motion import make_step

    frames = motion_frames()
    contrast, step = make_step(reference.Params())

    def run() -> Any:
        state = contrast(frames[0]), jnp.zeros((121, *frames[0].shape), np.float32)
        for frame in frames[1:]:
            state = step(*state[:2], frame)
        return state[1]

    return run


def texture_image() -> Any:
    import texture as reference

    return reference.popout_bar(50, 10)


def our_texture(bench: Bench) -> tuple[float, Any]:
    seconds = bench.batch_seconds("texture", "paper", texture_image()[None], 1)
    bench.run("texture", texture_image(), "--preset", "paper")
    # The reference counts its orientations clockwise.
    return seconds, np.load(bench.out / "v4/000000.npy")[-np.arange(8)]


def jax_texture(bench: Bench) -> Work:
    import texture as reference
    from jax_models.texture import make_run

    image = texture_image()
    return partial(make_run(reference, len(image)), image)


def torch_texture(bench: Bench) -> Work:
    import texture as reference
    from torch_models.texture import make_run

    image = texture_image()
    return partial(make_run(reference, len(image), bench.backend), image)


def figure_ground_trials(bench: Bench) -> int:
    return 4 if bench.backend == "cpu" else 64


def figure_ground_stimuli(bench: Bench) -> Any:
    import figure_ground as reference

    seeds = range(figure_ground_trials(bench))
    return np.array([reference.stimulus(reference.Geometry(), seed=seed) for seed in seeds])


def our_figure_ground(bench: Bench) -> tuple[float, Any]:
    stimuli = figure_ground_stimuli(bench)
    seconds = bench.batch_seconds("figure-ground", "paper", np.concatenate(stimuli), len(stimuli))
    bench.run("figure-ground", stimuli[0], "--preset", "paper", "--set", "start_noise=0", "--save", "none")
    return seconds, np.loadtxt(bench.out / "traces.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4))


def jax_figure_ground(bench: Bench) -> Work:
    import figure_ground as reference
    from jax_models.figure_ground import make_run

    run, stimuli = make_run(reference), figure_ground_stimuli(bench)
    return lambda: run(stimuli)[0]


@dataclass
class FileWork:
    """A file of bench/models, on frames of noise."""

    name: str
    output: str
    cpu_goal: float
    loops: int = 0
    frames: int = 1
    has_blurs: bool = True

    def clip(self) -> Any:
        noise = np.random.default_rng(0).random((self.frames, equations.SIDE, equations.SIDE), np.float32)
        return noise * (noise > 0.5)

    def ours(self, bench: Bench) -> tuple[float, Any]:
        path = str(Path(__file__).with_name("models") / f"{self.name}.toml")
        seconds = bench.batch_seconds(path, "", self.clip(), 1)
        bench.run(path, self.clip(), "--save", self.output)
        return seconds, np.load(bench.out / f"{self.output}/{self.frames - 1:06}.npy")

    def jax(self, by_fft: bool, bench: Bench) -> Work:
        import jax

        model = getattr(equations, self.name)(equations.Library(jax.numpy, jax.device_put, by_fft))

        def show(state: Any, image: Any) -> Any:
            return jax.lax.fori_loop(0, self.loops, lambda _, now: model.loop(now), model.frame(state, image)), None

        run = jax.jit(lambda clip: model.result(jax.lax.scan(show, model.start, clip)[0]))
        return partial(run, jax.device_put(self.clip()))

    def torch(self, by_fft: bool, bench: Bench) -> Work:
        import torch

        place = partial(torch.tensor, device=bench.backend)
        model = getattr(equations, self.name)(equations.Library(torch, place, by_fft))
        frame, loop = (torch.compile(each, mode="reduce-overhead") for each in (model.frame, model.loop))
        clip = place(self.clip())

        def call(function: Callable[..., Any], *arguments: Any) -> Any:
            torch.compiler.cudagraph_mark_step_begin()
            state = function(*arguments)
            # A graph's next launch writes over its results.
            return tuple(each.clone() if each.is_cuda else each for each in state)

        def run() -> Any:
            state = model.start
            for image in clip:
                state = call(frame, state, image)
                for _ in range(self.loops):
                    state = call(loop, state)
            return model.result(state)

        return run


FILES = [
    FileWork("lateral", "r", 4, loops=50, has_blurs=False),
    FileWork("ssn", "rE", 12, loops=300),
    FileWork("shunting", "a", 12, loops=50),
    FileWork("saliency", "saliency", 4, loops=120, has_blurs=False),
    FileWork("v1mt", "mt_mean", 4, frames=16),
    FileWork("odog", "brightness", 4, frames=16, has_blurs=False),
]


@dataclass
class Rival:
    name: str
    forms: list[Callable[[Bench], Work]]
    """Ways to write the same equations, of which the fastest counts."""
    cpu_goal: float | None = None


@dataclass
class Problem:
    name: str
    ours: Callable[[Bench], tuple[float, Any]]
    """The seconds and the result."""
    rivals: list[Rival]


def file_problem(work: FileWork, bench: Bench) -> Problem:
    ways = (True, False) if work.has_blurs else (True,)
    rivals = [Rival("JAX", [partial(work.jax, by_fft) for by_fft in ways], work.cpu_goal)]
    if bench.backend == "cuda":
        rivals.append(Rival("torch.compile", [partial(work.torch, by_fft) for by_fft in ways]))
    return Problem(f"{work.name}.toml, {equations.SIDE}x{equations.SIDE}", work.ours, rivals)


def problems(bench: Bench) -> list[Problem]:
    field_rivals = [
        Rival("JAX", [partial(jax_field, by_fft) for by_fft in (True, False)], 5),
        Rival("torch.compile", [partial(torch_field, by_fft) for by_fft in (True, False)]),
    ]
    if bench.backend == "cpu":
        field_rivals.append(Rival("ANNarchy", [annarchy_field], 20))
    return [
        Problem(f"neural field, {FIELD_STEPS} steps", our_field, field_rivals),
        *(file_problem(work, bench) for work in FILES),
        Problem(
            "texture paper, 270x270",
            our_texture,
            [Rival("JAX", [jax_texture], 2), Rival("torch.compile", [torch_texture])],
        ),
        Problem(f"motion paper, {MOTION_PAIRS} pairs of 640x480", our_motion, [Rival("JAX", [jax_motion], 5)]),
        Problem(
            f"figure-ground paper, {figure_ground_trials(bench)} trials",
            our_figure_ground,
            [Rival("JAX", [jax_figure_ground], 5)],
        ),
    ]
