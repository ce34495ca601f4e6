from dataclasses import replace
from functools import cache

import figure_ground
import numpy as np
import pytest
from helpers import playable_frames, read_frames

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


@pytest.mark.parametrize("setting, status, words", [("tau=14", 1, "diverged at step"), ("lip.tau=5", 2, "'lip.tau'")])
def test_a_step_that_is_only_just_unstable_gives_no_result(bipole, setting, status, words):
    run = bipole.run("figure-ground", bipole.stimulus("two-bars"), "--preset", "fast", "--set", setting, status=status)
    assert words in run.messages and not (run.folder / "traces.csv").exists()
