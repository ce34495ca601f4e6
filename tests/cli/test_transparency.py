import numpy as np
import pytest
import transparency
from helpers import read_frames, relative_error, sliding_texture

GENERAL = transparency.Params()
DOTS = transparency.for_dots(GENERAL)


def test_every_back_end_matches_the_reference(each_backend):
    frames = transparency.random_dots((0, 180), np.random.default_rng(0), count=3, size=38)[:, :32]
    run, wanted = (
        each_backend.run("transparency", frames, "--preset", "dots", "--save", "v1,mt"),
        transparency.run(frames, DOTS),
    )
    assert max(relative_error(run.area(name), wanted[name]) for name in ("v1", "mt")) < 1e-3


@pytest.mark.parametrize("preset, params", [("paper", GENERAL), ("printed", transparency.PRINTED)])
def test_rotation_matches_the_reference_and_mstd_finds_it(bipole, preset, params):
    frames = read_frames(bipole.stimulus("rotation"))[:, 30:130, 30:130]
    run = bipole.run("transparency", frames, "--preset", preset, "--save", "mt,mst_spiral,mst_translation,histogram")
    wanted = transparency.run(frames, params)
    assert max(relative_error(run.area(name), wanted[name]) for name in ("mt", "mst_spiral", "mst_translation")) < 1e-3
    assert relative_error(run.area("histogram").ravel(), transparency.histogram(wanted["mt"], params)) < 1e-3
    assert (run.area("mst_spiral").argmax(), run.area("mst_translation").argmax()) == (6, 4)


def test_mst_feeds_back_to_the_cells_that_drive_it(bipole):
    frames, p = read_frames(bipole.stimulus("rotation"))[:3, 50:110, 50:110], GENERAL
    run = bipole.run("transparency", frames, "--preset", "paper", "--save", "mt,mstd,mstl")
    mt = run.area("mt", 0)
    contrast = np.maximum(transparency.smooth(mt, 1) - transparency.smooth(mt, 3), 0)
    apart = 4 * transparency.wrapped(np.arange(8)[:, None] - np.arange(8), 8)
    blur, centre, surround = (transparency.gaussian_rows(apart, sigma, 99) for sigma in (1, 0.5, 4))
    x1 = np.squeeze(transparency.mstd(mt, p)) ** 2 @ blur
    mstd, mstl = x1 @ centre / (0.01 + x1 @ surround + 2 * x1.mean()), transparency.area(contrast**2, 0.0, p)
    assert max(relative_error(run.area("mstd", 0).squeeze(), mstd), relative_error(run.area("mstl", 0), mstl)) < 1e-3

    y, x = np.mgrid[:12, :12] - 5.5
    preferred = (
        45 * np.arange(8).reshape(8, 1, 1, 1) + np.multiply.outer([1, 0], np.degrees(np.arctan2(-y, x)))[:, None, None]
    )
    off = transparency.wrapped(11.25 * np.arange(32).reshape(32, 1, 1) - preferred, 360)
    templates = (np.hypot(x, y) <= 0.35 * 12) * np.exp(-((off / 22.5) ** 2) / 2)
    above = mstl + np.tile(np.einsum("tc,tcdyx->dyx", mstd, templates), (6, 1, 1))
    linked = bipole.run(
        "transparency", frames, "--preset", "paper", "--save", "mt,pooled", "--set", "link.mst_to_mt=0.5"
    )
    wanted = transparency.area(linked.area("pooled").reshape(mt.shape), 0.5 * above, p)
    assert relative_error(linked.area("mt"), wanted) < 2e-3 < 0.05 < relative_error(run.area("mt"), wanted)


def test_attention_matches_the_reference(bipole):
    frames = read_frames(bipole.stimulus("overlaid-dots", "--size", 96, "--frames", 7))
    run = bipole.run("transparency", frames, "--preset", "dots", "--attend", "-3,0", "--save", "mt")
    assert (
        relative_error(
            run.area("mt"), transparency.run(frames, DOTS, transparency.attention_signal(180, 1, DOTS))["mt"]
        )
        < 1e-3
    )


def test_two_motions_in_the_overlap_and_one_outside(bipole):
    motions = bipole.run("transparency", bipole.stimulus("slanted"), "--save", "motions,preview").area("motions")[
        ..., 3:-3, :
    ]
    count = (motions[:, 2] > 0).sum(0)
    assert (count[:, 11:21] == 2).mean() > 0.9 and (count[:, 2:5] == 1).mean() > 0.9
    assert np.median(np.sort(motions[:2, 0, :, 11:21], 0), (1, 2)) == pytest.approx([-2, 3], abs=0.4)


def test_video_reads_still_regions_as_still_and_does_not_wrap(bipole):
    frames = sliding_texture(5, 80, 160, (3, 0)) / 255
    frames[:, :, 80:] = frames[0, :, 80:]
    frames = np.clip(frames + np.random.default_rng(0).normal(0, 0.005, frames.shape), 0, 1)
    run = bipole.run("transparency", frames, "--save", "flow,motions")
    assert not run.area("motions")[..., 21:].any() and not run.flows[-1, :, 110:].any()
    assert np.abs(run.flows[-1, :, :65] - (3, 0)).mean() < 0.3


@pytest.mark.parametrize("velocity", [(14, 0), (-9, 22)])
def test_video_follows_motion_beyond_its_fastest_cell(bipole, velocity):
    run = bipole.run("transparency", sliding_texture(4, 160, 200, velocity), "--save", "motions,flow")
    strongest = run.area("motions")[0, :2, 6:-6, 6:-6]
    assert np.abs(strongest - np.reshape(velocity, (2, 1, 1))).max(0).mean() < 0.7
    assert np.abs(run.flows[-1, 30:-30, 30:-30] - velocity).mean() < 0.7


def test_only_video_runs_its_guide(bipole):
    def kernels(preset):
        rows = bipole.json("bench", "transparency", "--preset", preset, "--size", "32x32")["rows"]
        return {row["name"].split("/")[-1] for row in rows}

    assert "GatedPool" in kernels("video") - kernels("dots")
