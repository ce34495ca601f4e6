import motion
import numpy as np
import pytest
from helpers import read_frames, relative_error, sliding_texture

CASES = {
    "pair": (2, ["--preset", "paper"], {}),
    "sequence": (5, ["--preset", "paper"], {}),
    "attention": (4, ["--preset", "paper", "--attend", "-3,0"], {"attend": (-3, 0)}),
    "no feedback": (2, ["--preset", "paper", "--no-feedback"], {"iterations": 1}),
    "2004": (2, ["--preset", "2004", "--iterations", "4"], {"params": motion.PARAMS_2004, "iterations": 4}),
}


@pytest.mark.parametrize("case", CASES)
def test_v1_and_mt_match_the_reference(each_backend, case):
    count, options, arguments = CASES[case]
    frames = motion.random_dots([(3, 0), (-3, 0)], np.random.default_rng(0), count, 45)[:, :33]
    run = each_backend.run("motion", frames, "--save", "v1,mt,flow", *options)
    wanted = motion.run(frames, **arguments)
    assert run.record["backend"] == each_backend.backend
    assert relative_error(run.area("v1"), wanted["v1"]) < 1e-3
    assert relative_error(run.area("mt"), wanted["mt"]) < 1e-3
    assert np.abs(run.flows[-1] - motion.read_out(run.area("mt"), subpixel=True)).max() < 1e-2


@pytest.mark.parametrize("preset, params", [("paper", motion.Params()), ("2004", motion.PARAMS_2004)])
def test_a_sparse_display_matches_the_reference(bipole, preset, params):
    frames = read_frames(bipole.stimulus("shapes", "--set", "shape_width=4", "--set", "shape_height=60"))
    assert np.array_equal(frames, motion.rectangle(4, 60, (2, -2)))
    run, wanted = bipole.run("motion", frames, "--preset", preset, "--save", "v1,mt"), motion.run(frames, params)
    assert max(relative_error(run.area(name), wanted[name]) for name in ("v1", "mt")) < 1e-3


def test_whole_pixel_read_out_and_blank_frames(bipole):
    options = "--preset", "paper", "--set", "subpixel=false"
    assert (bipole.run("motion", sliding_texture(2), *options).flows[0, 8:-8, 8:-8] == (2, -1)).all()
    assert not bipole.run("motion", np.zeros((2, 20, 20), np.uint8), *options).flows.any()


def test_results_are_bit_equal_for_any_thread_count(bipole):
    frames = sliding_texture(3, 150, 140)
    one, *others = (
        bipole.run("motion", frames, "--preset", "paper", "--save", "mt", "--threads", n) for n in (1, 2, 7)
    )
    assert all(other.area("mt").tobytes() == one.area("mt").tobytes() for other in others)


@pytest.mark.parametrize("kind", ["dots", "dot-objects", "scene"])
def test_stimuli_agree_with_their_truth(bipole, kind):
    folder = bipole.stimulus(kind, "--frames", 3, "--size", "192x192")
    run = bipole.run("motion", folder, "--preset", "paper", "--save", "flow")
    assert bipole.json("score", run.folder / "flow", folder / "truth")["epe"] < 0.5
