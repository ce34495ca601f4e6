"""What the tests of model files share."""

import json
from pathlib import Path

import numpy as np
from scipy import ndimage

EXAMPLES = Path(__file__).parents[2] / "data/examples"
MODES = {"repeat": "nearest", "wrap": "wrap", "zero": "constant", "mirror": "reflect"}


def model_text(outputs, frame="", loop="", start="", head="", tables=""):
    """`outputs` is a list of names, or a dict of formulas. `frame` starts on line 5 if `head` has one line."""
    if isinstance(outputs, dict):
        listed = "{ " + ", ".join(f"{name} = {json.dumps(formula)}" for name, formula in outputs.items()) + " }"
    else:
        listed = json.dumps(outputs)
    scripts = "".join(f'{key} = """{text}"""\n' for key, text in (("frame", frame), ("loop", loop), ("start", start)))
    return f"format = 1\noutputs = {listed}\n{head}\n[equations]\n{scripts}{tables}\n"


def write(bipole, text, name="model.toml"):
    (bipole.folder / name).parent.mkdir(exist_ok=True)
    (bipole.folder / name).write_text(text)
    return name


def results(bipole, source, outputs, *options, **parts):
    """Each output on the last frame."""
    run = bipole.run(write(bipole, model_text(outputs, **parts)), source, "--save", ",".join(outputs), *options)
    return {name: run.area(name) for name in outputs}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


def blur(planes, sigma, border="repeat"):
    sigmas = (0,) * (planes.ndim - 2) + (sigma, sigma)
    return ndimage.gaussian_filter(planes.astype(float), sigmas, mode=MODES[border], truncate=8)


def correlate(plane, kernel, border="repeat"):
    """SciPy's own mirror goes wrong for kernels that are much larger than the plane."""
    margins = [(side // 2, side // 2) for side in kernel.shape]
    mode = {"repeat": "edge", "wrap": "wrap", "zero": "constant", "mirror": "symmetric"}[border]
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(plane.astype(float), margins, mode), kernel.shape)
    return np.einsum("yxij,ij->yx", windows, kernel)


def assert_close(found, wanted, tolerance=2e-5):
    for name, values in wanted.items():
        values = np.asarray(values, float)
        assert found[name].shape == values.shape, name
        assert np.abs(found[name] - values).max() <= tolerance * max(np.abs(values).max(), 1e-3), name


AXES = "[axes]\norientation = { size = 4, period = 180 }\nspeed = { values = [1, 2, 4] }\n"
ORIENTATION = np.arange(4.0).reshape(4, 1, 1, 1) * 45
SPEED = np.array([1.0, 2, 4]).reshape(3, 1, 1)
IMAGE = noise(13, 19)
