"""A model file in the commands: the examples, colour, other models, records and previews."""

import colorsys

import numpy as np
import pytest
from helpers import ffmpeg, playable_frames, relative_error, sliding_texture
from model_files import EXAMPLES, assert_close, blur, correlate, model_text, noise, results, write
from PIL import Image
from scipy import ndimage


def test_the_neural_field(each_backend):
    image = np.zeros((48, 60))
    image[10:18, 12:20], image[30:34, 40:44] = 1, 0.3
    u = np.full(image.shape, -0.5)
    for _ in range(50):
        rate = 1 / (1 + np.exp(-8 * u))
        u += (-u - 0.5 + image + 2 * blur(rate, 3, "wrap") - 3 * blur(rate, 12, "wrap")) / 10
    run = each_backend.run(EXAMPLES / "neural-field.toml", image)
    assert_close({"u": run.area("u"), "rate": run.area("rate")}, {"u": u, "rate": rate}, 1e-3)
    assert u[14, 16] > 1 and u[32, 42] < 0


def test_motion_energy(each_backend):
    frames = sliding_texture(2, 30, 36, velocity=(0, -2)) / 255
    y, x = np.mgrid[-12:13, -12:13]
    envelope = np.exp(-(x**2 + y**2) / 32) / np.exp(-(x**2 + y**2) / 32).sum()
    raw = []
    for angle in np.radians(45 * np.arange(8)):
        wave = np.exp(2j * np.pi * (x * np.cos(angle) - y * np.sin(angle)) / 8)
        before, now = (correlate(frame, envelope * (wave - (envelope * wave).sum())) for frame in frames)
        raw.append(np.abs(now + 1j * before) ** 2)
    energy = raw / (1e-4 + blur(np.mean(raw, 0), 4))
    run = each_backend.run(EXAMPLES / "motion-energy.toml", frames)
    assert_close({"energy": run.area("energy")}, {"energy": energy}, 1e-3)
    assert run.area("opponent").mean((1, 2)).argmax() == 2  # upwards


def test_the_moving_figure_takes_the_flow_of_the_motion_model(each_backend):
    frames = sliding_texture(3, 40, 48, velocity=(1, 0))
    frames[:, 10:30, 14:34] = sliding_texture(3, 20, 20, velocity=(-2, 1), seed=1)
    figure, (y, x) = np.zeros((40, 48)), np.mgrid[:40, :48]
    for flow in each_backend.run("motion", frames, "--save", "flow", "--set", "search_radius=2").flows:
        relative = flow - flow.mean((0, 1), float)
        speed = np.hypot(*relative.transpose(2, 0, 1))
        carried = ndimage.map_coordinates(figure, [y - flow[..., 1], x - flow[..., 0]], order=1, mode="nearest")
        figure = 0.5 * carried + 0.5 * speed / (1 + speed)
    options = "--save", "figure,flow", "--set", "mt.search_radius=2"
    run = each_backend.run(EXAMPLES / "moving-figure.toml", frames, *options)
    assert len(run.flows) == 2
    assert_close({"figure": run.area("figure"), "flow": run.flows[-1]}, {"figure": figure, "flow": relative}, 1e-4)
    assert figure[15:25, 19:29].mean() > 1.5 * figure[:5].mean()


def test_a_changed_copy_of_texture_runs_on_video(bipole):
    frames = sliding_texture(2)
    text = bipole("show", "texture", "--preset", "fast").stdout
    changed = text.replace("area.delta2 * off", "2 * area.delta2 * off")
    assert changed != text

    def v4(model, *options):
        return bipole.run(model, frames, *options).area("v4")

    assert np.array_equal(v4(write(bipole, text)), v4("texture", "--preset", "fast"))
    doubled = "--set=v1.delta2=7", "--set=v2.delta2=6.2", "--set=v4.delta2=19.8"
    assert relative_error(v4(write(bipole, changed)), v4("texture", "--preset", "fast", *doubled)) < 1e-4


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_are_compiled_in(bipole, path):
    assert bipole("show", path.stem).stdout == path.read_text()


@pytest.mark.parametrize("name", ["clip.npy", "clip.mkv", "%06d.png"])
def test_colour_input(bipole, tmp_path, name):
    frames = (255 * noise(2, 6, 8, 3)).astype(np.uint8)
    np.save(tmp_path / "clip.npy", frames)
    (tmp_path / "images").mkdir()
    raw = "-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "8x6", "-i", "-"
    ffmpeg(*raw, "-c:v", "ffv1", tmp_path / "clip.mkv", input=frames.tobytes())
    ffmpeg(*raw, tmp_path / "images/%06d.png", input=frames.tobytes())
    write(bipole, model_text(["input"]), "parts/grey.toml")
    outputs = {"rgb": "input", "opponent": "input[colour=0] - input[colour=1]", "grey": "plain.input"}
    parts = {"head": 'input = "colour"', "tables": '[use]\nplain = { model = "parts/grey.toml" }'}
    found = results(bipole, "images" if "%" in name else name, outputs, **parts)
    rgb = frames[1].transpose(2, 0, 1) / 255
    assert_close(found, {"rgb": rgb, "opponent": rgb[0] - rgb[1], "grey": frames[1] / 255 @ [0.299, 0.587, 0.114]})


def test_grey_input_has_three_equal_colours(bipole):
    image = noise(4, 6)
    assert_close(results(bipole, image, ["input"], head='input = "colour"'), {"input": [image] * 3})


def test_used_files_keep_their_axes_grids_parameters_and_paths(each_backend):
    np.save(each_backend.folder / "unit.npy", np.ones((1, 1)))
    inner = "[axes]\na = { size = 2 }\nb = { size = 3 }\n[parameters]\ngain = 1\n"
    inner += '[kernels]\nunit = { file = "../unit.npy" }'
    loop = "du/dt = gain * shrink(correlate(input, unit), 2) * (1 + a + 2 * b)\nchance = noise()"
    write(each_backend, model_text(["u", "chance"], loop=loop, head="loops = 2", tables=inner), "parts/inner.toml")
    tables = "[axes]\nb = { size = 3 }\na = { size = 2 }\n[use]\n"
    tables += 'one = { model = "parts/inner.toml", set = { gain = 3 } }\ntwo = { model = "parts/inner.toml" }'
    image = noise(8, 12)
    outputs = {"both": "one.u + two.u + shrink(input, 2)", "apart": "one.chance - two.chance"}
    found = results(each_backend, image, outputs, "--set", "two.gain=2", tables=tables)
    small = image.reshape(4, 2, 6, 2).mean((1, 3))
    assert_close(found, {"both": small * (1 + 10 * np.arange(1, 7).reshape(3, 2, 1, 1))})
    assert found["apart"].std() > 1


def test_scale_leaves_flow_in_input_pixels(bipole):
    text = model_text({"flow": "stack(1, -2, over=component) + 0 * input", "small": "shrink(input, 2)"})
    run = bipole.run(write(bipole, text), noise(16, 24), "--scale", 0.5)
    assert np.allclose(run.flows, np.broadcast_to([2, -4], (1, 16, 24, 2)))
    assert run.record["areas"]["small"] == {"axes": ["y", "x"], "shape": [4, 6], "spacing": 4}


def test_the_record_holds_the_text_and_a_changed_file_stops_a_resume(bipole, tmp_path):
    np.save(tmp_path / "k.npy", np.ones((3, 3)))
    np.save(tmp_path / "clip.npy", noise(4, 8, 8))
    text = model_text({"out": "correlate(input, k)"}, tables='[kernels]\nk = { file = "k.npy" }  # größer')
    command = "run", write(bipole, text), "clip.npy", "-o", "out"
    assert bipole.json(*command)["model_text"] == text
    assert playable_frames(tmp_path / "out/preview.mp4") == 4
    bipole(*command, "--resume")
    np.save(tmp_path / "k.npy", np.zeros((3, 3)))
    assert "was changed" in bipole(*command, "--resume", status=2).stderr


def test_no_result_overwrites_an_array_of_the_model(bipole, tmp_path):
    bipole.run(write(bipole, model_text(["input"])), noise(3, 3))
    text = model_text(["input"], tables='[kernels]\nk = { file = "out1/input/000000.npy" }')
    bipole("run", write(bipole, text), "input1.npy", "-o", "out1", "--force", status=2)
    assert (tmp_path / "out1/input/000000.npy").exists()


def test_params_prints_a_file_that_reads_back(bipole, tmp_path):
    model = EXAMPLES / "moving-figure.toml"
    (tmp_path / "mine.toml").write_text(bipole("params", model, "--set", "half=2", "--set", "mt.scale=0.5").stdout)
    values = bipole.json("params", model, "--params", "mine.toml")
    assert (values["half"], values["mt.scale"], values["iterations"], values["feedback"]) == (2, 0.5, 1, True)


def test_bench_times_a_file(bipole):
    rows = bipole.json("bench", EXAMPLES / "neural-field.toml", "--size", "64x32", "--iterations", 3)["rows"]
    assert rows[0]["check"]["passed"] and rows[0]["seconds"] > 0
    assert any(row["name"].endswith("/Pointwise") for row in rows)


def test_buffers_are_shared_and_arithmetic_takes_none(bipole):
    def planes(frame):
        text = model_text(["a"], frame=frame)
        return bipole.run(write(bipole, text), noise(500, 500), "--save", "none").record["planned_bytes"] / 1e6

    short = planes("a = input")
    assert planes("a = input" + "\na = tanh(a) * input + exp(-a)" * 40) < short + 0.5
    assert planes("a = input" + "\na = tanh(blur(a, 1))" * 40) < short + 3


def test_a_model_that_does_not_fit_is_refused_before_it_starts(bipole):
    text = model_text({"out": "input * k"}, tables="[axes]\nk = { size = 4096 }")
    assert "--max-memory" in bipole.run(write(bipole, text), noise(500, 500), "--max-memory", "1G", status=2).messages


def test_a_divergence_names_its_equation(bipole):
    text = model_text(["calm"], loop="calm = tanh(wild)\ndwild/dt = 10 + wild^2 + input", head="loops = 50")
    assert "area wild diverged at step 7" in bipole.run(write(bipole, text), noise(4, 4), status=1).messages


@pytest.mark.parametrize("axis, period, index, hue", [("orientation", 180, 2, 1 / 3), ("direction", 360, 4, 2 / 3)])
def test_the_preview_shows_an_angle_as_hue(bipole, axis, period, index, hue):
    tables = f"[axes]\n{axis} = {{ size = 6, period = {period} }}\nother = {{ size = 2 }}"
    text = model_text({"out": f"input * (1 + other) * ({axis} == {index * period / 6})"}, tables=tables)
    picture = np.array(Image.open(bipole.run(write(bipole, text), np.ones((256, 256))).folder / "preview.png"))
    assert colorsys.rgb_to_hsv(*picture[100, 400] / 255) == pytest.approx((hue, 1, 1), abs=0.01)
