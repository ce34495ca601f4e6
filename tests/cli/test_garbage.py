"""A model file's garbage is never saved, and sound growth is never stopped."""

import re

import numpy as np
import pytest
from model_files import assert_close, model_text, noise, results, write

IMAGE = noise(12, 14)
DIFFUSION = "dv/dt = 0.01 * (input - v) + shift(v, 1, 0) + shift(v, -1, 0) + shift(v, 0, 1) + shift(v, 0, -1) - 4 * v"
TRIAL = "trial.frame_steps = 10\nparameters.steps = { value = 40, whole = true }"


@pytest.mark.parametrize(
    "loop, head",
    [
        ("dv/dt = (input - v) / 0.4", "loops = 100"),
        ("dv/dt = (input - v) / 0.4", "loops = 3"),
        ("dv/dt = (input - v) / 0.4", "settle = 60"),
        ("dv/dt = (input - v) / 0.45", 'loops = 20\ntime.method = "midpoint"'),
        ("dv/dt = (input - v) / 0.4", TRIAL),
        ("dv/dt = (input - v) / 0.4 + 0.1 * noise()", "loops = 30"),
        ("dv/dt = (input - v) / 0.4\nv = pos(v)", "loops = 30"),
        ("dclock/dt = 1\ndv/dt = (input - v) / 0.48", "loops = 40"),
        ("dv/dt = -v + (1 - v) * 3 * input", "loops = 10"),
        ("dv/dt = input - v - 4 * tanh(v)", "loops = 50"),
        (DIFFUSION, "loops = 400\ntime.dt = 0.26"),
        ("dv/dt = w\ndw/dt = input - v - 0.2 * w", "loops = 100"),
    ],
)
def test_an_unstable_step_stops_and_names_one_that_does(bipole, loop, head):
    run = bipole.run(write(bipole, model_text(["v"], loop=loop, head=head)), IMAGE, "--save", "v", status=1)
    assert re.search(r"area [vw] diverged .* is unstable", run.messages)
    assert "trial" in head or not list(run.folder.glob("v/*"))
    step = re.search(r"dt = ([\d.]+) would do", run.messages)[1]
    text = model_text(["v"], loop=loop, head=re.sub("time.dt = .*", "", head) + f"\ntime.dt = {step}")
    assert np.abs(bipole.run(write(bipole, text), IMAGE, "--save", "v").area("v")).max() < 3


def test_a_step_that_only_a_later_frame_makes_unstable(each_backend):
    clip = np.concatenate([np.full((20, 6, 6), 0.1), np.ones((20, 6, 6))])
    text = model_text(["v"], loop="dv/dt = -0.5 * v + (1 - v) * 2 * input")
    run = each_backend.run(write(each_backend, text), clip, "--save", "v", status=1)
    assert "is unstable" in run.messages and len(list(run.folder.glob("v/*"))) == 20


@pytest.mark.parametrize(
    "loop, head",
    [
        ("dv/dt = v + input", "loops = 100"),
        ("dv/dt = 3 * v + input", 'loops = 20\ntime.method = "midpoint"'),
        ("dv/dt = 1000 * input", "loops = 2000"),
        ("dv/dt = (input - v) / 0.55", "loops = 100"),
        ("dv/dt = w\ndw/dt = input - v", "loops = 600\ntime.dt = 0.1"),
        ("dv/dt = w\ndw/dt = input - v + 0.5 * w", "loops = 600\ntime.dt = 0.1"),
        ("dv/dt = w\ndw/dt = 3 * (1 - v^2) * w - v + input", "loops = 900\ntime.dt = 0.05"),
        ("dv/dt = -v + tanh(4 * v - 4 * w + input)\ndw/dt = (v - w) / 2", "loops = 500\ntime.dt = 0.2"),
        ("v = where(v > 0.5, 0, v)\ndv/dt = (2 * input - v) / 3", "loops = 200"),
        ("dv/dt = -v + noise()", "loops = 200"),
        ("dv/dt = w - v\ndw/dt = u - w\ndu/dt = mean(input, over=space) - u", ""),
        (DIFFUSION, "loops = 400\ntime.dt = 0.24"),
    ],
)
def test_growth_and_oscillation_that_the_equations_mean_go_on(bipole, loop, head):
    flicker = np.array([IMAGE * (t % 2) * (t + 1) / 40 for t in range(40)])
    assert np.isfinite(results(bipole, IMAGE if head else flicker, ["v"], loop=loop, head=head)["v"]).all()


@pytest.mark.parametrize(
    "frame, loop, said",
    [
        ("a = input - 0.5\nroot = sqrt(a)\nv = input / (1 + root)", "", "'root' (model.toml, line 6) is not a number"),
        ("a = 0 * input + floor(input)\nshare = input / a\nv = share", "", "'share' (model.toml, line 6) is infinite"),
        (
            "",
            "dw/dt = -0.1 * input\nroot = sqrt(1 + w)\ndv/dt = root - v",
            "'root' (model.toml, line 7) is not a number",
        ),
    ],
)
def test_a_nan_is_traced_to_its_first_equation(each_backend, frame, loop, said):
    text = model_text(["v"], frame=frame, loop=loop, head="loops = 40")
    messages = each_backend.run(write(each_backend, text), IMAGE, status=1).messages
    assert said in messages and "time step" not in messages


def test_a_nan_in_an_outputs_own_formula(bipole):
    text = model_text({"v": "log(input - 0.5)"})
    assert "'v' (model.toml, line 2) is not finite" in bipole.run(write(bipole, text), IMAGE, status=1).messages


@pytest.mark.parametrize("method", ["euler", "midpoint"])
@pytest.mark.parametrize("loop", ["dv/dt = input - 0.5\n{}", "{}\ndv/dt = input - 0.5"])
def test_a_state_keeps_its_bounds(bipole, method, loop):
    head = f'loops = 5\ntime.method = "{method}"\nparameters.top = 1.5'
    found = results(bipole, IMAGE, ["v"], loop=loop.format("v = min(pos(v), top)"), head=head)
    assert_close(found, {"v": np.clip(5 * (IMAGE - 0.5), 0, 1.5)})


@pytest.mark.parametrize(
    "parts, said",
    [
        ({"tables": "[parameters]\nloops = 30"}, "line 9: nothing reads 'loops'"),
        ({"start": "loops = 30"}, "line 7: nothing reads 'loops'"),
        ({"start": "dt = 0.1"}, "line 7: 'dt' is the time step"),
        ({"start": "seed = 3"}, "line 7: an equation cannot set 'seed'"),
        ({"head": "time.dt = 0.1\nparameters.dt = 3.0"}, "differs from the parameter 'dt'"),
        ({"head": "loops = 5\nparameters.iterations = 2"}, "differs from the parameter 'iterations'"),
        ({"frame": "ramp = x / 10", "loop": "dx/dt = ramp - x\nv = x"}, "line 6: 'x' could mean this, or the column"),
        ({"loop": "dy/dt = exp(-(x^2 + y^2)) - y\nv = y"}, "'y' could mean this, or the row"),
        ({"tables": '[kernels]\nk = { radius = 3, value = "shift(x, 2, 0)" }'}, "line 9: "),
        ({"tables": '[kernels]\nk = { radius = 3, value = "1 / sum(1, over=space)" }'}, "line 9: sum() belongs in"),
        ({"tables": '[axes]\no = { size = "blur(1, 2)" }'}, "line 9: blur() belongs in"),
        ({"head": 'settle = "max(3, over=space)"'}, "line 3: max() belongs in"),
    ],
)
def test_what_would_be_ignored_or_misread_is_a_mistake(bipole, parts, said):
    text = model_text(["v"], **{"loop": "dv/dt = input - v"} | parts)
    assert said in bipole.run(write(bipole, text), IMAGE, status=2).messages


def test_x_and_y_can_name_states_in_a_file_with_no_coordinates(bipole):
    found = results(bipole, IMAGE, ["x", "y"], loop="dx/dt = input - x\ndy/dt = x - y", head="loops = 2")
    assert_close(found, {"x": IMAGE, "y": IMAGE})


def test_kernels_count_towards_the_memory_before_they_are_computed(bipole):
    tables = '[axes]\no = { size = 16 }\n[kernels]\nk = { radius = 1023, value = "cos(x * y + o)" }'
    text = model_text({"a": "correlate(input, k)"}, tables=tables)
    said = bipole.run(write(bipole, text), IMAGE, "--max-memory", "200M", status=2).messages
    assert "line 11: computing the kernels needs" in said and "--max-memory" in said


@pytest.mark.parametrize("link", ["dv{1}/dt = v{0} - v{1}", "v{1} = blur(v{0}, 0)"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_long_delay_line_loads_in_either_order(bipole, link, order):
    loop = "\n".join(["v0 = input", *(link.format(i, i + 1) for i in range(400))][::order])
    assert_close(results(bipole, IMAGE, ["v400"], loop=loop, head="loops = 402"), {"v400": IMAGE})


def test_noise_has_one_shape_in_a_function_and_in_place(bipole):
    tables = '[axes]\no = { size = 3 }\n[functions]\n"jitter(s)" = "s * noise()"\n"plus(a, n)" = "a + 2 * n"'
    forms = "input * o + 2 * noise()", "input * o + jitter(2)", "plus(input * o, noise())"
    found = [results(bipole, IMAGE, ["v"], loop=f"v = {form}", tables=tables)["v"] for form in forms]
    assert np.array_equal(found[0], found[1]) and np.array_equal(found[0], found[2])
    assert abs(np.corrcoef(found[0][0].ravel(), found[0][1].ravel())[0, 1]) < 0.3


def test_noise_has_the_shape_that_like_gives(bipole):
    start = "a = noise(like=o)\nb = input * noise(like=1)\nc = noise(like=sum(input * o, over=space))"
    found = results(bipole, IMAGE, ["a", "b", "c"], start=start, tables="[axes]\no = { size = 3 }")
    assert found["a"].shape == found["c"].shape == (3,) and len(set(found["a"])) == 3
    assert np.ptp(found["b"] / IMAGE) < 1e-5
