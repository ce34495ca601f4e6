import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomllib
from helpers import BUILD, ffmpeg, playable_frames, read_frames, relative_error, sliding_texture
from PIL import Image
from scipy import ndimage


def scene(frames=6, height=240, width=320, ground=(2, 0), figure=(-3, 1), seed=0):
    """A disc that slides over a panning ground, in other colours. Returns the clip, and the disc in each frame."""
    y, x = np.indices((height, width))
    centres = [(0.6 * width + t * figure[0], 0.45 * height + t * figure[1]) for t in range(frames)]
    masks = np.array([np.hypot(x - cx, y - cy) < height / 5 for cx, cy in centres])
    back = sliding_texture(frames, height, width, ground, seed)[..., None] * [0.6, 0.9, 0.7]
    front = sliding_texture(frames, height, width, figure, seed + 1)[..., None] * [1, 0.6, 0.5]
    return np.where(masks[..., None], front, back).astype(np.uint8), masks


def series(run, name):
    return np.array([np.load(path) for path in sorted((run.folder / name).iterdir())])


def overlaps(figures, masks):
    return ((figures > 0.5) & masks).sum((1, 2)) / ((figures > 0.5) | masks).sum((1, 2))


@pytest.mark.parametrize("preset", ["video", "fast"])
def test_each_frame_gets_its_own_figure_boundaries_and_mask(bipole, preset):
    clip, masks = scene()
    run = bipole.run("segment", clip, "--preset", preset, "--save", "figure,boundaries,masks,preview")
    figures, boundaries = series(run, "figure"), series(run, "boundaries")
    assert figures.shape == boundaries.shape == masks.shape
    assert 0 <= min(figures.min(), boundaries.min()) and max(figures.max(), boundaries.max()) <= 1
    assert overlaps(figures, masks).min() > 0.85
    assert (overlaps(figures[:-1], masks[:-1]) > overlaps(figures[:-1], masks[1:])).all()
    saved = [np.array(Image.open(path)) for path in sorted((run.folder / "masks").glob("*.png"))]
    assert np.array_equal(saved, 255 * (figures > 0.5))
    rim = ndimage.binary_dilation(masks[2], iterations=2) ^ ndimage.binary_erosion(masks[2], iterations=2)
    assert np.sort(boundaries[2][rim])[-100] > np.sort(boundaries[2][~rim])[-100]
    assert playable_frames(run.folder / "preview.mp4") == len(clip)


def test_motion_alone_breaks_camouflage(bipole):
    _, masks = scene(4, ground=(1, 0), figure=(-1, 1))
    clip = np.where(masks, sliding_texture(4, 240, 320, (-1, 1), 1), sliding_texture(4, 240, 320, (1, 0)))
    found = overlaps(series(bipole.run("segment", clip, "--save", "figure"), "figure"), masks)
    # The last frame has no motion of its own, and here no colour to go by.
    assert found[:-1].min() > 0.75 and found[-1] > 0.3


def test_every_back_end_finds_the_same(bipole, each_backend):
    clip, masks = scene(3, 40, 48, ground=(0, 0), figure=(-1, 0))
    found = each_backend.run("segment", clip, "--save", "figure,v2,strength")
    bipole.runs = 10
    wanted = bipole.run("segment", clip, "--save", "figure,v2,strength", "--threads", 1)
    assert relative_error(found.area("strength"), wanted.area("strength")) < 1e-3
    assert overlaps(series(found, "figure"), masks).max() > 0.5
    assert relative_error(found.area("v2"), wanted.area("v2")) < 1e-3
    assert relative_error(found.area("figure"), wanted.area("figure")) < 0.02


def test_a_result_uses_the_next_frame_and_no_later_one(bipole):
    clip, _ = scene()
    whole, part = (bipole.run("segment", frames, "--save", "figure,boundaries") for frames in (clip, clip[:4]))
    for name in "figure", "boundaries":
        assert np.array_equal(series(whole, name)[:3], series(part, name)[:3])


@pytest.mark.parametrize("ground, noise", [((0, 0), 0), ((0, 0), 4), ((3, -1), 2)])
def test_a_still_or_panning_scene_gives_no_figure(bipole, ground, noise):
    clip, _ = scene(ground=ground, figure=ground)
    clip = np.clip(clip + np.random.default_rng(0).normal(0, noise, clip.shape), 0, 255).astype(np.uint8)
    assert series(bipole.run("segment", clip, "--save", "figure"), "figure").max() < 0.5


@pytest.mark.parametrize("shape", [(1, 1), (2, 37), (50, 3), (64, 64)])
def test_blank_frames_of_any_size_give_nothing(bipole, shape):
    run = bipole.run("segment", np.zeros((2, *shape, 3), np.uint8))
    assert series(run, "figure").max() < 0.5 and series(run, "boundaries").max() < 0.01


def test_a_figure_outlasts_a_repeated_frame_and_then_fades(bipole):
    clip, masks = scene(3)
    shown = [0, 1, 2, *[2] * 8]
    figures = series(bipole.run("segment", clip[shown], "--save", "figure"), "figure")
    assert overlaps(figures, masks[shown])[:4].min() > 0.85 and figures[-1].max() < 0.5


@pytest.mark.parametrize("quality", [14, 23])
def test_a_figure_stays_in_a_compressed_clip_at_twice_its_rate(bipole, quality):
    folder = bipole.stimulus("scene", "--size", "240x136", "--frames", 10, "--set", "objects=1", "--set", "speed=4")
    for rate in 30, 60:
        coding = "-r", rate, "-crf", quality, "-pix_fmt", "yuv420p"
        ffmpeg("-framerate", 30, "-i", folder / "%06d.png", *coding, bipole.folder / f"{rate}.mp4")
    once, twice = (bipole.run("segment", f"{rate}.mp4", "--save", "figure") for rate in (30, 60))
    assert "frames repeat" in twice.messages and "warning" not in once.messages
    # The first pair is a repeat, so nothing has moved yet.
    assert overlaps(series(twice, "figure"), series(once, "figure").repeat(2, 0) > 0.5)[1:-1].min() > 0.6


def test_a_cut_starts_afresh(bipole):
    (first, masks), (second, _) = scene(4), scene(4, seed=5)
    second = second[:, :, ::-1, ::-1]
    joined = series(bipole.run("segment", np.concatenate([first, second]), "--save", "figure"), "figure")
    alone = series(bipole.run("segment", second, "--save", "figure"), "figure")
    assert overlaps(joined[:4], masks).min() > 0.8
    assert ((joined[4:] > 0.5) != (alone > 0.5)).mean() < 0.001


@pytest.mark.parametrize("degrees", [0, 17, 45, 68, 110, 153])
def test_an_edge_of_colour_alone_is_thin_and_keeps_its_slant(bipole, degrees):
    y, x = np.indices((96, 96)) - 47.3
    across = x * np.sin(np.radians(degrees)) + y * np.cos(np.radians(degrees))
    side = np.clip(across + 0.5, 0, 1)[..., None]
    image = (
        0.5 + (side - 0.5) * np.array([0.587, -0.299, 0]) / 2 + np.random.default_rng(0).normal(0, 0.01, (96, 96, 3))
    )
    boundaries = bipole.run("segment", image).area("boundaries")
    marked = (boundaries > 0.5) & (np.hypot(x, y) < 40)
    assert np.abs(across[marked]).max() < 1 and 55 < marked.sum() < 82


def test_the_fitted_areas_mark_an_outline_and_not_the_texture_within_it(bipole):
    (image,), (disc,) = scene(1)
    rim = ndimage.binary_dilation(disc, iterations=3) ^ ndimage.binary_erosion(disc, iterations=3)

    def margin(*options):
        """The log odds of the outline's strongest stretch, over those of the texture's."""
        odds = bipole.run("boundaries", image, *options).area("odds")
        return np.quantile(odds[rim[::2, ::2]], 0.75) - np.quantile(odds[~rim[::2, ::2]], 0.99)

    assert margin() > max(1, margin("--no-feedback"), margin("--set", "link.bipoles=0"))


def test_the_script_repeats_the_fit(bipole):
    for folder in "images", "truth":
        (bipole.folder / folder).mkdir()
    for seed in range(3):
        (image,), (disc,) = scene(1, 48, 64, seed=seed)
        Image.fromarray(image).save(bipole.folder / f"images/{seed}.png")
        np.save(bipole.folder / f"truth/{seed}.npy", disc ^ ndimage.binary_erosion(disc))
    script = sys.executable, Path(__file__).parents[2] / "scripts/fit_boundaries.py", ".", "-o", "own", "--epochs", "40"
    subprocess.run([*script, "--bipole", BUILD / "bipole"], cwd=bipole.folder, check=True)
    losses = np.loadtxt(bipole.folder / "own/fit/loss.csv", delimiter=",", skiprows=1)[:, 1]
    assert losses[-1] < losses[0] / 2
    written = bipole.run("own/boundaries.toml", "images/0.png").area("odds")
    fitted = "--params", "own/fit/best.toml", "--set", "distorts=false"
    assert written == pytest.approx(bipole.run("boundaries", "images/0.png", *fitted).area("odds"), abs=0.05)
    kernels = tomllib.loads(bipole("show", "boundaries").stdout)["kernels"]
    assert sum(np.size(kernel["values"]) for kernel in kernels.values()) == 4936


def test_one_image_gives_boundaries_only(bipole):
    image = scene(1)[0][0]
    for options in [], ["--save", "figure,boundaries,masks,preview"]:
        run = bipole.run("segment", image, *options)
        assert {path.name for path in run.folder.iterdir()} == {"boundaries", "preview.png", "run.json"}
        assert ("one image gives no 'figure' or 'masks'" in run.messages) == bool(options)
    assert "that takes a clip" in bipole.run("segment", image, "--save", "masks", status=2).messages


def test_every_link_acts_and_no_feedback_cuts_them_all(bipole):
    clip, _ = scene(3, 60, 80, ground=(0, 0), figure=(-1, 0))

    def result(*options):
        within = "--set=mt.feedback=false", "--set=fitted.feedback=false"
        run = bipole.run("segment", clip, "--save", "figure,boundaries", *within, *options)
        return np.array([series(run, "figure"), series(run, "boundaries")])

    cuts = [["--set", f"{key}=0"] for key in bipole.json("params", "segment") if key.startswith("link.")]
    whole = result()
    # That to MST needs a large figure, which the scene with growth has.
    idle = [cut[1] for cut in cuts if np.abs(result(*cut) - whole).max() <= 1e-3]
    assert len(cuts) == 11 and idle == ["link.figure_to_mst=0"]
    assert np.array_equal(result(*sum(cuts, [])), result("--no-feedback"))


def overlap_on(bipole, folder, *options):
    run = bipole.run("segment", folder, "--save", "masks", *options)
    return bipole.json("score", "--masks", run.folder / "masks", folder / "masks")["j"]


@pytest.mark.parametrize(
    "seed, settings, without",
    [
        (2, "camera=2 rocks=6 speed=3", "mst.nearest=0"),
        (2, "camera=2 tilt=2 rocks=6 speed=3", "mst.heading_prior=10"),
        (2, "advance=0.01 pan=2 rocks=6 speed=3", "mst.nearest=0"),
        (3, "spray=3", "figure.coherence_half=0.001"),
        (2, "growth=0.04 object_size=0.35", "link.figure_to_mst=0"),
    ],
    ids=["parallax", "turning", "advancing", "spray", "growth"],
)
def test_each_kind_of_failure_has_its_remedy(bipole, seed, settings, without):
    options = [f"--set={each}" for each in f"objects=1 object_size=0.2 {settings}".split()]
    folder = bipole.stimulus("scene", "--size", "432x240", "--frames", 24, "--seed", seed, *options)
    found = overlap_on(bipole, folder)
    assert found > 0.7 and found > overlap_on(bipole, folder, "--set", without) + 0.15


def discs(frames, paths, radius=24):
    """Over a still ground. Each path is a start and a velocity."""
    y, x = np.indices((180, 320))
    clip = sliding_texture(frames, 180, 320, (0, 0))[..., None] * [0.6, 0.9, 0.7]
    for seed, ((left, top), (vx, vy)) in enumerate(paths, 1):
        inside = np.array([np.hypot(x - left - t * vx, y - top - t * vy) < radius for t in range(frames)])
        front = sliding_texture(frames, 180, 320, (vx, vy), seed)[..., None] * [1, 0.6, 0.5]
        clip = np.where(inside[..., None], front, clip)
    return clip.astype(np.uint8)


def test_an_object_that_the_side_cuts_is_found_whole(bipole):
    options = [f"--set={each}" for each in ("objects=1", "object_size=0.35", "speed=3", "noise=0.01")]
    folder = bipole.stimulus("scene", "--size", "432x240", "--frames", 12, "--seed", 8, *options)
    clip, disc = read_frames(folder)[..., 202:], np.array(Image.open(sorted(folder.glob("masks/*"))[10]))[:, 202:] > 0

    def overlap(*options):
        found = bipole.run("segment", clip, "--save", "figure", *options).area("figure", 10) > 0.5
        return (found & disc).sum() / (found | disc).sum()

    assert overlap() > max(0.8, overlap("--set", "ground.yielding=0") + 0.1)


def test_an_object_that_enters_a_nearly_still_scene_is_no_parallax(bipole):
    y, x = np.indices((180, 320))
    inside = np.array([np.hypot(x - 160, y - 220 + 6 * t) < 50 for t in range(14)])
    still = sliding_texture(1, 180, 320, (0, 0))[0].astype(float)
    ground = [ndimage.shift(still, (-0.3 * t, 0), mode="grid-wrap") for t in range(14)]
    clip = np.where(inside, sliding_texture(14, 180, 320, (0, -6), 1), ground).round().clip(0, 255).astype(np.uint8)
    found = bipole.run("segment", clip, "--save", "figure").area("figure", 12) > 0.5
    assert (found & inside[12]).sum() / (found | inside[12]).sum() > 0.9


def objects_of(run):
    return np.genfromtxt(run.folder / "objects.csv", delimiter=",", names=True, ndmin=1)


@pytest.mark.parametrize("scale", [1, 2])
def test_two_objects_at_different_speeds_are_both_followed(bipole, scale):
    paths = ((70, 60), (4, 0)), ((250, 125), (-1, -1))
    run = bipole.run("segment", discs(12, paths), "--scale", scale)
    rows = objects_of(run)
    assert rows.dtype.names == ("frame", "id", "x", "y", "area", "vx", "vy") and set(rows["id"]) == {1, 2}
    for start, velocity in paths:
        own = rows[rows["id"] == rows["id"][np.abs(rows["x"] - start[0]).argmin()]]
        assert list(own["frame"]) == list(range(12))
        assert np.c_[own["x"], own["y"]] == pytest.approx(start + own["frame"][:, None] * velocity, abs=3)
        assert np.c_[own["vx"], own["vy"]] == pytest.approx(np.tile(velocity, (12, 1)), abs=0.4)
        assert own["area"] == pytest.approx(np.pi * 24**2, rel=0.25)
    picture = np.array(Image.open(run.folder / "preview.png")).astype(int)
    assert all((np.abs(picture - line).sum(-1) < 30).sum() > 100 for line in ((255, 217, 38), (38, 217, 255)))


def test_objects_keep_their_numbers_as_they_pass_each_other(bipole):
    rows = objects_of(
        bipole.run("segment", discs(40, (((80, 75), (4, 0)), ((240, 110), (-4, 0)))), "--save", "objects")
    )
    assert set(rows["id"]) == {1, 2}
    for number in 1, 2:
        own = rows[rows["id"] == number]
        assert len(own) == 40 and len(set(np.sign(own["vx"]))) == 1


def test_a_still_scene_has_an_empty_table(bipole):
    run = bipole.run("segment", discs(4, ()))
    assert (run.folder / "objects.csv").read_text() == "frame,id,x,y,area,vx,vy\n"
