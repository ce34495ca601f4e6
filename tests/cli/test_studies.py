"""The studies, on made-up data whose answer is known."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import BUILD
from PIL import Image
from scipy import special

STUDIES = Path(__file__).parents[2] / "studies"


def table(folder, name, header, rows):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def call(folder, *names):
    options = "--data", folder, "-o", folder / "found", "--bipole", BUILD / "bipole"
    return subprocess.run([sys.executable, STUDIES, *names, *options], capture_output=True, text=True)


def scores(folder, name):
    done = call(folder, name)
    assert done.returncode == 0, done.stderr
    assert "<svg" in (folder / f"found/{name}.svg").read_text()
    return json.loads((folder / f"found/{name}.json").read_text())


def test_thresholds_that_the_model_made_are_predicted(bipole):
    (bipole.folder / "modelfest/images").mkdir(parents=True)
    y, x = np.mgrid[:24, :24] - 11.5
    for number in range(1, 25):
        pattern = np.cos(number / 16 * (x + y * (number % 3 == 0))) * np.exp(-(x**2 + y**2) / (10 + 15 * (number % 5)))
        Image.fromarray(np.uint8(127.5 + 127 * pattern)).save(bipole.folder / f"modelfest/images/{number:02}.png")
    options = "--record", "db=sensitivity", "--set", "gain=26", "--set", "centre=2"
    run = bipole.run(STUDIES / "files/detection.toml", "modelfest/images", *options)
    values = np.loadtxt(run.folder / "recorded.csv", delimiter=",", skiprows=1, usecols=3)
    rows = [
        (who, n, value / 20 + level) for who, level in (("a", 0.1), ("b", -0.1)) for n, value in enumerate(values, 1)
    ]
    table(bipole.folder, "modelfest/thresholds.csv", "observer,stimulus,log10_sensitivity", rows)
    held_out, _ = scores(bipole.folder, "modelfest")
    assert held_out["model"] < 0.2 < held_out["baseline"] and held_out["noise"] < 1e-6


def test_a_bias_of_speed_carries_over_to_other_speeds(tmp_path):
    rows = []
    for speed, contrast, ratio in (
        np.array(np.meshgrid([1, 4, 8], [0.1, 0.4], np.geomspace(0.4, 2.5, 7))).reshape(3, -1).T
    ):
        faster = round(40 * special.ndtr(np.log(ratio * (contrast / 0.2) ** 0.5) / 0.4))
        rows += [(1, speed, 0.2, contrast, round(speed * ratio, 3), int(trial < faster)) for trial in range(40)]
    header = "observer,reference_speed,reference_contrast,test_contrast,test_speed,test_seen_faster"
    table(tmp_path, "psychophysics/speed_discrimination.csv", header, rows)
    held_out, _ = scores(tmp_path, "perceived-speed")
    assert held_out["model"] < 0.06 and held_out["baseline"] == pytest.approx(np.log(2) / 2, abs=0.03)


def test_the_width_of_made_up_cells_is_found(tmp_path):
    random, speeds = np.random.default_rng(0), np.repeat([0, 0.5, 1, 2, 4, 8, 16, 32], 6)
    rows = []
    for cell, preferred in enumerate(np.geomspace(2, 12, 40)):
        rates = 5 + 40 * np.exp(-(np.log((speeds + 0.3) / (preferred + 0.3)) ** 2) / (2 * 1.1**2))
        rows += [(f"c{cell}", *pair) for pair in zip(speeds, random.normal(rates, 3))]
    table(tmp_path, "mt-speed/trials.csv", "cell,speed,rate", rows)
    model, free, noise, width, _, median, _ = (score["model"] for score in scores(tmp_path, "mt-speed"))
    assert 0.7 < model < free and free == pytest.approx(1, abs=0.02) and noise == pytest.approx(3 / 230, rel=0.3)
    assert median == pytest.approx(1.1, abs=0.08) and width == pytest.approx(0.455, abs=0.03)


def test_contours_raise_both_models_and_only_texture_has_a_surround(tmp_path):
    gains = ("length", 1, 1), ("length", 7, 3), ("spacing", 1.9, 1.5)
    rows = [
        (varied, monkey, value, gain + off)
        for varied, value, gain in gains
        for monkey, off in (("a", 0.1), ("b", -0.1))
    ]
    table(tmp_path, "v1-properties/contour_gain.csv", "varied,monkey,value,gain", rows)
    bins = [("surround_suppression_index", 0, 0.2, 3), ("surround_suppression_index", 0.4, 0.6, 1), ("size", 1, 2, 9)]
    table(tmp_path, "v1-properties/histograms.csv", "property,low,high,cells", bins)
    found = scores(tmp_path, "v1-context")
    for (fitted, held_out, factor, index, distance), wanted in (found[:5], 0.225), (found[5:], 0):
        assert fitted["model"] < 1e-6 and factor["model"] > 0 and held_out["model"] < 0.3
        assert (held_out["baseline"], held_out["noise"], distance["baseline"]) == pytest.approx((0.5, 0.1, 0.2))
        assert index["model"] == pytest.approx(wanted, abs=0.01)


def test_the_models_own_reaction_times_are_predicted(bipole):
    bipole(
        "trials", "dots", "--sweep", "coherence=0.3,0.6", "--trials", 200, "--seed", 5, "--backend", "cpu", "-o", "made"
    )
    trials = np.genfromtxt(bipole.folder / "made/trials.csv", delimiter=",", names=True)
    rows = [(1, trial["rt"] / 1000, trial["coherence"]) for trial in trials]
    table(bipole.folder, "psychophysics/roitman_rts.csv", "monkey,rt,coh", rows)
    rates = [
        ("dots", choice, 200 + ms, coherence, 40 + ms * (0.02 + sign * coherence / 1000))
        for choice, sign in (("T1", 1), ("T2", -1))
        for coherence in (30, 60)
        for ms in range(0, 100, 20)
    ]
    table(bipole.folder, "dots-mt-lip/lip_rates.csv", "align,choice,time,coherence,firing_rate", rates)
    times, held_out, _ = scores(bipole.folder, "decisions")
    # The times come in steps of 13 ms.
    assert times["model"] < 25 and times["baseline"] > 3 * times["model"]
    assert held_out["model"] < held_out["baseline"] / 2


@pytest.mark.parametrize(
    "text, message",
    [(None, "No such file"), ("cell;speed;rate\na;1;2", "commas"), ("cell,speed,rate\na,1", "a number missing")],
)
def test_a_bad_table_is_named(tmp_path, text, message):
    if text:
        table(tmp_path, "mt-speed/trials.csv", text, [])
    done = call(tmp_path, "mt-speed")
    assert done.returncode == 2 and message in done.stderr and "trials.csv" in done.stderr
