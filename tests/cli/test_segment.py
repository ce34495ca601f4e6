import numpy as np
import pytest
from helpers import ffmpeg, playable_frames, relative_error, sliding_texture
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
    found = each_backend.run("segment", clip, "--save", "figure,v2")
    bipole.runs = 10
    wanted = bipole.run("segment", clip, "--save", "figure,v2", "--threads", 1)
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
        run = bipole.run("segment", clip, "--save", "figure,boundaries", "--set", "mt.feedback=false", *options)
        return np.array([series(run, "figure"), series(run, "boundaries")])

    cuts = [["--set", f"{key}=0"] for key in bipole.json("params", "segment") if key.startswith("link.")]
    whole = result()
    assert len(cuts) == 10 and all(np.abs(result(*cut) - whole).max() > 1e-3 for cut in cuts)
    assert np.array_equal(result(*sum(cuts, [])), result("--no-feedback"))
