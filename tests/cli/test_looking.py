"""Saving any name, recording formulas, films of one image, tuning curves, and a model beside a subject."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import playable_frames
from model_files import IMAGE, assert_close, blur, model_text, noise, write

LEAK = model_text(
    ["v"],
    frame="drive = gain * blur(input, 1)",
    loop="gap = drive - v\ndv/dt = gap / 4",
    head="loops = 300",
    tables='[parameters]\ngain = 1.0\n[axes]\nc = { size = 2 }\n[kernels.k]\nradius = 1\nvalue = "x + 3 * y + c"',
)


def table(path):
    rows = list(csv.DictReader(path.open()))
    return {
        name: np.array([row[name] if name == "stimulus" else float(row[name] or "nan") for row in rows])
        for name in rows[0]
    }


def words_in(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


def test_any_name_or_kernel_is_saved(each_backend):
    run = each_backend.run(write(each_backend, LEAK), IMAGE, "--save", "drive,gap,k", "--iterations", 3)
    kernel = np.arange(-4, 5).reshape(3, 3)
    wanted = {"drive": blur(IMAGE, 1), "gap": blur(IMAGE, 1) * 0.75**2, "k": [kernel, kernel + 1]}
    assert_close({name: run.area(name) for name in wanted}, wanted, 2e-4)
    assert "the nearest is 'gap'" in each_backend.run("model.toml", IMAGE, "--save", "gapp", status=2).messages


def test_a_formula_is_recorded_at_every_loop(each_backend):
    formulas = "--record", "mean=mean(v, over=space)", "--record", "first = probe(v < 9, 0, 0, 1)"
    run = each_backend.run(write(each_backend, LEAK), IMAGE, *formulas)
    rows = table(run.folder / "recorded.csv")
    assert list(rows) == ["frame", "loop", "time_ms", "mean", "first"] and rows["loop"].tolist() == list(range(1, 301))
    assert rows["mean"] == pytest.approx(blur(IMAGE, 1).mean() * (1 - 0.75 ** rows["loop"]), rel=1e-4)
    assert "probe(v < 9, 0, 0, 1)" in words_in(run.folder / "recorded.svg")


@pytest.mark.parametrize(
    "formula, message",
    [
        ("m=v", "must come to one number"),
        ("m=w", "unknown name 'w'"),
        ("loop=1", "has a column 'loop'"),
        ("m=(", "never closed"),
    ],
)
def test_a_formula_that_cannot_be_recorded(bipole, formula, message):
    assert message in bipole.run(write(bipole, LEAK), IMAGE, "--record", formula, status=2).messages


def test_a_long_recording_keeps_its_peaks_in_a_small_plot(bipole):
    text = model_text(["n"], loop="n = n + 1", head="loops = 30000")
    run = bipole.run(write(bipole, text), IMAGE, "--record", "spike=700 * (n == 12345)")
    assert (run.folder / "recorded.svg").stat().st_size < 40_000 and "600" in words_in(run.folder / "recorded.svg")


def test_one_image_gives_a_film(bipole):
    run = bipole.run(write(bipole, LEAK), IMAGE, "--iterations", 12, "--every", 5)
    assert [path.stem for path in sorted((run.folder / "v").iterdir())] == ["000005", "000010", "000012"]
    assert_close({"v": run.area("v", 0)}, {"v": blur(IMAGE, 1) * (1 - 0.75**5)}, 2e-4)
    assert playable_frames(run.folder / "preview.mp4") == 3 and run.record["complete"]


def test_a_name_that_nothing_reads_is_pointed_out(bipole):
    file = write(bipole, model_text(["drive"], frame="drive = input\ndirve = 2 * drive"))
    assert "line 6: nothing reads 'dirve'" in bipole.run(file, IMAGE).messages
    assert "dirve" not in bipole.run(file, IMAGE, "--save", "dirve").messages


@pytest.mark.parametrize("model", ["motion", "transparency", "texture", "contour", "segment", "neural-field"])
def test_the_shipped_models_have_no_such_name(bipole, model):
    assert "nothing reads" not in bipole.run(model, noise(2, 48, 48), "--save", "none").messages


def tune(bipole, *arguments):
    bipole("tune", *arguments, "--backend", bipole.backend, "-o", "tuned", "--force")
    return table(bipole.folder / "tuned/tuning.csv")


def test_tuning_is_the_mean_over_a_window(each_backend):
    text = model_text(
        ["v"],
        loop="v = gain * input",
        head='time = { dt = "5 ms" }\ndisplay = { frame_rate = 50 }',
        tables="[parameters]\ngain = 1.0",
    )
    options = (
        "--size",
        "9x9",
        "--set",
        "duration=200",
        "--sweep",
        "phase=0:270:90",
        "--sweep",
        "gain=1,3",
        "--window",
        "40:100",
    )
    rows = tune(each_backend, write(each_backend, text), "gabor", *options, "--measure", "v=centre(v)")
    light = 0.5 + 0.5 * np.cos(np.radians(rows["phase"])[:, None] - 2 * np.pi * 4 * np.array([0.04, 0.06, 0.08]))
    assert list(rows) == ["phase", "gain", "v"] and rows["v"] == pytest.approx(rows["gain"] * light.mean(1), abs=1e-5)
    page = (each_backend.folder / "tuned/tuning.svg").read_text()
    assert "315°" in page and page.count("<rect") > 8


def test_repeats_give_an_error_and_noise_has_a_density(bipole):
    file = write(bipole, model_text(["v"], frame="v = input"))
    options = "--set", "field=1", "--set", "duration=250", "--set", "display.noise=0.01", "--repeats", 400
    rows = tune(
        bipole,
        file,
        "disc",
        *options,
        "--sweep",
        "display.px_per_degree=8,16",
        "--sweep",
        "display.frame_rate=20,80",
        "--measure",
        "m=mean(v, over=space)",
    )
    assert rows["m_error"] == pytest.approx(0.01 / np.sqrt(0.25) / 20, rel=0.12)


def test_a_batch_does_not_change_a_curve(bipole):
    file = write(bipole, LEAK)
    options = (
        "filtered-noise",
        "--set",
        "field=0.5",
        "--sweep",
        "slope=0,1,2",
        "--repeats",
        2,
        "--measure",
        "v=centre(v)",
    )
    assert np.array_equal(
        tune(bipole, file, *options, "--batch", 1)["v"], tune(bipole, file, *options, "--batch", 5)["v"]
    )


@pytest.mark.parametrize(
    "options, message",
    [
        ("--sweep gian=1,2", "the nearest is 'gain'"),
        ("--window 900:", "no step begins"),
        ("--sweep hz=3:1", "FIRST:LAST:STEP"),
    ],
)
def test_tuning_that_cannot_be_done(bipole, options, message):
    said = bipole(
        "tune", write(bipole, LEAK), "gabor", "--measure", "v=centre(v)", *options.split(), "-o", "t", status=2
    ).stderr
    assert message in said and not (bipole.folder / "t").exists()


TASK = """format = 2
model = "model.toml"
stimulus = "disc"
level = "luminance"
by = ["diameter", "reference.luminance"]
evidence = "100 * mean(v, over=space)"
observer_noise = 0.3
[set]
field = 1
ground = 0
[reference]
luminance = 0.3
diameter = 0.5
[columns]
luminance = "shown"
reference.luminance = "standard"
response = "brighter"
"""


def test_a_subject_and_a_model_with_nothing_free(bipole):
    """The model sums the light, and so does this observer, whose staircases have many thin levels."""
    write(bipole, model_text(["v"], frame="v = input"))
    write(bipole, TASK, "task.toml")
    random, lines = np.random.default_rng(1), ["diameter,standard,shown,brighter"]
    for diameter in 0.4, 0.5, 0.7:
        for standard in 0.2, 0.4:
            for shown in np.round(standard * (0.5 / diameter) ** 2 * np.exp(random.uniform(-0.4, 0.4, 80)), 3):
                gap = 25 * np.pi * (shown * diameter**2 - standard * 0.25)
                lines.append(f"{diameter},{standard},{shown},{int(gap + 0.3 * np.sqrt(2) * random.normal() > 0)}")
    write(bipole, "\n".join(lines), "subject.csv")
    said = bipole(
        "trials", "task.toml", "--match", "subject.csv", "--trials", 2, "--log", "--resamples", 50, "-o", "m"
    ).stdout
    found = json.loads((bipole.folder / "m/match.json").read_text())
    assert "points of subjective equality" in said and len(found["pse"]) == 6 and not found["warnings"]
    for pse in found["pse"]:
        wanted = float(pse["group"]["standard"]) * (0.5 / float(pse["group"]["diameter"])) ** 2
        assert pse["model"] == pytest.approx(wanted, rel=0.03) and pse["subject"] == pytest.approx(wanted, rel=0.12)
    assert "Point of subjective equality: standard=0.2" in words_in(bipole.folder / "m/pse.svg")
    assert (bipole.folder / "m/curve.svg").read_text().count("<circle") <= 6 * 9


def test_a_test_against_a_reference_gives_its_share(bipole):
    write(bipole, model_text(["v"], frame="v = input"))
    sweep = "--set", "diameter=0.5", "--sweep", "luminance=0.24:0.36:0.02", "--trials", 200
    curve = bipole.json("trials", write(bipole, TASK, "task.toml"), *sweep, "-o", "out")
    assert curve["counted"] == "test" and curve["threshold"] == pytest.approx(0.3, abs=0.005)
