"""The language's tiles, sums over channels, constant shifts and detectors, and its control of loops."""

import numpy as np
import pytest
from model_files import IMAGE, MODES, assert_close, correlate, model_text, noise, results, write
from scipy import ndimage

CHANNELS = "[axes]\nk = { size = 5 }\nj = { size = 5, from = 1 }\n"
K = np.arange(5.0)[:, None, None]


@pytest.mark.parametrize("side", [3, 4, 17])
def test_tiles(each_backend, side):
    image = noise(2 * side + 1, 3 * side + 2)
    found = results(
        each_backend,
        image,
        {"sums": "t", "means": "resize(input, like=t)", "back": "resize(t[k=0, j=0], like=input)"},
        frame="t = correlate(input + k, ramp)",
        tables=CHANNELS + f'[kernels]\nramp = {{ tile = {side}, value = "j * x + y^2 + k" }}\n',
    )
    tiles = image[:-1, :-2].reshape(2, side, 3, side).swapaxes(1, 2)
    y, x = np.indices((side, side)) - (side - 1) / 2
    sums = np.array([[((tiles + k) * (j * x + y**2 + k)).sum((2, 3)) for j in range(1, 6)] for k in range(5)])
    back = ndimage.map_coordinates(sums[0, 0], (np.indices(image.shape) + 0.5) / side - 0.5, order=1, mode="nearest")
    assert_close(found, {"sums": sums, "means": tiles.mean((2, 3)), "back": back})


@pytest.mark.parametrize("border", MODES)
@pytest.mark.parametrize("radius, slant", [(2, 0), (2, 1), (9, 0)])
def test_a_kernel_between_channels(each_backend, border, radius, slant):
    found = results(
        each_backend,
        IMAGE,
        {"a": f'correlate(input^(k + 1), w, over=k, into=k, border="{border}")'},
        tables=CHANNELS + f'[kernels]\nw = {{ radius = {radius}, value = "cos(x * k + y * j) + {slant} * x + 1" }}\n',
    )
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    wanted = [
        sum(correlate(IMAGE ** (k + 1), np.cos(x * k + y * j) + slant * x + 1, border) for k in range(5))
        for j in range(1, 6)
    ]
    assert_close(found, {"a": wanted})


@pytest.mark.parametrize("border", MODES)
def test_separable_kernels_and_constant_shifts(bipole, border):
    found = results(
        bipole,
        IMAGE,
        {"a": "correlate(input + k, w)", "fixed": "shift(input, k - 2.5, -k)", "free": "shift(input, k - 2.5 + z, -k)"},
        frame="z = input - input",
        head=f'border = "{border}"',
        tables=CHANNELS + '[kernels]\nw = { radius = 4, value = "(x + j) * exp(y / 3)" }\n',
    )
    y, x = np.mgrid[-4:5, -4:5]
    wanted = [[correlate(IMAGE + k, (x + j) * np.exp(y / 3), border) for j in range(1, 6)] for k in range(5)]
    assert_close(found, {"a": wanted, "fixed": found["free"]})


def test_blurs_over_an_axis_with_a_cut_or_a_border(bipole):
    found = results(
        bipole,
        IMAGE,
        {"cut": "blur(input * k^2, 0.6, over=k, cut=2)", "zero": 'blur(input * k^2, 1, over=k, border="zero")'},
        tables=CHANNELS,
    )
    distance = np.abs(np.arange(5)[:, None] - np.arange(5))
    weights = np.exp(-0.5 * (distance / 0.6) ** 2) * (distance <= 1)
    cut = np.tensordot(weights / weights.sum(1, keepdims=True), IMAGE * K**2, 1)
    assert_close(found, {"cut": cut, "zero": ndimage.gaussian_filter1d(IMAGE * K**2, 1, 0, mode="constant")})


def test_centred_samples_enlarged_and_merged(bipole):
    found = results(
        bipole,
        IMAGE,
        {"few": "few", "large": "enlarge(few, like=input)", "flat": "merge(k + 10 * j * input, into=all)"},
        frame="few = subsample(input^2, 5, 0, centred=1)",
        tables=CHANNELS + "all = { size = 25 }\n",
    )
    few = IMAGE[2::5, 2::5] ** 2
    flat = (K[:, None] + 10 * (K + 1) * IMAGE).reshape(25, *IMAGE.shape)
    assert_close(found, {"few": few, "large": few.repeat(5, 0).repeat(5, 1)[:13, :19], "flat": flat})


def test_detectors(each_backend):
    frames = noise(2, 12, 14)
    found = results(
        each_backend,
        frames,
        {"a": "a"},
        frame='a = detect(previous(input), input, k - 2, 1, sigma=0, opponency=0.5, border="wrap")',
        head="frames = 2",
        tables=CHANNELS,
    )
    forth, back = (np.array([a * np.roll(b, (-1, 2 - k), (0, 1)) for k in range(5)]) for a, b in (frames, frames[::-1]))
    assert_close(found, {"a": np.maximum(forth - 0.5 * back, 0) / (1 + back)})


def test_lists_choices_and_the_first_loop_of_a_frame(bipole):
    tables = '[parameters]\nlist = [3, 4]\nway = { value = "b", choices = ["a", "b", "c"] }\n'
    parts = dict(
        loop="first = first + new_frame * input\nall = all + exp(input)\nlast = new_frame + input",
        head="settle = 'count(list) + item(list, 0) + item(list, 2)'",
        tables=tables,
    )
    outputs = {"first": "first", "all": "all", "last": "last", "way": "choose(way, a=input, b=2 * input, otherwise=0)"}
    found = results(bipole, np.array([IMAGE, IMAGE]), outputs, **parts)
    assert_close(found, {"first": 2 * IMAGE, "all": 10 * np.exp(IMAGE), "last": IMAGE, "way": 2 * IMAGE})
    assert results(bipole, IMAGE, outputs, "--set", "way=c", **parts)["way"] == 0


@pytest.mark.parametrize("loop, check, step", [("diverges(u, u > 2.5)", "", 4), ("", "diverges(u, u > 6.5)", 7)])
def test_a_test_of_divergence_stops_the_run_at_its_step(each_backend, loop, check, step):
    text = model_text(["u"], loop=f"du/dt = 1 + 0 * input\n{loop}", head="settle = 7", tables=f'check = "{check}"')
    assert f"area u diverged at step {step};" in each_backend.run(write(each_backend, text), IMAGE, status=1).messages
    each_backend.run(write(each_backend, text), IMAGE, "--set", "dt=0.1")


WORDS = '[parameters]\nway = { value = "a", choices = ["a", "bee"] }\n'
TILES = '[kernels]\nt = { tile = 20, value = "x" }\nu = { tile = 2, value = "x" }\n'


@pytest.mark.parametrize(
    "formula, parts, words",
    [
        ("choose(way, a=1, be=2)", {"tables": WORDS}, "'be'"),
        ("choose(way, a=1, bee=inpt)", {"tables": WORDS}, "nearest is 'input'"),
        ("choose(way, bee=1)", {"tables": WORDS}, "needs a="),
        ("count(way)", {"tables": WORDS}, "'way'"),
        ("correlate(input, t)", {"tables": TILES}, "at least 20x20"),
        ("correlate(input, t + u)", {"tables": TILES}, "tiles of the same side"),
        ('blur(input, 1, border="warp")', {}, "'warp'"),
        ("merge(input * k, into=component)", {"tables": CHANNELS}, "has 5 channels"),
        ("detect(input, input, input, 0)", {}, "must be constants"),
        ("detect(input, input, 1, 0, sigma=9)", {}, "from 0 to 3"),
        ("new_frame", {}, "belongs in 'loop'"),
        ("diverges(input, 1)", {}, "belongs in 'loop' or 'check'"),
        ("input", {"head": "settle = 0"}, "'settle' must be"),
        ("input", {"head": "settle = 2\nloops = 2"}, "only one"),
        ("input", {"head": 'preview = "flow"'}, "'flow'"),
    ],
)
def test_mistakes(bipole, formula, parts, words):
    path = write(bipole, model_text({"a": formula}, **parts))
    assert words in bipole.run(path, IMAGE, status=2).messages
