import motion
import motion_video
import numpy as np
import pytest
from conftest import Bipole
from helpers import read_flo, read_frames, sliding_texture
from scipy import ndimage, stats

import bipole as package


def scene(bipole, frames, size="256x192", **settings):
    options = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    folder = bipole.stimulus("scene", "--size", size, "--frames", frames, *options)
    return read_frames(folder), np.array([read_flo(path) for path in sorted(folder.glob("truth/*.flo"))])


def errors(bipole, frames, truth, *options):
    return np.linalg.norm(bipole.run("motion", frames, "--save", "flow", *options).flows - truth, axis=-1)


def test_still_things_move_along_the_cameras_epipolar_lines(bipole):
    _, (flow,) = scene(bipole, 2, objects=0, rocks=6, advance=0.01, pan=2, tilt=-1)
    y, x = np.indices((192, 256))
    outwards = (x - 128 + 1j * (y - 96))[:, :120]
    nearness = (flow[:, :120] @ [1, 1j] + 2 - 1j) / (0.01 * outwards)
    assert np.abs(nearness.imag).max() < 1e-3 and nearness.real.min() == pytest.approx(1, abs=1e-3)
    assert 1.5 < nearness.real.max() < 3.1


@pytest.mark.parametrize("preset", ["video", "fast"])
def test_every_back_end_finds_the_same_motion(each_backend, tmp_path, preset):
    (tmp_path / "cpu").mkdir()
    cpu = Bipole(tmp_path / "cpu")
    frames, truth = scene(cpu, 3, "97x70", objects=1)
    options = "--save", "flow", "--preset", preset, "--attend", "1,0"
    found = each_backend.run("motion", frames, *options).flows
    assert np.abs(found - cpu.run("motion", frames, *options, "--threads", 1).flows).mean() < 0.01
    assert np.median(np.abs(found - truth)) < 0.1


@pytest.mark.parametrize(
    "count, options",
    [
        (2, []),
        (4, []),
        (4, ["--preset", "fast"]),
        (3, ["--no-feedback"]),
        (2, ["--iterations", 2, "--set", "feedback_gain=5"]),
        (3, ["--attend", "3,-1"]),
    ],
)
def test_the_whole_model_matches_the_reference(bipole, count, options):
    frames, _ = scene(bipole, count, "149x110", objects=2, noise=0.02)
    frames *= np.float32(0.97 if count == 3 else 1) ** np.arange(count)[:, None, None]
    run = bipole.run("motion", frames, "--save", "mt,flow,confidence", *options)
    wanted = motion_video.run(frames, run.record["params"])
    for error in (
        run.flows[-1] - wanted["flow"],
        run.area("mt")[2] - wanted["mt"][2],
        run.area("confidence") - wanted["confidence"],
        run.area("mt")[3] / wanted["mt"][3] - 1,
    ):
        # Rounding grows where there is little to match.
        assert np.quantile(np.abs(error), 0.99) < 3e-3 and np.abs(error).max() < 0.1


def test_a_patch_of_fog_takes_the_motion_round_it(bipole):
    y, x = np.indices((256, 512))
    patch = np.array([np.hypot(x - 220 - 40 * t, y - 140 + 12 * t) < 80 for t in range(2)])
    fog = 0.15 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=patch.shape), (0, 3, 3))
    frames = 0.5 + np.where(patch, fog, 0.3 * (sliding_texture(2, 256, 512, (40, -12)) / 255 - 0.5))
    kept, replaced = (errors(bipole, frames, (40, -12), *more)[0][patch[0]] for more in (["--set=poor_match=0"], []))
    assert replaced.mean() < min(2.5, 0.85 * kept.mean())


def test_it_beats_the_reference_pyramid(bipole):
    frames, truth = scene(bipole, 2, speed=12, noise=0.01)
    reference = np.linalg.norm(motion.run_pyramid(frames)["flow"] - truth[0], axis=-1).mean()
    assert errors(bipole, frames, truth).mean() < 0.9 * reference


def test_results_are_bit_equal_for_any_thread_count(bipole):
    frames, _ = scene(bipole, 4, "333x250", speed=10)
    assert len({bipole.run("motion", frames, "--save", "flow", "--threads", n).flows.tobytes() for n in (1, 2, 7)}) == 1


def test_feedback_lowers_the_error_in_noise(bipole):
    frames, truth = scene(bipole, 10, noise=0.04, speed=2)
    assert errors(bipole, frames, truth).mean() < 0.85 * errors(bipole, frames, truth, "--no-feedback").mean()


def test_a_scene_cut_has_low_confidence_and_leaves_no_trace(bipole):
    (before, _), (after, truth) = scene(bipole, 4, seed=1), scene(bipole, 2, seed=2)
    run = bipole.run("motion", np.concatenate([before, after]), "--save", "flow,confidence")
    assert run.area("confidence", 3).mean() < 0.1 < 0.5 < run.area("confidence", 4).mean()
    assert np.linalg.norm(run.flows[-1] - truth[0], axis=-1).mean() < 1.15 * errors(bipole, after, truth).mean()


def test_motion_past_64_pixels(bipole):
    frames, _ = scene(bipole, 1, "900x480", objects=0)
    flow = bipole.run("motion", np.array([frames[0, 40:, 130:], frames[0, :-40, :-130]])).flows[0]
    assert np.abs(flow[:390, :630] - (130, 40)).mean() < 0.2


def test_a_small_fast_object(bipole):
    (ground, patch), _ = scene(bipole, 2, "640x360", objects=0)
    frames = np.array([ground, ground])
    frames[0, 100:148, 200:248] = frames[1, 119:167, 251:299] = 1 - patch[:48, :48]
    flow = bipole.run("motion", frames).flows[0]
    assert np.abs(flow[108:140, 208:240] - (51, 19)).mean() < 1
    assert np.abs(flow[125:160, 258:292]).mean() < 1.2, "the ground that the object covers stays still"


@pytest.mark.parametrize("vx", [3, -3])
def test_attention_picks_one_of_two_overlaid_motions(bipole, vx):
    frames = motion.random_dots([(3, 0), (-3, 0)], np.random.default_rng(0), 3, 96, 0.3)
    flow = bipole.run("motion", frames, "--save", "flow", "--attend", f"{vx},0").flows[-1]
    assert (np.abs(flow - (vx, 0)).max(-1) < 0.5).mean() > 0.9


@pytest.mark.parametrize("options", [["--scale", "0.5"], ["--scale", "0.37", "--preset", "paper"], ["--scale", "1.5"]])
def test_scaled_flow_is_in_input_pixels(bipole, options):
    flow = bipole.run("motion", sliding_texture(2, 121, 163, (6, -4)), *options).flows[0]
    assert flow.shape == (121, 163, 2)
    assert np.allclose(np.median(flow, (0, 1)), (6, -4), atol=0.3)


@pytest.mark.parametrize("preset", ["video", "fast", "paper"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (33, 2), (5, 7), (64, 64)])
def test_tiny_and_blank_frames_read_as_still(bipole, preset, shape):
    flow = bipole.run(
        "motion", np.full((3, 1, *shape), 0.5).reshape(3, *shape), "--preset", preset, "--save", "flow,preview"
    ).flows
    assert flow.shape == (2, *shape, 2) and np.abs(flow).max() < 0.01


@pytest.mark.parametrize(
    "degrees, contrast, form", [(0, 0.25, "sine"), (180, 0.03, "sine"), (90, 0.4, "square"), (45, 0.25, "gabor")]
)
def test_among_equal_matches_the_slowest_wins(degrees, contrast, form):
    t, y, x = np.ogrid[:3, :128, :128]
    way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    window = np.exp(-((x - 64) ** 2 + (y - 64) ** 2) / 800) if form == "gabor" else 1
    for period in 9, 12, 16, 21, 28, 48:
        for speed in 1, 2, 3, 3.5:
            wave = np.sin(2 * np.pi * (x * way[0] + y * way[1] - speed * t) / period)
            wave = np.clip(wave * period / 6, -1, 1) if form == "square" else wave
            flow = package.run("motion", 0.5 + contrast * window * wave, backend="cpu").flow[:, 48:80, 48:80]
            assert np.abs(np.median(flow, (1, 2)) - speed * way).max() < 0.5, (period, speed)


@pytest.mark.parametrize("change", [0.012, -0.04])
def test_a_faint_ground_rests_while_the_exposure_drifts(change):
    ground = 0.35 + 0.1 * np.linspace(0, 1, 240)[:, None] + 0.015 * (sliding_texture(1, 240, 400)[0] / 255 - 0.5)
    frames = np.round(255 * np.array([ground + change * t for t in range(4)])).astype(np.uint8)
    found = package.run("motion", frames, backend="cpu")
    assert np.linalg.norm(found.flow, axis=-1).mean() < 0.5


def test_a_blank_place_takes_the_motion_round_it_with_no_confidence():
    y, x = np.mgrid[:240, :400]
    image = np.where(np.hypot(y - 120, x - 200) > 70, sliding_texture(1, 240, 400)[0], 128).astype(np.uint8)
    found = package.run("motion", np.array([np.roll(image, 5 * t, 1) for t in range(3)]), backend="cpu")
    assert np.abs(found.flow[-1, 100:140, 185:225] - (5, 0)).mean() < 0.5
    assert found.areas["confidence"][100:140, 185:225].max() < 0.05 < 0.8 < found.areas["confidence"][:40].mean()


def test_confidence_ranks_the_errors(bipole):
    frames, truth = scene(bipole, 2, speed=8, noise=0.01, seed=7)
    found = package.run("motion", frames, backend="cpu")
    error, confidence = np.linalg.norm(found.flow - truth, axis=-1).ravel(), found.areas["confidence"].ravel()
    assert stats.spearmanr(confidence, error)[0] < -0.3
    assert error[confidence > np.median(confidence)].mean() < 0.3 * error.mean()
