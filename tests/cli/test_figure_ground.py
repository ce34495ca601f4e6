from dataclasses import replace
from functools import cache

import figure_ground
import numpy as np
import pytest
from helpers import playable_frames, read_frames
from model_files import write

PROBES = "target", "distractor", "background"
QUIET = "--set", "start_noise=0", "--save", "none"


def without_start_noise(p):
    areas = {name: getattr(p, name) for name in ("v1", "mt", "mst", "v2", "v4")}
    return replace(p, lip_steps=1, **{name: replace(area, start=(area.start[0], 0)) for name, area in areas.items()})


def traces(run):
    table = np.genfromtxt(run.folder / "traces.csv", delimiter=",", names=True)
    return np.array([table[name] for name in PROBES])


def reference(frames, p, steps):
    result = figure_ground.run(frames, without_start_noise(p), 0, steps)
    return np.array([result[name] for name in PROBES])


@cache
def standard():
    frames = figure_ground.stimulus(figure_ground.Geometry())
    return frames, reference(frames, figure_ground.STANDARD, 810)


@pytest.mark.parametrize("preset, tolerance", [("paper", 1e-3), ("fast", 0.02)])
def test_traces_match_the_reference_and_its_check_values(bipole, preset, tolerance):
    frames, wanted = standard()
    found = traces(bipole.run("figure-ground", frames, "--preset", preset, *QUIET))
    assert found.shape == (3, 1600)
    assert np.abs(found[:, :810] - wanted).max() < tolerance
    check = [[3.4783, 3.4783, 3.3627], [1.7224, 1.6228, 1.1843], [0.4124, 0.1836, 0.2465]]
    assert np.abs(found[:, [150, 350, 800]].T - check).max() < tolerance


def test_the_long_figure_matches_the_reference(bipole):
    frames = figure_ground.stimulus(figure_ground.LONG.geometry, 0.8, 4)
    found = traces(bipole.run("figure-ground", frames, "--preset", "long", "--iterations", 200, *QUIET))
    assert np.abs(found - reference(frames, figure_ground.LONG, 200)).max() < 1e-3


def test_every_back_end_matches_the_reference_on_a_small_display(each_backend):
    p = replace(figure_ground.STANDARD, geometry=figure_ground.Geometry(40, 18.0, 4.0), attention_steps=(20, 60))
    frames = figure_ground.stimulus(p.geometry, 1, 2)
    settings = "size=40", "length=18", "radius=4", "steps=70", "attention_steps=20,60", "lip.steps=50"
    run = each_backend.run("figure-ground", frames, *QUIET, *(word for s in settings for word in ("--set", s)))
    assert np.abs(traces(run) - reference(frames, p, 70)).max() < 1e-3


def test_a_trial_gives_a_film_a_plot_and_a_choice_that_repeats(bipole):
    frames = bipole.stimulus("two-bars", "--frames", 6)
    run, again, other = (
        bipole.run("figure-ground", frames, "--preset", "fast", *o) for o in ([], ["--threads", 1], ["--seed", 1])
    )
    assert run.record["choice"] == "target" and 500 < run.record["reaction_time_ms"] < 1000
    assert (
        playable_frames(run.folder / "preview.mp4") == 40 and "attention" in (run.folder / "episodes.svg").read_text()
    )
    tables = [(r.folder / "traces.csv").read_bytes() for r in (run, again, other)]
    assert tables[0] == tables[1] != tables[2]


def test_a_seed_gives_the_start_and_the_race_of_version_0_1(each_backend):
    frames = each_backend.stimulus("two-bars")
    quick = ["--iterations", 120, "--set", "lip.steps=10"] if each_backend.backend != "cpu" else []
    options = "--preset", "fast", "--seed", 5, "--set", "lip.samples=3", "--save", "decision,v4", *quick
    run = each_backend.run("figure-ground", frames, *options)
    assert run.area("v4", 0)[[0, 3, 7], 5, 6] == pytest.approx([0.01410874, 0.01267872, 0.01377985], rel=1e-4)
    table = np.genfromtxt(run.folder / "traces.csv", delimiter=",")[1:, 2:]
    assert table[0] == pytest.approx([0.1215961, 0.1226784, 0.1232529, 15.07134, 9.995407], rel=1e-4)
    assert table[8] == pytest.approx([0.1897948, 0.1920832, 0.1908576, 15.18019, 10.2448], rel=1e-4)
    if not quick:
        assert table[800] == pytest.approx([0.4198685, 0.1794236, 0.2450015, 30.083, 25.88698], rel=1e-3)
        assert run.area("decision").tolist() == [[0, 0, 0], [1961, 2327, 2507], [0, 0, 0]]


def test_the_printed_file_gives_the_same_trial_and_an_edit_acts_as_its_parameter_does(bipole):
    frames, text = bipole.stimulus("two-bars"), bipole("show", "figure-ground", "--preset", "fast").stdout

    def table(model, *options):
        return (bipole.run(model, frames, "--save", "none", *options).folder / "traces.csv").read_bytes()

    usual = table("figure-ground", "--preset", "fast")
    assert table(write(bipole, text)) == usual
    assert text.count("(1 + Z)") == 1
    without_gain = table(write(bipole, text.replace("(1 + Z)", "1")))
    assert without_gain == table("figure-ground", "--preset", "fast", "--no-feedback", "--set", "v4.gain=0") != usual


def test_the_display_has_the_stated_coherence(bipole):
    first, second = read_frames(bipole.stimulus("two-bars", "--set", "coherence=0.7"))[:2]
    follows = second == np.where(figure_ground.Geometry().figures(), np.roll(first, 2, 1), np.roll(first, -2, 1))
    assert follows.mean() == pytest.approx(0.85, abs=0.01)


def test_a_diverging_step_is_named_and_no_result_is_written(bipole):
    run = bipole.run("figure-ground", standard()[0], "--preset", "fast", "--set", "mt.gain=1e6", status=1)
    assert "area mt diverged at step" in run.messages
    assert not run.record["complete"] and not (run.folder / "traces.csv").exists()


def test_a_display_of_another_size_is_refused(bipole):
    assert "128x128" in bipole.run("figure-ground", np.zeros((3, 200, 200)), status=2).messages


@pytest.mark.parametrize(
    "setting, status, words",
    [
        ("tau=14", 1, "diverged at step"),
        ("v4.stage1=34.5,2,1,0,0", 1, "area v4 diverged"),
        ("lip.tau=5", 2, "'lip.tau'"),
    ],
)
def test_a_step_that_is_only_just_unstable_gives_no_result(bipole, setting, status, words):
    run = bipole.run("figure-ground", bipole.stimulus("two-bars"), "--preset", "fast", "--set", setting, status=status)
    assert words in run.messages and not (run.folder / "traces.csv").exists()
