from dataclasses import replace

import contour
import numpy as np
import pytest
from helpers import read_frames, relative_error, sliding_texture

PAPER = contour.Params()
VIDEO = replace(PAPER, rf=7, drive=3.0)
SAVE = "--save", "input,v1,orientation,confidence,motion"


@pytest.mark.parametrize(
    "wiring, params, arguments",
    [
        ("feedforward", replace(PAPER, w0=0), {}),
        ("recurrent", PAPER, {}),
        ("additive", PAPER, {"add": 0.3}),
        ("multiplicative", PAPER, {"mul": 5.0}),
    ],
)
@pytest.mark.parametrize("kind", ["lines", "kanizsa"])
def test_every_wiring_matches_the_reference(bipole, kind, wiring, params, arguments):
    image = read_frames(bipole.stimulus(kind))[0]
    run = bipole.run("contour", image, "--preset", "paper", "--set", f"wiring={wiring}", *SAVE)
    wanted = contour.run(image, params, **arguments)
    assert max(relative_error(run.area(name), wanted[name]) for name in ("input", "v1", "confidence")) < 1e-3
    sure = wanted["confidence"] > 0.05
    assert contour.angle_between(run.area("orientation"), wanted["orientation"])[sure].max() < 0.1


@pytest.mark.parametrize("specific", [False, True])
def test_video_matches_the_reference(each_backend, specific):
    before, after, _ = contour.camouflage(np.random.default_rng(0), 80)
    run = each_backend.run(
        "contour", np.array([before, after]), "--set", f"specific={specific}", "--iterations", 51, *SAVE
    )
    motion = contour.frame_motion(before, after, VIDEO)
    if specific:
        motion = motion * (run.area("input").argmax(0) == np.arange(4)[:, None, None])
    assert relative_error(run.area("v1"), contour.run(after, replace(VIDEO, steps=51), mul=5 * motion)["v1"]) < 1e-3
    assert not run.area("motion", 0).any()


@pytest.mark.parametrize("velocity, channel", [((0, 2), 0), ((2, 2), 1), ((-2, 0), 2), ((2, -2), 3)])
def test_the_motion_model_drives_the_channel_across_the_velocity(bipole, velocity, channel):
    run = bipole.run(
        "contour", sliding_texture(2, 70, 70, velocity), "--preset", "video-flow", "--set", "full_speed=1", *SAVE
    )
    assert np.allclose(run.area("motion")[:, 2:-2, 2:-2].mean((1, 2)), np.eye(4)[channel], atol=0.01)


def test_check_values(bipole):
    bars = contour.render(np.array([[0, 22.5, 45, 90]]), PAPER)
    assert bipole.run("contour", bars, "--preset", "paper", *SAVE).area("input")[0, 0] == pytest.approx(
        [0.750, 0.483, 0.150, 0.012], abs=6e-4
    )
    assert np.array_equal(read_frames(bipole.stimulus("kanizsa"))[0], contour.kanizsa(PAPER)[0])


def test_a_frame_smaller_than_a_cell_names_the_least_size(bipole):
    assert "at least 61x61" in bipole.run("contour", np.zeros((60, 99)), "--preset", "paper", status=2).messages


def test_a_diverging_step_names_its_area_and_writes_no_result(bipole):
    run = bipole.run("contour", sliding_texture(1), "--set", "dt=500", status=1)
    assert "area v1 diverged at step 1" in run.messages
    assert not run.record["complete"] and not list(run.folder.rglob("*.npy"))


@pytest.mark.parametrize("dt, steps, failing", [(3, 200, None), (4, 200, 200), (9, 200, 1), (15, 20, 1)])
def test_an_unstable_step_stops_where_it_fails(bipole, dt, steps, failing):
    options = "--preset", "paper", "--set", f"dt={dt}", "--iterations", steps, "--save", "v1"
    run = bipole.run("contour", bipole.stimulus("kanizsa"), *options, status=1 if failing else 0)
    if failing:
        assert f"area v1 diverged at step {failing};" in run.messages and not list(run.folder.rglob("*.npy"))
    else:
        assert 0 <= run.area("v1").min() and run.area("v1").max() <= 1
