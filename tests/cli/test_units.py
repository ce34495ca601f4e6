"""Degrees and milliseconds: the same answer on any display, and a mistake where a unit does not fit."""

import csv

import numpy as np
import pytest
from helpers import encode, ffmpeg, read_flo, read_frames, sliding_texture
from model_files import IMAGE, assert_close, blur, correlate, model_text, noise, results, write

DISPLAY = "display = { px_per_degree = 10, frame_rate = 50 }"
CORTEX = (
    """format = 2
outputs = ["v1"]
display = { px_per_degree = 16, frame_rate = 60 }
time = { dt = "0.5 ms" }
[parameters]
tau = { value = 20, unit = "ms" }
reach = { value = 0.4, unit = "deg" }
[kernels.gabor]
unit = "deg"
radius = 0.75
frames = "60 ms"
value = """
    + '''"""
g = exp(-(x^2 + y^2) / (2 * 0.2^2) - (t - 30 ms)^2 / (2 * (10 ms)^2))
g * cos(2 * pi * (x + t * 2 Hz)) / sum(g, over=space, over=t)"""
[equations]
frame = "drive = abs(correlate(input - 0.5, gabor))"
loop = "dv1/dt = (-v1 + drive - 0.5 * resize(blur(shrink(delay(v1, 12 ms), 2), reach), like=v1)) / tau"
'''
)


def rows_of(path):
    return list(csv.DictReader(path.open()))


@pytest.mark.parametrize("change", ["display.px_per_degree=32", "display.frame_rate=120", "dt=0.25"])
def test_a_model_in_units_gives_the_same_answer(bipole, change):
    def curve(*options):
        sweep = "--sweep", "cycles_per_degree=0.5,1,1.5", "--set", "hz=2", "--set", "field=2", "--window", "250:"
        bipole(
            "tune", write(bipole, CORTEX), "gabor", *sweep, "--measure", "v=centre(v1)", "-o", "t", "--force", *options
        )
        return np.array([float(row["v"]) for row in rows_of(bipole.folder / "t/tuning.csv")])

    usual = curve()
    assert usual.max() > 0.05 and curve("--set", change) == pytest.approx(usual, rel=0.03)


def test_a_length_becomes_cells_of_the_grid_that_it_is_used_on(each_backend):
    frame = """fine = blur(input, 0.2 deg)
    coarse = blur(shrink(input, 0.2 deg), reach)
    moved = shift(shrink(input, 2), 0.4 deg, 0)
    in_degrees = correlate(shrink(input, 2), ramp)
    in_cells = correlate(shrink(input, 2), bell)"""
    tables = """[parameters]
    reach = { value = 0.3, unit = "deg" }
    [kernels]
    ramp = { unit = "deg", radius = 0.4, value = "x + reach" }
    bell = { radius = "reach", value = "exp(-x^2 / reach^2)" }"""
    image = noise(12, 20)
    names = ["fine", "coarse", "moved", "in_degrees", "in_cells"]
    found = results(each_backend, image, names, frame=frame, head=DISPLAY, tables=tables)
    half, x = image.reshape(6, 2, 10, 2).mean((1, 3)), np.tile(np.arange(-2.0, 3), (5, 1))
    wanted = {
        "fine": blur(image, 2),
        "coarse": blur(half, 1.5),
        "moved": half[:, np.maximum(np.arange(10) - 2, 0)],
        "in_degrees": correlate(half, 0.2 * x + 0.3),
        "in_cells": correlate(half, np.exp(-(x**2) / 1.5**2)),
    }
    assert_close(found, wanted, 2e-4)


def test_scale_keeps_a_degree(bipole):
    image = np.kron(noise(8, 8), np.ones((8, 8), np.float32))
    parts = {"frame": "c = centre(blur(input, 0.8 deg))", "head": DISPLAY}
    whole, half = (results(bipole, image, ["c"], "--scale", scale, **parts)["c"] for scale in (1, 0.5))
    assert half == pytest.approx(whole, rel=0.01)


def test_results_are_in_degrees_unless_a_length_met_a_plain_number(bipole):
    outputs = {"a": "0.3 deg", "b": "0.2 deg / 100 ms", "c": "min(0.3 deg, 1)", "d": "x / 1 deg", "e": "2 s"}
    run = bipole.run(write(bipole, model_text(outputs, head=DISPLAY)), IMAGE)
    assert [run.area(name).max() for name in outputs] == pytest.approx([0.3, 2, 1, 1.8, 2000])
    assert [run.record["areas"][name].get("unit") for name in outputs] == ["deg", "deg/s", None, None, "ms"]


def test_gamma(each_backend):
    found = results(each_backend, IMAGE, {"a": "input"}, "--set", "display.gamma=2.2")
    assert_close(found, {"a": IMAGE**2.2})


def test_flow_in_degrees_a_second(bipole):
    clip = encode(sliding_texture(), bipole.folder / "clip.mkv", "-r", "25", "-c:v", "ffv1")
    pixels = bipole.run("motion", clip, "--save", "flow").flows
    run = bipole.run("motion", clip, "--save", "flow", "--set", "flow_unit=deg/s", "--set", "display.px_per_degree=10")
    assert read_flo(run.folder / "flow/000000.flo") == pytest.approx(2.5 * pixels[0], abs=1e-5)
    assert "display.px_per_degree" in bipole.run("motion", clip, "--set", "flow_unit=deg/s", status=2).messages


def counts(bipole, source, *options, head=""):
    text = model_text({"t": "time"}, loop="n = n + 1", head='time = { dt = "1 ms" }\n' + head)
    run = bipole.run(write(bipole, text), source, "--record", "n=n", "--record", "t=time", *options)
    rows = rows_of(run.folder / "recorded.csv")
    assert all(float(row["n"]) == float(row["t"]) == float(row["time_ms"]) for row in rows)
    return np.bincount([int(row["frame"]) for row in rows]).tolist()


def test_the_frame_rate_sets_the_loops_of_a_frame(bipole):
    assert counts(bipole, noise(6, 4, 5), "--set", "display.frame_rate=60") == [17, 16, 17, 17, 16, 17]
    assert counts(bipole, IMAGE, head='loops = "0.05 s"') == [50]
    assert counts(bipole, IMAGE, "--iterations", 7) == [7]


def test_without_a_frame_rate_a_video_has_its_own_times(bipole):
    clip = encode(sliding_texture(4), bipole.folder / "even.mkv", "-c:v", "ffv1")
    uneven = "-vf", "setpts='(N + 2 * gte(N, 2)) / 25 / TB'", "-vsync", "passthrough", "-c:v", "ffv1"
    ffmpeg("-i", clip, *uneven, bipole.folder / "uneven.mkv")
    assert counts(bipole, "uneven.mkv")[:3] == [40, 120, 40]


def test_white_noise_has_one_density(bipole):
    parts = {
        "loop": "dv/dt = white_noise()\nm = mean(shrink(v, 0.4 deg)^2, over=space)",
        "head": DISPLAY + '\ntime = { dt = "1 ms" }',
    }
    for side, options in (160, []), (320, ["--set", "display.px_per_degree=20", "--set", "dt=0.5"]):
        found = results(bipole, noise(side, side), {"m": "mean(shrink(v, 0.4 deg)^2, over=space)"}, *options, **parts)
        assert found["m"] == pytest.approx(20 / 0.4**2, rel=0.1)


@pytest.mark.parametrize(
    "equation, message",
    [
        ("a = blur(input, 12 ms)", "blur takes a length here, not a time"),
        ("a = delay(input, 0.5 deg)", "delay takes a time, not a length"),
        ("a = 1 deg + 3 ms", "a length cannot be added to or compared with a time"),
        ("a = cos(radians(30 deg))", "'deg' is for visual angle"),
        ("a = angle - 30 deg", "'deg' is for visual angle"),
        ("a = blur(angle * input, 30 deg, over=angle)", "which the axis 'angle' is not"),
        ("da/dt = (input - a) / 20 ms", "the step needs that unit too"),
    ],
)
def test_a_unit_in_the_wrong_place_is_a_mistake(bipole, equation, message):
    text = model_text(["a"], loop=equation, head=DISPLAY, tables="[axes]\nangle = { size = 4, period = 180 }")
    said = bipole.run(write(bipole, text), IMAGE, status=2).messages
    assert message in said and "line 6" in said


def test_degrees_need_a_display(bipole):
    text = model_text(["a"], frame="a = blur(input, 0.1 deg)")
    assert "--set display.px_per_degree=N" in bipole.run(write(bipole, text), IMAGE, status=2).messages


def frames_of(bipole, kind, *settings):
    return read_frames(bipole.stimulus(kind, "--bits", 16, *(word for text in settings for word in ("--set", text))))


def test_gratings_are_as_their_parameters_say(bipole):
    t, y, x = np.meshgrid(np.arange(6) / 60, *[(np.arange(64) - 31.5) / 32] * 2, indexing="ij")

    def wave(degrees):
        return np.cos(2 * np.pi * (1.5 * (x * np.cos(np.radians(degrees)) - y * np.sin(np.radians(degrees))) - 5 * t))

    common = "field=2", "duration=100", "cycles_per_degree=1.5", "hz=5", "direction=30", "contrast=0.8"
    assert np.abs(frames_of(bipole, "drifting-grating", *common) - 0.5 - 0.4 * wave(30)).max() < 1e-4
    assert np.abs(frames_of(bipole, "plaid", *common) - 0.5 - 0.2 * (wave(-30) + wave(90))).max() < 1e-4
    gabor = frames_of(bipole, "gabor", *common, "display.gamma=2") ** 2
    assert np.abs(gabor - 0.5 - 0.4 * wave(30) * np.exp(-(x**2 + y**2) / 0.5)).max() < 1e-4
    ring = frames_of(bipole, "drifting-grating", *common, "diameter=1.5", "inner_diameter=0.5") - 0.5
    distance = np.hypot(x, y)
    assert np.abs(ring[(distance < 0.23) | (distance > 0.77)]).max() < 1e-4
    assert np.abs(ring - 0.4 * wave(30))[(distance > 0.27) & (distance < 0.73)].max() < 1e-4
    assert (
        "under two pixels a cycle"
        in bipole("stimulus", "gabor", "--set", "cycles_per_degree=20", "-o", "g", status=2).stderr
    )


def test_discs_bars_noise_and_stereograms(bipole):
    assert 2 * (frames_of(bipole, "disc", "inner_diameter=0.5") - 0.5).sum() == pytest.approx(
        np.pi * (16**2 - 8**2), rel=0.01
    )
    bar = frames_of(bipole, "bar", "direction=90", "speed=3") - 0.5
    rows = bar.sum(2) @ np.arange(128) / bar.sum((1, 2))
    assert np.diff(rows) == pytest.approx(-3 * 32 / 60, abs=0.01) and 2 * bar[0].sum() == pytest.approx(
        64 * 8, rel=1e-3
    )

    picture = frames_of(bipole, "filtered-noise", "field=8", "lowest=1", "highest=4", "waves=4096")[0] - 0.5
    window = np.hanning(256)
    power = np.abs(np.fft.fft2(picture * np.outer(window, window))) ** 2
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(256, 1 / 32)] * 2))
    low, high = (power[(frequency > a) & (frequency <= 2 * a)].sum() / power.sum() for a in (1, 2))
    assert picture.std() == pytest.approx(0.1, rel=0.1) and low + high > 0.92 and low == pytest.approx(high, abs=0.12)

    left, right = np.split(frames_of(bipole, "stereogram")[0], 2, axis=1)
    assert np.array_equal(left[50:78, 50:78], right[50:78, 54:82]) and np.array_equal(left[:20], right[:20])
