"""What the equations of a model file mean, against NumPy in float64."""

import numpy as np
import pytest
from model_files import (
    AXES,
    IMAGE,
    MODES,
    ORIENTATION,
    SPEED,
    assert_close,
    blur,
    correlate,
    model_text,
    noise,
    results,
    write,
)
from scipy import ndimage, special


def test_the_example_of_the_format(each_backend):
    text = '''
format = 1
about = "Oriented energy, grouped along contours by a recurrent field"
input = "grey"
border = "wrap"
loops = 40
outputs = ["v1", "strength"]
[parameters]
gain = 4.0
tau = { value = 10.0, range = [1, 100], about = "time constant, in ms" }
[axes]
orientation = { size = 8, period = 180 }
[kernels.odd]
radius = 6
value = "0.05 * exp(-(x^2 + y^2) / 8) * sin(x * sin(radians(orientation)) + y * cos(radians(orientation)))"
[time]
dt = 1.0
method = "euler"
[equations]
frame = "drive = abs(correlate(input, odd))"
loop = """
pool = blur(sum(v1, over=orientation), 6)
dv1/dt = (-v1 + drive * (1 + gain * blur(v1, 2)) / (0.2 + pool)) / tau    # Eq. 3
strength = max(v1, over=orientation)
"""
'''
    frames = noise(2, 21, 26)
    y, x = np.mgrid[-6:7, -6:7]
    angles = np.radians(22.5 * np.arange(8))
    bank = [0.05 * np.exp(-(x**2 + y**2) / 8) * np.sin(x * np.sin(angle) + y * np.cos(angle)) for angle in angles]
    v1 = np.zeros((8, 21, 26))
    for frame in frames:
        drive = np.abs([correlate(frame, kernel, "wrap") for kernel in bank])
        for _ in range(4):
            strength = v1.max(0)
            v1 = v1 + (-v1 + drive * (1 + 3 * blur(v1, 2, "wrap")) / (0.2 + blur(v1.sum(0), 6, "wrap"))) / 10
    run = each_backend.run(write(each_backend, text), frames, "--iterations", 4, "--set", "gain=3")
    assert_close({name: run.area(name) for name in ("v1", "strength")}, {"v1": v1, "strength": strength}, 2e-4)
    assert run.record["areas"]["v1"] == {"axes": ["orientation", "y", "x"], "shape": [8, 21, 26], "spacing": 1}


def test_precedence_and_layout(bipole):
    formulas = {
        "-2^2": -4,
        "2^-1": 0.5,
        "2^3^2": 512,
        "8 / 4 / 2": 1,
        "1 - 2 - 3": -4,
        "1 + 2 < 2 * 2": 1,
        "(3 >= 3) + (3 != 3) + (2 == 2.) + (.5 <= 4e-1)": 2,
        "1 +  # a comment\n 2\n\n * 3": 7,
        "max(1,\n 5, 3,)": 5,
        "degrees(pi) + --1": 181,
    }
    lines = "\n".join(f"n{number} = {text}" for number, text in enumerate(formulas))
    wanted = {f"n{number}": value for number, value in enumerate(formulas.values())}
    assert_close(results(bipole, IMAGE, list(wanted), frame=lines), wanted)


def test_steps_fall_where_they_should(each_backend):
    y, x = np.mgrid[:3, :500]
    outputs = {"tile": "floor(x / 41) + floor((x + y) / 47)", "band": "(x / 55 >= 1) + (y == 1)"}
    wanted = {"tile": x // 41 + (x + y) // 47, "band": 1.0 * (x >= 55) + (y == 1)}
    assert_close(results(each_backend, noise(3, 500), outputs), wanted, 0)


def test_more_values_at_once_than_the_machine_has_slots(each_backend):
    names = [f"sin({k} * input)" for k in range(1, 61)]
    frame = f"out = ({' + '.join(names)}) * ({' - '.join(names)})"
    waves = np.sin(np.arange(1, 61).reshape(60, 1, 1) * IMAGE.astype(float))
    wanted = waves.sum(0) * (2 * waves[0] - waves.sum(0))
    assert_close(results(each_backend, IMAGE, ["out"], frame=frame), {"out": wanted})


@pytest.mark.parametrize("border", MODES)
def test_what_reaches_across_space(each_backend, border):
    small, large = noise(4, 3, 5) - 0.5, noise(3, 15, 11) - 0.5
    np.save(each_backend.folder / "small.npy", small)
    np.save(each_backend.folder / "large.npy", large.astype(float))
    tables = AXES + '[kernels]\nsmall = { file = "small.npy", axes = ["orientation"] }\n'
    tables += 'large = { file = "large.npy", axes = ["speed"] }\n'
    outputs = {
        "near": "blur(input, 1.3)",
        "far": "blur(input, 4)",
        "scales": "blur(input, speed)",
        "bank": "correlate(correlate(input, small), large)",
        "turned": "correlate(correlate(input, large), small)",
        "own": "correlate(input * speed, large)",
        "moved": "shift(input, 2, -1.5)",
        "warped": "shift(input, 6 * input - 3, speed)",
    }
    found = results(each_backend, IMAGE, outputs, head=f'border = "{border}"', tables=tables)

    def both(first, second):
        return correlate(correlate(IMAGE, first, border), second, border)

    def moved(dx, dy):
        y, x = np.mgrid[:13, :19]
        mode = {"wrap": "grid-wrap", "zero": "grid-constant"}.get(border, MODES[border])
        return ndimage.map_coordinates(IMAGE.astype(float), [y - dy, x - dx], order=1, mode=mode)

    blurs = {"near": blur(IMAGE, 1.3, border), "far": blur(IMAGE, 4, border)}
    assert_close(found, blurs | {"scales": [blur(IMAGE, sigma, border) for sigma in (1, 2, 4)]}, 1e-3)
    exact = {
        "bank": [[both(first, second) for second in large] for first in small],
        "turned": [[both(second, first) for second in large] for first in small],
        "own": [correlate(IMAGE * speed, kernel, border) for speed, kernel in zip((1, 2, 4), large)],
        "moved": moved(2, -1.5),
        "warped": [moved(6 * IMAGE.astype(float) - 3, speed) for speed in (1, 2, 4)],
    }
    assert_close(found, exact)


def test_large_kernels_may_reach_across_their_axes(bipole):
    tables = (
        AXES
        + """[kernels]
small = { radius = 1, value = "x + 2" }
large = { radius = 40, value = "stack(small, 1, cos(x * orientation + y), over=speed) * mean(speed, over=speed)" }
"""
    )
    y, x = np.mgrid[-40:41, -40:41]
    small = (x + 2) * (np.maximum(abs(x), abs(y)) <= 1)
    banks = [(small, 1 + 0 * x, np.cos(x * angle + y)) for angle in (0, 45, 90, 135)]
    wanted = [[7 / 3 * correlate(IMAGE, kernel) for kernel in bank] for bank in banks]
    assert_close(results(bipole, IMAGE, {"out": "correlate(input, large)"}, tables=tables), {"out": wanted})


def test_a_kernel_can_end_at_half_of_its_grid(bipole):
    tables = '[kernels]\nflat = { radius = 50, within_grid = true, value = "1 / sum(1 + 0 * x, over=space)" }'
    outputs = {"fine": "correlate(input, flat)", "coarse": "correlate(shrink(input, 2), flat)"}
    image = noise(6, 8)
    found = results(bipole, image, outputs, head='border = "wrap"', tables=tables)
    assert_close(found, {"fine": np.full((6, 8), image.mean()), "coarse": np.full((3, 4), image.mean())})


def test_grids(each_backend):
    image = noise(12, 20)
    outputs = {
        "small": "shrink(input, 4)",
        "same": "resize(input, like=shrink(shrink(input, 2), 2)) - shrink(input, 4)",
        "back": "resize(shrink(input, 4), like=input)",
        "sparse": "subsample(input, 2, 0)",
        "through": "subsample(interpolate(subsample(input, 2, 0), like=input), 2, 0)",
        "framed": "shift(extend(input, 3), 2, 0)",
        "total": "sum(shrink(input, 2), over=space)",
    }
    run = each_backend.run(write(each_backend, model_text(outputs)), image)
    small = image.reshape(3, 4, 5, 4).mean((1, 3), float)
    wanted = {
        "small": small,
        "same": 0 * small,
        "back": ndimage.zoom(small, 4, order=1, grid_mode=True, mode="nearest"),
        "sparse": image[::2, ::2],
        "through": image[::2, ::2],
        "framed": np.pad(image, ((0, 0), (2, 0)))[:, :20],
        "total": image.sum(dtype=float) / 4,
    }
    assert_close({name: run.area(name) for name in outputs}, wanted)
    assert [run.record["areas"][name]["spacing"] for name in ("small", "back", "total")] == [4, 1, 0]


def test_what_reaches_across_axes(each_backend):
    tables = AXES + '[kernels]\nweights = { values = [[1, 0, 2, 0], [0, 1, 0, -1], [3, 3, 3, 3]], axes = ["speed", '
    tables += '"orientation"] }\n[parameters]\ngains = { value = [5, 6, 7], axis = "speed" }\n'
    outputs = {
        "ring": "blur(a, 30, over=orientation)",
        "line": "blur(a, 1.5, over=speed)",
        "mixed": "mix(a[speed=1], weights, over=orientation) * gains",
        "stacked": "stack(a[speed=2], input, 3, over=speed)",
        "turns": "each(a / sum(a, over=speed), over=orientation)",
        "total": "sum(a, over=speed, over=space)",
    }
    found = results(each_backend, IMAGE, outputs, frame="a = 2 + sin(input * speed + orientation)", tables=tables)
    a = 2 + np.sin(IMAGE * SPEED + ORIENTATION)
    apart = np.abs(ORIENTATION.reshape(4, 1) - ORIENTATION.reshape(4))
    ring = np.exp(-(np.minimum(apart, 180 - apart) ** 2) / 1800)
    line = np.exp(-((SPEED.reshape(3, 1) - SPEED.reshape(3)) ** 2) / 4.5)
    weights = np.array([[1, 0, 2, 0], [0, 1, 0, -1], [3, 3, 3, 3]]) * np.array([[5], [6], [7]])
    wanted = {
        "ring": np.einsum("ij,jsyx->isyx", ring / ring.sum(1, keepdims=True), a),
        "line": np.einsum("ij,ojyx->oiyx", line / line.sum(1, keepdims=True), a),
        "mixed": np.einsum("so,oyx->syx", weights, a[:, 1]),
        "stacked": np.stack(np.broadcast_arrays(a[:, 2], IMAGE, 3.0), 1),
        "turns": a / a.sum(1, keepdims=True),
        "total": a.sum((1, 2, 3)),
    }
    assert_close(found, wanted)


@pytest.mark.parametrize("border", MODES)
def test_a_mix_after_a_wide_blur(each_backend, border):
    """The mix is done on the blur's coarse grid, and on a ring the surround starts from the centre's."""
    image = noise(45, 61) ** 8
    tables = AXES + '[kernels]\nweights = { values = [[1, 0, 2, 0], [0, 1, 0, -1], [3, 3, 3, 3]], axes = ["speed", '
    tables += '"orientation"] }\n'
    frame = """a = cos(4 * input + orientation)
centre = mix(blur(a, 4), weights, over=orientation)
surround = mix(blur(a, 9), weights, over=orientation)"""
    outputs = ["centre", "surround"]
    found = results(each_backend, image, outputs, frame=frame, head=f'border = "{border}"', tables=tables)
    a = np.cos(4 * image + ORIENTATION[:, 0])
    weights = np.array([[1, 0, 2, 0], [0, 1, 0, -1], [3, 3, 3, 3]])
    wanted = [np.einsum("so,oyx->syx", weights, blur(a, sigma, border)) for sigma in (4, 9)]
    assert_close(found, dict(zip(outputs, wanted)), 3e-4)


@pytest.mark.parametrize("method", ["euler", "midpoint"])
def test_order_and_time(each_backend, method):
    frames = noise(3, 5, 7)
    parts = {
        "start": "u = 1",
        "frame": "change = input - previous(input)\nlevel = 2 * input",
        "loop": "old = new\nnew = new + 1\ndu/dt = -v + level\ndv/dt = u\nseen = u\n"
        "lag = previous(u) + previous(level) + previous(previous(input))\nswap = a\na = b + input\nb = swap",
        "head": "loops = 2",
        "tables": f'[time]\ndt = 0.3\nmethod = "{method}"',
    }
    u, v, new, a, b, earlier = np.ones((5, 7)), 0, 0, 0, 0, [0, 0]
    for frame in frames.astype(float):
        lag, change = u + 2 * earlier[-1] + earlier[-2], frame - earlier[-1]
        for _ in range(2):
            old, new, seen, a, b = new, new + 1, u, b + frame, a
            half = 0.15 * (method == "midpoint")
            u, v = u + 0.3 * (-(v + half * u) + 2 * frame), v + 0.3 * (u + half * (-v + 2 * frame))
        earlier.append(frame)
    wanted = {"u": u, "v": v, "old": old, "new": new, "seen": seen, "lag": lag, "change": change, "a": a, "b": b}
    assert_close(results(each_backend, frames, list(wanted), **parts), wanted)


def test_a_model_can_start_anew_on_each_frame(bipole):
    frames = noise(3, 5, 7)
    parts = {"start": "u = 5", "frame": "was = previous(v) + v", "loop": "du/dt = input\nv = v + input"}
    found = results(bipole, frames, ["u", "v", "was"], head='loops = 2\nstart = "each frame"', **parts)
    assert_close(found, {"u": 5 + 2 * frames[2], "v": 2 * frames[2], "was": 2 * frames[1]})


def test_noise_is_standard_and_new_for_each_cell_call_loop_frame_and_seed(each_backend):
    parts = {
        "start": "first = noise()",
        "frame": "before = last\nsame = noise(like=mean(input, over=space))",
        "loop": "earlier = last\nlast = noise()\nother = noise()\nchannels = noise() + 0 * speed + 0 * input",
        "head": "loops = 2",
        "tables": AXES,
    }
    names = ["first", "before", "earlier", "last", "other", "channels", "same"]
    found, seeded = (results(each_backend, noise(2, 40, 50), names, "--seed", seed, **parts) for seed in (0, 1))
    assert found["same"].shape == () and found["same"] != seeded["same"]
    draws = np.array([*(found[name] for name in names[:5]), *found["channels"], seeded["last"]]).reshape(9, -1)
    assert np.abs(draws.mean(1)).max() < 0.08 and np.abs(np.cov(draws) - np.eye(9)).max() < 0.12


def test_no_feedback_cuts_what_comes_from_below(bipole):
    names = ["low", "high", "u", "v"]
    loop = "low = input + high\nhigh = high + 2 * low\ndu/dt = input - u / 2 + v\ndv/dt = u"
    found = results(bipole, IMAGE, names, "--no-feedback", loop=loop, head="loops = 3")
    assert_close(found, {"low": IMAGE, "high": 6 * IMAGE, "u": 1.75 * IMAGE, "v": 2.5 * IMAGE})
    assert results(bipole, IMAGE, names, loop=loop, head="loops = 3")["u"].mean() > 2 * IMAGE.mean()


@pytest.mark.parametrize("method, factor", [("euler", 1.5), ("midpoint", 1.21875)])
def test_no_feedback_leaves_a_state_its_own_cell(bipole, method, factor):
    loop = "leak = u / 2\npool = blur(u + input, 1)\ndu/dt = pool - leak + mean(u, over=space)"
    parts = {"loop": loop, "head": "loops = 2", "tables": f'[time]\nmethod = "{method}"'}
    assert_close(results(bipole, IMAGE, ["u"], "--no-feedback", **parts), {"u": factor * blur(IMAGE, 1)}, 1e-4)


def test_a_time_step_can_be_used_by_hand(bipole):
    found = results(bipole, IMAGE, ["t"], loop="t = t + dt", head="loops = 3", tables="[time]\ndt = 0.5")
    assert_close(found, {"t": 1.5})


def test_functions_and_presets(bipole):
    tables = """
[functions]
"amplify(a, area)" = '''
total = a + area.offset
area.gain * total
'''
[parameters]
v1 = { gain = 2, offset = { value = 1, whole = true } }
v2.gain = 3
v2.offset = 0
rule = { value = "add", choices = ["add", "take"] }
[presets]
other = { v2.gain = 5, rule = "take" }
"""
    frame = 'out = amplify(input, "v1") + where(rule == "add", 1, -1) * amplify(area="v2", a=input)'
    assert_close(results(bipole, IMAGE, ["out"], frame=frame, tables=tables), {"out": 5 * IMAGE + 2})
    other = results(bipole, IMAGE, ["out"], "--preset", "other", frame=frame, tables=tables)
    assert_close(other, {"out": 2 - 3 * IMAGE})


def test_sigmoid(each_backend):
    found = results(each_backend, IMAGE, {"a": "sigmoid(400 * input - 200)", "b": "sigmoid(1) * input"})
    assert_close(found, {"a": special.expit(400.0 * IMAGE - 200), "b": special.expit(1) * IMAGE})


def test_repeat_counts_nests_and_remembers_each_repetition(bipole):
    frames = noise(2, 16, 24)
    frame = """
    total = 0 * input
    a = input
    change = 0
    repeat 3 as k:
      repeat k:
        total = total + 2^k * input
      end
      a = shrink(a, 2)
      change = change + (k + 1) * max(a - previous(a), over=space)
    end
    """
    means = [(frames[1] - frames[0]).reshape(16 // n, n, 24 // n, n).mean((1, 3)) for n in (2, 4, 8)]
    found = results(bipole, frames, ["total", "change"], frame=frame)
    assert_close(found, {"total": 10 * frames[1], "change": sum((k + 1) * a.max() for k, a in enumerate(means))})


def test_an_output_rectifies_a_state_on_an_extended_grid(bipole):
    parts = {
        "frame": "drive = extend(input - 0.5, 3)",
        "tables": "[kernels]\nk = { radius = 6, value = 'x * y / 1e3' }",
    }
    loop = "du/dt = drive - u + correlate(pos(u), k)"
    found = results(bipole, IMAGE, {"u": "u", "v": "pos(u)"}, loop=loop, head="loops = 2", **parts)
    assert found["u"].min() < -0.1 and np.array_equal(found["v"], found["u"].clip(0))


@pytest.mark.parametrize("version, key, suffix", [(1, "", "flo"), (2, "", "npy"), (2, 'flow = "flow"', "flo")])
def test_only_format_1_gives_a_name_a_meaning(bipole, version, key, suffix):
    text = model_text({"flow": "stack(input, input, over=component)"}, head=key)
    run = bipole.run(write(bipole, text.replace("format = 1", f"format = {version}")), IMAGE, "--save", "flow")
    assert [path.suffix for path in (run.folder / "flow").iterdir()] == ["." + suffix]


@pytest.mark.parametrize(
    "name, formula, label, message",
    [
        ("t", "stack(row, 2.5, over=column)", "id, value", None),
        ("t", "stack(row, 2.5, over=column)", "id, =1+1", "names its columns"),
        ("t", "stack(row, 2.5, over=column)", "id", "names its columns"),
        ("t", "stack(row, input, over=column)", "id, value", "just two axes"),
        ("times", "stack(row, 2.5, over=column)", "id, value", "has its own times.csv"),
    ],
)
def test_a_table_is_one_file_without_its_empty_rows(bipole, name, formula, label, message):
    axes = f'[axes]\nrow = {{ size = 3 }}\ncolumn = {{ size = 2, label = "{label}" }}'
    model = write(bipole, model_text({name: formula}, head=f'tables = "{name}"', tables=axes))
    run = bipole.run(model, noise(2, 5, 6), status=2 if message else 0)
    if message:
        assert message in run.messages
    else:
        assert (run.folder / "t.csv").read_text().split() == [
            "frame,id,value",
            "0,1,2.5",
            "0,2,2.5",
            "1,1,2.5",
            "1,2,2.5",
        ]
