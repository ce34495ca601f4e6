"""Gradients, against differences: of NumPy in float64, and of the model's own loss."""

import random

import numpy as np
import pytest
from gradient_cases import CASES, HEIGHT, SPEED, START, TABLES, WIDTH, Names
from model_files import model_text, noise
from test_random_models import lines_of, loop_in_numpy, random_loop

import bipole

LOOPS = {
    "euler": {"loop": "da/dt = (-a + input * gain - 0.5 * blur(tanh(a), sigma)) / 3", "head": "loops = 7"},
    "midpoint": {
        "loop": "da/dt = (-a + input - gain * correlate(a, wide)) / 3",
        "head": 'loops = 5\ntime = { dt = 0.5, method = "midpoint" }',
    },
    "delay": {
        "start": "a = gain * input",
        "loop": "da/dt = (input - sin(delay(a, 2.5)) * sigma) / 4",
        "head": "loops = 9",
    },
    "bounds": {"loop": "da/dt = (input - gain - a) / 2\na = pos(a)", "head": "loops = 4"},
    "restart": {
        "start": "a = gain",
        "loop": "a = sin(a * sigma + input * previous(input))",
        "head": 'loops = 3\nstart = "each frame"',
    },
    "pairs": {
        "frame": "d = input - gain * previous(input)",
        "loop": "a = tanh(a + new_frame * d * sigma)",
        "head": "loops = 2\nframes = 2",
    },
    "settle": {"loop": "a = cos(a * gain + input)", "head": "settle = 6"},
    "trial": {
        "loop": "da/dt = (input * gain - a * sigma) / 5",
        "head": "time = { dt = 1 }\ntrial = { frame_steps = 4 }",
        "more": "steps = { value = 20, whole = true }\n",
    },
}


def file_of(tmp_path, outputs, more="", **parts):
    parts = {key: text.replace("'", '"') + " " for key, text in parts.items()}
    (tmp_path / "m.toml").write_text(model_text(outputs, tables=TABLES.replace("zero =", more + "zero =", 1), **parts))
    return tmp_path / "m.toml"


def hold_to_differences(model, clip, loss, free, step=2e-3, tolerance=0.02, **options):
    """Along a direction for each free name."""
    value, slopes = bipole.gradient(model, clip, loss=loss, free=free, **options)
    start = bipole.params(model, **{key: options[key] for key in ("preset",) if key in options}) | options.pop(
        "params", {}
    )
    for name, slope in slopes.items():
        direction = np.sign(slope) if np.ndim(slope) else 1
        size = step * (1 if name == "input" else np.abs(start[name]).max() or 1)

        def at(sign, name=name, move=size * direction):
            frames = np.clip(clip + sign * move, 0, 1) if name == "input" else clip
            params = start if name == "input" else start | {name: (np.array(start[name]) + sign * move).tolist()}
            return bipole.gradient(model, frames, loss=loss, free=free[:1], params=params, **options)[0]

        rounding = 1e-6 * max(abs(value), 1e-3) / size
        assert np.sum(slope * direction) == pytest.approx(
            (at(1) - at(-1)) / (2 * size), rel=tolerance, abs=rounding
        ), name
    return slopes


def free_in(text):
    kernels = {"gain": ("odd", "wide", "lateral", "tile", "past"), "sigma": ("odd", "wide", "table", "past")}
    return ["input"] + [
        name
        for name in ("gain", "sigma", "zero", "weights")
        if any(word in text for word in (name, *kernels.get(name, ()))) and (name != "zero" or "zero *" in text)
    ]


CLIP = 0.1 + 0.8 * noise(3, 17, 22)


@pytest.mark.parametrize("formula", CASES)
def test_each_operation_against_float64(tmp_path, formula):
    model, clip = (
        file_of(tmp_path, ["a"], frame=f"a = {formula}", head="loops = 1"),
        0.1 + 0.8 * noise(3, HEIGHT, WIDTH),
    )
    axes = bipole.Model(model, clip.shape[1:]).outputs["a"].axes
    over = ", ".join(sorted({"over=space" if axis in "xy" else f"over={axis}" for axis in axes}))
    loss, slopes = bipole.gradient(model, clip, loss=f"mean(sin(2 * a + 0.3), {over})", free=free_in(formula))
    start = START | {"frames": clip.astype(float)}
    if "noise()" in formula:
        start["noise"] = (bipole.run(model, clip).areas["a"].astype(float) - clip[-1]) / START["gain"]

    def loss_at(**changes):
        return np.sin(2 * np.array(CASES[formula](Names(**start | changes))) + 0.3).mean()

    # A blur is cut off, and one whose sigma varies is interpolated.
    tolerance = 0.03 if "x / 20" in formula else 5e-3 if "blur" in formula else 2e-4
    assert loss == pytest.approx(loss_at(), abs=tolerance)
    for name, slope in slopes.items():
        key, size = "frames" if name == "input" else name, np.abs(slope).sum()
        for direction in np.sign(slope).astype(float), 2 * noise(*np.shape(slope) or [1], seed=1).squeeze() - 1.0:
            above, below = (loss_at(**{key: start[key] + step * direction.astype(float)}) for step in (1e-7, -1e-7))
            assert np.sum(slope * direction) == pytest.approx((above - below) / 2e-7, abs=tolerance * size), name
        assert size > 0


@pytest.mark.parametrize("name", LOOPS)
def test_each_rule_of_time(tmp_path, name):
    hold_to_differences(
        file_of(tmp_path, ["a"], **LOOPS[name]), CLIP, "mean(a^2, over=space)", free_in(str(LOOPS[name]))
    )


def test_a_used_model_and_scale(tmp_path):
    file_of(tmp_path, ["a"], **LOOPS["euler"])
    (tmp_path / "top.toml").write_text(
        model_text(["b"], loop="b = sin(b + 3 * low.a)", head="loops = 2", tables='[use]\nlow = { model = "m.toml" }')
    )
    hold_to_differences(
        tmp_path / "top.toml", CLIP, "mean(b^2, over=space)", ["input", "low.gain", "low.sigma"], params={"scale": 0.7}
    )


def test_taps_and_targets(tmp_path):
    model, image, target = (
        file_of(tmp_path, ["a"], frame="a = correlate(input, odd, border='wrap')"),
        CLIP[0],
        noise(4, 17, 22),
    )
    loss, slopes = bipole.gradient(
        model, image, loss="sum((a - target)^2, over=space, over=orientation)", free=["odd"], target=target
    )
    error = bipole.run(model, image).areas["a"].astype(float) - target
    wanted = [[2 * (error * np.roll(image, (2 - y, 2 - x), (0, 1))).sum((1, 2)) for x in range(5)] for y in range(5)]
    assert loss == pytest.approx((error**2).sum(), rel=1e-5) and slopes["odd"] == pytest.approx(
        np.moveaxis(wanted, 2, 0), rel=1e-3, abs=0.01
    )


@pytest.mark.parametrize("weights, factor", [("table", 1), ("2 * table", 2)])
def test_the_weights_of_a_mix(tmp_path, weights, factor):
    frame = f"a = sin(3 * input + speed)\nb = mix(a, {weights}, over=speed) + sum(table, over=speed)"
    model = file_of(tmp_path, ["b", "a"], frame=frame)
    areas = bipole.run(model, CLIP[0]).areas
    a, b = areas["a"].astype(float), areas["b"].astype(float)
    loss, slopes = bipole.gradient(model, CLIP[0], loss="sum(b^2, over=space, over=orientation)", free=["table"])
    assert loss == pytest.approx((b**2).sum(), rel=1e-5)
    assert slopes["table"] == pytest.approx(np.einsum("syx,oyx->os", factor * a + 1, 2 * b), rel=1e-4)


def test_a_branch_that_is_not_taken_gives_a_mix_no_gradient(tmp_path):
    frame = "b = where(input > 0.5, mix(log(input - 0.5) + speed, table, over=speed), 0)"
    model, image = file_of(tmp_path, ["b"], frame=frame), CLIP[0]
    slopes = bipole.gradient(model, image, loss="sum(b, over=space, over=orientation)", free=["table"])[1]
    taken = np.log(image[image > 0.5].astype(float) - 0.5)
    wanted = [(taken + speed).sum() for speed in SPEED.ravel()]
    assert slopes["table"] == pytest.approx(np.tile(wanted, (4, 1)), rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_random_loops_against_float64(tmp_path, seed):
    frames, (frame, loop), weights = noise(2, 5, 18), random_loop(random.Random(seed)), noise(3, 5, 18, seed=1)

    def loss_at(frames, gain):
        return (sum(loop_in_numpy(frame, loop, frames, gain).values()) * weights).sum()

    start = "\n".join(f"{name} = cos({k} * gain * input * speed)" for k, name in enumerate("abcdef", 1))
    model = file_of(
        tmp_path,
        list("abcdef"),
        start=start,
        frame=lines_of(frame),
        loop=lines_of(loop),
        head='loops = 2\nborder = "wrap"\ntime = { dt = 0.25 }',
    )
    formula = "sum((a + b + c + d + e + f) * target, over=space, over=speed)"
    _, slopes = bipole.gradient(model, frames, loss=formula, free=["gain", "input"], target=weights)
    exact, move = frames.astype(float), 1e-7 * np.sign(slopes["input"]).astype(float)
    assert slopes["gain"] == pytest.approx(
        (loss_at(exact, 0.7 + 1e-7) - loss_at(exact, 0.7 - 1e-7)) / 2e-7, rel=1e-3, abs=1e-3
    )
    assert np.abs(slopes["input"]).sum() == pytest.approx(
        (loss_at(exact + move, 0.7) - loss_at(exact - move, 0.7)) / 2e-7, rel=1e-3
    )


def test_threads_change_no_bit(tmp_path):
    model = file_of(
        tmp_path,
        ["a"],
        loop="a = tanh(input + correlate(blur(a, sigma), wide) + shift(a, gain, 0) / 4)",
        head="loops = 3",
    )
    one, three = (
        bipole.gradient(
            model, noise(150, 210), loss="mean(a^2, over=space)", free=["gain", "sigma", "input"], threads=n
        )
        for n in (1, 3)
    )
    assert one[0] == three[0] and all(np.array_equal(one[1][name], three[1][name]) for name in one[1])


@pytest.mark.parametrize(
    "frame, name, message",
    [
        ("a = shrink(input, steps_of)", "steps_of", "'steps_of' has no gradient"),
        ("a = input > gain", "gain", "'gain' has no gradient"),
        ("a = input * gain", "sigma", "'sigma' has no gradient"),
        ("a = input * gain", "gian", "unknown parameter or kernel 'gian'"),
    ],
)
def test_what_has_no_gradient_is_refused_by_name(tmp_path, frame, name, message):
    with pytest.raises(bipole.InputError, match=message):
        bipole.gradient(file_of(tmp_path, ["a"], frame=frame), CLIP, loss="mean(a, over=space)", free=[name])


def test_the_flow_search_has_none():
    with pytest.raises(bipole.InputError, match="gradient"):
        bipole.gradient("motion", noise(2, 64, 64), loss="mean(flow[component=0], over=space)", free=["input"])


def test_ten_times_the_loops_take_under_four_times_the_memory(tmp_path):
    def planned(loops):
        model = file_of(tmp_path, ["a"], loop=LOOPS["euler"]["loop"], head=f"loops = {loops}")
        plan = bipole._config.config(model, None, None, {})
        return bipole._core.DifferentiableRun(
            plan, ["gain"], ["a"], [1, 1, 1, 128, 128], bipole._arguments.resources("cpu", 0, 0, None)
        ).memory

    assert planned(100) < 4 * planned(10) and planned(1000) < 4 * planned(100)
    with pytest.raises(bipole.InputError, match="the gradient of"):
        bipole.gradient(tmp_path / "m.toml", noise(512, 512), loss="mean(a, over=space)", free=["gain"], max_memory=2e7)


SHIPPED = [
    ("texture", "fast", 1, "v4", ["v1.gain", "v2.gain"]),
    ("motion", "paper", 3, "mt", ["v1.gain"]),
    ("transparency", "paper", 3, "mt", ["decay", "mt_sigma"]),
    ("contour", "paper", 1, "v1", ["w0", "drive"]),
    ("figure-ground", "fast", 3, "v1", ["v1.gain", "tau_buffer"]),
    ("segment", None, 1, "v2", ["v4.sigma", "v4.grain", "surfaces.drive"]),
    ("v1-mt", None, 5, "mt", ["best_speed", "v1_pool", "best_hz"]),
    ("supralinear", None, 1, "excitatory", ["k", "reach_e_to_i", "tau_e"]),
    ("attention", None, 1, "response", ["gain", "spotlight", "surround"]),
    ("binocular", None, 1, "energy", ["pool"]),
    ("ownership", None, 1, "grouping", ["tau", "inhibition"]),
    ("saliency", None, 1, "saliency", ["strength"]),
    ("odog", None, 1, "brightness", ["slope"]),
    ("fovea", None, 1, "cortex", ["growth"]),
]


@pytest.mark.parametrize("name, preset, frames, output, free", SHIPPED, ids=[case[0] for case in SHIPPED])
def test_the_shipped_models(name, preset, frames, output, free):
    side = {"contour": 105, "figure-ground": 128}.get(name, 64)
    clip = np.array([np.roll(0.1 + 0.8 * noise(side, side), t, 1) for t in range(frames)])
    params = {"figure-ground": {"steps": 160}, "supralinear": {"image_ms": 40}}.get(name, {})
    axes = bipole.Model(name, (side, side), preset=preset).outputs[output].axes
    over = ", ".join(sorted({"over=space" if axis in ("x", "y") else f"over={axis}" for axis in axes}))
    source = {"left": clip, "right": np.roll(clip, 1, -1)} if name == "binocular" else clip
    step = 5e-4 if name == "saliency" else 5e-3  # its cells cross their thresholds all the time
    loss = f"1e6 * mean({output}^2, {over})"
    assert all(
        hold_to_differences(name, source, loss, free, step=step, tolerance=0.03, preset=preset, params=params).values()
    )
