"""Delays, kernels over frames, named inputs, and the functions that read at chosen places."""

import numpy as np
import pytest
from model_files import IMAGE, assert_close, blur, correlate, model_text, noise, results, write
from PIL import Image
from scipy import ndimage, special

CLIP = noise(7, 9, 11)


def delayed_decay(lag, steps, dt=0.5):
    past = [np.full(IMAGE.shape, 2.0)]
    for step in range(steps):
        then = step - lag
        earlier, later = (past[max(0, index)] for index in (int(np.floor(then)), int(np.ceil(then))))
        past.append(past[-1] + dt * (IMAGE - earlier - (then % 1) * (later - earlier)) / 10)
    return past[-1]


@pytest.mark.parametrize("time", [0, 0.25, 0.5, 3, 3.2, 40])
def test_a_delay_has_its_start_value_and_then_the_past(each_backend, time):
    parts = {
        "start": "v = 2",
        "loop": f"dv/dt = (input - delay(v, {time})) / 10",
        "head": "loops = 20\ntime = { dt = 0.5 }",
    }
    assert_close(results(each_backend, IMAGE, ["v"], **parts), {"v": delayed_decay(time / 0.5, 20)})


def test_the_midpoint_rule_keeps_its_order_with_a_delay(bipole):
    def error(dt):
        head = f'loops = {round(3 / dt)}\ntime = {{ dt = {dt}, method = "midpoint" }}'
        found = results(bipole, IMAGE, ["v"], start="v = 1", loop="dv/dt = -delay(v, 1)", head=head)["v"]
        return abs(found + 1 / 6)  # by the method of steps

    assert error(0.05) < 1e-3 and error(0.1) > 3 * error(0.05)


def test_a_delay_in_frames_in_a_function_and_in_a_trial(bipole):
    found = results(
        bipole,
        CLIP,
        ["a", "b"],
        frame="a = delay(input, 2)\nb = late(input + 1)",
        tables='[functions]\n"late(c)" = "delay(c, 9)"',
    )
    assert_close(found, {"a": CLIP[-3], "b": 0 * CLIP[0]})
    trial = "[trial]\nframe_steps = 5\n[parameters]\nsteps = { value = 20, whole = true }"
    found = results(bipole, IMAGE, ["then"], loop="then = delay(time, 3 ms)", head="time = { dt = 0.5 }", tables=trial)
    assert found["then"] == 6.5


def test_a_delay_starts_again_with_each_frame(bipole):
    parts = {
        "start": "n = 5",
        "loop": "d = delay(n, 3)\nn = n + 1\ns = s + d",
        "head": 'loops = 5\nstart = "each frame"',
    }
    assert results(bipole, CLIP, ["s"], **parts)["s"] == 5 + 5 + 5 + 5 + 6


def test_a_delay_costs_its_memory_and_no_more_kernels(bipole):
    def graph_and_memory(time):
        file = write(bipole, model_text(["v"], loop=f"dv/dt = input - delay(v, {time}) / 100"))
        return bipole("show", file, "--graph").stdout.count("kernel"), bipole.run(file, noise(64, 64)).record[
            "planned_bytes"
        ]

    (short, less), (long, more) = graph_and_memory(2), graph_and_memory(1002)
    assert short == long and more - less == pytest.approx(1000 * 64 * 64 * 4, rel=0.05)


def test_no_feedback_cuts_a_delayed_link(bipole):
    loop = "da/dt = (input - a - delay(b, 2)) / 2\ndb/dt = (delay(a, 2) - b) / 2"
    assert_close(
        results(bipole, IMAGE, ["a", "b"], "--no-feedback", loop=loop, head="loops = 60"), {"a": IMAGE, "b": IMAGE}
    )


@pytest.mark.parametrize("script", ["frame", "loop"])
def test_a_kernel_over_frames(each_backend, script):
    tables = '[axes]\nc = { size = 2 }\n[kernels]\nk = { radius = 1, frames = 3, value = "x + 2 * y * t + c" }\n'
    tables += 'w = { frames = 4, value = "t^2" }'
    equations = {script: "a = correlate(input, k)\nb = correlate(input, w)"}
    found = results(each_backend, CLIP, ["a", "b"], head="loops = 2", tables=tables, **equations)
    y, x = np.mgrid[-1:2, -1:2]
    a = [sum(correlate(CLIP[-1 - t], x + 2 * y * t + c) for t in range(3)) for c in range(2)]
    assert_close(found, {"a": a, "b": sum(t**2 * CLIP[-1 - t] for t in range(4))})


INPUTS = """[axes]
a = { size = 2 }
b = { size = 3 }
[inputs]
left = {}
drive = { axes = ["b", "a"], signed = true }
map = { file = "map.npy" }"""


@pytest.fixture
def model_with_inputs(tmp_path):
    np.save(tmp_path / "map.npy", 7 * CLIP[0])
    np.save(tmp_path / "drive.npy", noise(7, 3, 2, 9, 11) - 0.5)
    Image.fromarray(np.full((9, 11), 51, np.uint8)).save(tmp_path / "left.png")
    (tmp_path / "m.toml").write_text(model_text(["s"], frame="s = s + drive * left + map", tables=INPUTS))
    return "m.toml"


def test_named_inputs(each_backend, model_with_inputs):
    run = each_backend.run(
        model_with_inputs, [], "--input", "drive=drive.npy", "--input", "left=left.png", "--save", "s,preview"
    )
    wanted = (0.2 * (noise(7, 3, 2, 9, 11) - 0.5) + 7 * CLIP[0]).sum(0).swapaxes(0, 1)
    assert_close({"s": run.area("s")}, {"s": wanted})


@pytest.mark.parametrize(
    "inputs, message",
    [
        ("drive=drive.npy", "the input 'left' is missing; give it as --input left=FILE"),
        ("drive=drive.npy left=left.png right=left.png", "unknown input 'right'"),
        ("drive=map.npy left=left.png", "takes (3, 2, height, width)"),
        ("drive=drive.npy left=wide.npy", "the inputs differ in size"),
        ("drive=drive.npy left=short.npy", "'left' ends after 3 frames"),
    ],
)
def test_inputs_that_do_not_fit(bipole, model_with_inputs, inputs, message):
    np.save(bipole.folder / "wide.npy", noise(9, 12))
    np.save(bipole.folder / "short.npy", CLIP[:3])
    options = [word for text in inputs.split() for word in ("--input", text)]
    assert message in bipole.run(model_with_inputs, [], *options, status=2).messages


def test_a_table_has_a_column_for_each_input(bipole, model_with_inputs):
    evidence = '[evidence]\nyes = "mean(s, over=a, over=b, over=space)"\nno = "0"'
    write(bipole, f'format = 2\nmodel = "m.toml"\nstimuli = "t.csv"\n{evidence}', "task.toml")
    write(bipole, "left,drive\nleft.png,drive.npy\n", "t.csv")
    bipole("trials", "task.toml", "--trials", 1, "-o", "out")
    table = np.genfromtxt(bipole.folder / "out/trials.csv", delimiter=",", names=True, deletechars="")
    assert table["evidence.yes"] == pytest.approx(
        7 * (0.2 * (noise(7, 3, 2, 9, 11) - 0.5) + 7 * CLIP[0]).mean(), rel=1e-4
    )


def test_sample_and_the_small_functions(each_backend):
    outputs = {
        "sampled": "sample(input, shrink(y, 2) * 1.3, shrink(x, 2) / 2)",
        "point": "sample(shrink(input, 2), 2.5, 4.5)",
        "middle": "centre(input)",
        "between": "probe(input, 2.5, 3, 1)",
        "best": "argmax(-abs(4 * input - speed), over=speed)",
        "worst": "argmin(-abs(4 * input - speed), over=speed)",
        "logic": "(input > 0.2 and input < 0.5 or input > 0.9) + 2 * and(input, 0) + 4 * not(input > 0.5)",
        "numbers": "sign(input - 0.5) + tan(input) + erf(4 * input - 2) + (x - 5) % 3",
        "peak": "local_max(input, 5)",
        "rows": "sum(input, over=x)",
        "columns": "max(input, over=y)",
    }
    image = noise(12, 20)
    found = results(each_backend, image, outputs, tables="[axes]\nspeed = { values = [1, 2, 4] }")
    y, x = np.mgrid[0.5:12:2, 0.5:20:2]
    speeds = np.array([1, 2, 4])
    distances = np.abs(4 * image - speeds[:, None, None])
    wanted = {
        "sampled": ndimage.map_coordinates(image, [x / 2, 1.3 * y], order=1, mode="nearest"),
        "point": image[4:6, 2:4].mean(),
        "middle": image[5:7, 9:11].mean(),
        "between": image[3, 2:4].mean(),
        "best": speeds[distances.argmin(0)],
        "worst": speeds[distances.argmax(0)],
        "logic": (((image > 0.2) & (image < 0.5)) | (image > 0.9)) + 4 * (image <= 0.5),
        "numbers": np.sign(image - 0.5) + np.tan(image) + special.erf(4 * image - 2) + (np.arange(20) - 5) % 3,
        "peak": ndimage.maximum_filter(image, 11, mode="nearest"),
        "rows": image.sum(1, keepdims=True),
        "columns": image.max(0, keepdims=True),
    }
    assert_close(found, wanted)


def test_a_blur_whose_width_varies(each_backend):
    image = noise(40, 48)
    found = results(each_backend, image, {"a": "blur(input, 0.002 * x^2)"})["a"]
    wanted = np.stack([blur(image, 0.002 * x**2)[:, x] for x in range(48)], 1)
    assert np.abs(found - wanted).max() < 0.005


def test_a_value_can_have_many_channels(bipole):
    tables = "[axes]\nunit = { size = 192 }\npixel = { size = 256 }"
    found = results(
        bipole, IMAGE, ["a"], frame="w = mean(input, over=space) * unit + pixel\na = sum(w, over=pixel)", tables=tables
    )
    assert_close(found, {"a": 256 * IMAGE.mean() * np.arange(192) + 255 * 128})
