"""The published models as files: printed and edited."""

import numpy as np
import pytest
from helpers import relative_error, sliding_texture
from model_files import write

FRAMES = sliding_texture(3, 36, 44)
OUTPUTS = {
    "motion": "v1,mt,confidence,flow",
    "transparency": "v1,mt,mst,mst_spiral,mst_translation,directions,histogram,motions,flow",
    "contour": "input,v1,orientation,confidence,motion",
}


def edited(bipole, model, preset, edits=()):
    text = bipole("show", model, "--preset", preset).stdout
    for old, new in edits:
        assert text.count(old) == 1
        text = text.replace(old, new)
    return write(bipole, text)


def arrays(run, names):
    return {name: run.flows if name == "flow" else run.area(name) for name in names.split(",")}


@pytest.mark.parametrize(
    "model, preset",
    [
        *(("motion", preset) for preset in ("video", "fast", "paper", "2004")),
        *(("transparency", preset) for preset in ("video", "dots")),
        *(("contour", preset) for preset in ("video", "video-flow")),
    ],
)
def test_the_printed_file_gives_the_same_bytes(bipole, model, preset):
    names = OUTPUTS[model].removeprefix("v1," if preset in ("video", "fast") else "")
    built_in = bipole.run(model, FRAMES, "--preset", preset, "--save", names)
    printed = bipole.run(edited(bipole, model, preset), FRAMES, "--save", names + ",preview")
    for name, values in arrays(built_in, names).items():
        assert np.array_equal(values, arrays(printed, name)[name]), name


def test_an_edit_of_an_equation_takes_effect(bipole):
    path = edited(bipole, "motion", "paper", [("(area.semisaturation + total)", "(2 * area.semisaturation + total)")])
    doubled = "--set", "v1.semisaturation=0.002", "--set", "mt.semisaturation=0.002"
    found = bipole.run(path, FRAMES, "--save", "v1").area("v1")
    assert (
        relative_error(found, bipole.run("motion", FRAMES, "--preset", "paper", "--save", "v1", *doubled).area("v1"))
        < 2e-3
    )
    assert relative_error(found, bipole.run("motion", FRAMES, "--preset", "paper", "--save", "v1").area("v1")) > 0.01


def test_the_default_model_can_be_edited(bipole):
    path = edited(bipole, "motion", "video", [("over=component) * 2^finest", "over=component) * -(2^finest)")])
    edit, usual = (bipole.run(model, FRAMES, "--save", "flow").flows for model in (path, "motion"))
    assert np.array_equal(edit, -usual) and usual.any()


def test_contour_reaches_the_motion_model_and_pays_for_it_only_if_it_is_read(bipole):
    usual, tuned = (
        bipole.run("contour", FRAMES, "--preset", "video-flow", "--save", "motion", *options)
        for options in ([], ["--set", "mt.damping=50"])
    )
    assert relative_error(tuned.area("motion"), usual.area("motion")) > 1e-3
    assert not usual.area("motion", 0).any() and len(list((usual.folder / "motion").iterdir())) == len(FRAMES)
    plain = bipole.run("contour", FRAMES, "--preset", "video-flow", "--save", "motion", "--set", "motion=uniform")
    assert plain.record["planned_bytes"] < usual.record["planned_bytes"] - 100_000


def test_transparency_finds_the_peaks_over_direction(bipole):
    frames = bipole.stimulus("overlaid-dots", "--size", 64)
    run = bipole.run("transparency", frames, "--preset", "dots", "--save", "mt,motions")
    mt, found = run.area("mt").reshape(3, 32, -1).astype(float), run.area("motions").reshape(3, 3, -1)
    velocities = np.outer([1.5, 3, 6], np.exp(-2j * np.pi * np.arange(32) / 32))
    for place in range(mt.shape[-1]):
        here = mt[..., place].sum(0)
        peaks = [d for d in np.argsort(-here) if here[d - 1] < here[d] >= here[(d + 1) % 32]]
        wanted = np.zeros((3, 3))
        for rank, d in enumerate(d for d in peaks[:3] if here[d] > 0.3 * here.max()):
            near = np.arange(d - 2, d + 3) % 32
            mean = np.average(velocities[:, near], weights=mt[:, near, place] ** 2)
            wanted[rank] = mean.real, mean.imag, here[d]
        assert found[..., place] == pytest.approx(wanted, abs=1e-3)
    assert (found[:, 2] > 0).sum(0).max() == 3


def test_a_large_frame_keeps_no_drive_and_gives_the_same(bipole):
    tile, options = sliding_texture(2, 55, 80), ("--preset", "paper", "--iterations", 2, "--save", "mt")
    small = bipole.run("transparency", tile, *options)
    large = bipole.run("transparency", np.tile(tile, (1, 10, 8)), *options)
    assert relative_error(large.area("mt")[:, :11, :16], small.area("mt")) < 1e-3
    medium = bipole.run("transparency", np.tile(tile, (1, 9, 8)), *options)
    assert large.record["planned_bytes"] < medium.record["planned_bytes"]
