"""The motion model for natural video beside OpenCV's DIS."""

import statistics
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from common import Bench, median_seconds, report, report_speed
from scipy import ndimage, stats

PAIRS = {
    **{
        n: (f"middlebury/{n}", "frame10.png", "frame11.png", "flow10.flo")
        for n in ("RubberWhale", "Dimetrodon", "Grove2", "Urban2")
    },
    **{
        n: (f"sintel/{n}", "clean/frame_0002.png", "clean/frame_0003.png", "flow/frame_0002.flo")
        for n in ("alley_1", "market_5")
    },
    "KITTI": ("kitti2012", "colored_0/000045_10.png", "colored_0/000045_11.png", "flow_noc/000045_10.png"),
    "Yosemite": ("yosemite", "yos9.png", "yos10.png", "flow9.flo"),
}
# Sintel's sequence, and the pair's first frame.
LARGE_MOTION = [("ambush_4", 4), ("market_5_later", 9), ("ambush_4", 6), ("temple_3", 22)]


def grey(path: Path) -> Any:
    return cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2GRAY)


def dis_error(bench: Bench, first: Path, second: Path, truth: Path, full_resolution: bool) -> float:
    dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    if full_resolution:
        dis.setFinestScale(0)
    cv2.writeOpticalFlow(str(bench.folder / "dis.flo"), dis.calc(grey(first), grey(second), None))
    return bench.call("score", bench.folder / "dis.flo", truth)["epe"]


def our_error(bench: Bench, first: Path, second: Path, truth: Path, preset: str) -> float:
    bench.run("motion", [first, second], "--preset", preset)
    return bench.call("score", bench.out / "flow/000000.flo", truth)["epe"]


def true_flow(path: Path) -> Any:
    """NaN where it is unknown."""
    if path.suffix == ".png":
        known, down, right = cv2.split(cv2.imread(str(path), cv2.IMREAD_UNCHANGED))
        return np.where(known[..., None], (np.dstack([right, down]) - 2.0**15) / 64, np.nan)
    flow = cv2.readOpticalFlow(str(path))
    return np.where(np.abs(flow) < 1e9, flow, np.nan)


def report_confidence(bench: Bench, first: Path, second: Path, truth: Path) -> None:
    bench.run("motion", [first, second], "--save", "flow,confidence")
    error = np.linalg.norm(true_flow(bench.out / "flow/000000.flo") - true_flow(truth), axis=-1)
    confidence, error = np.load(bench.out / "confidence/000000.npy")[np.isfinite(error)], error[np.isfinite(error)]
    share = error[confidence >= np.median(confidence)].mean() / error.mean()
    note = f"the surer half has {share:.2f} of the mean error"
    report("    rank correlation of confidence and error", stats.spearmanr(confidence, error)[0], note=note)


def accuracy(bench: Bench, data: Path) -> None:
    logs = []
    for name, (folder, *files) in PAIRS.items():
        first, second, truth = (data / folder / file for file in files)
        ours, fast = (our_error(bench, first, second, truth, preset) for preset in ("video", "fast"))
        full, medium = (dis_error(bench, first, second, truth, whole) for whole in (True, False))
        report(f"  {name}: error, px", ours, note=f"DIS full {full:.3f}; fast {fast:.3f}, DIS medium {medium:.3f}")
        report_confidence(bench, first, second, truth)
        logs.append(np.log([ours / full, fast / medium]))
    video_ratio, fast_ratio = np.exp(np.mean(logs, 0))
    report("motion video, fitted: error over DIS at full resolution", video_ratio, at_most=0.75)
    report("motion fast: error over DIS medium", fast_ratio, at_most=1)


def large_motion(bench: Bench, data: Path) -> None:
    for name, number in LARGE_MOTION:
        folder = data / "sintel" / name
        frames = [path for path in sorted((folder / "frames").iterdir()) if int(path.stem[-4:]) <= number + 1]
        pair = frames[-2], frames[-1], folder / f"flow/frame_{number:04}.flo"
        ours, medium, full = our_error(bench, *pair, "video"), *(dis_error(bench, *pair, f) for f in (False, True))
        note = f"{ours:.1f} px; DIS medium {medium:.1f}, full {full:.1f}"
        report(f"  {name} {number}, fitted: error over DIS medium", ours / medium, at_most=1, note=note)
        report_confidence(bench, *pair)
        bench.run("motion", frames, "--save", "flow")
        later = bench.call("score", max((bench.out / "flow").iterdir()), pair[2])["epe"]
        report("    with earlier frames, over without", later / ours, at_most=1.02)
    folder = data / "sintel/alley_1"
    pair = folder / "final/frame_0002.png", folder / "final/frame_0003.png", folder / "flow/frame_0002.flo"
    ours, full = our_error(bench, *pair, "video"), dis_error(bench, *pair, True)
    report("  alley_1 final, fitted: error over DIS full", ours / full, note=f"{ours:.3f} px against {full:.3f}")
    report_confidence(bench, *pair)


def faint_scenes(bench: Bench) -> None:
    """Large and fast objects, blurred, at a quarter of their contrast, in the noise of one grey level."""
    ratios = []
    for seed in range(40, 48):
        settings = (f"--set={each}" for each in ("speed=70", "object_size=0.45", "objects=3"))
        scene = bench.scene("1024x436", 2, "--seed", seed, *settings)
        pair = bench.folder / "faint0.png", bench.folder / "faint1.png", scene / "truth/000000.flo"
        random = np.random.default_rng(seed)
        for source, target in zip(sorted(scene.glob("*.png")), pair):
            faint = 128 + ndimage.gaussian_filter(grey(source) - 128.0, 3) / 4
            cv2.imwrite(str(target), random.normal(faint).round().astype(np.uint8))
        ratios.append(our_error(bench, *pair, "video") / dis_error(bench, *pair, False))
    mean, note = statistics.geometric_mean(ratios), f"the worst is {max(ratios):.2f}"
    report("motion video, faint scenes, held out: error over DIS medium", mean, at_most=0.75, note=note)


def speed(bench: Bench, name: str, frames: Any, preset: str) -> None:
    """Both sides start from grey frames in memory and end with flow at full size."""
    runs = (bench.run("motion", frames, "--preset", preset, "--save", "flow") for _ in range(3))
    ours = statistics.median(run["seconds"]["model"] for run in runs) / (len(frames) - 1)
    for rival, level, goal in ("medium", 2, 1.5), ("fast", 1, None):
        dis = cv2.DISOpticalFlow_create(level)

        def play(dis: Any = dis) -> None:
            for first, second in zip(frames, frames[1:]):
                dis.calc(first, second, None)

        report_speed(
            f"motion {preset}, {name}: speed over DIS {rival}", median_seconds(play) / (len(frames) - 1), ours, goal
        )


def feedback(bench: Bench) -> None:
    for seed, (noise, goal) in enumerate([(0, None), (0.02, 0.85), (0.04, 0.85), (0.08, 0.85)], 100):
        scene, errors = bench.scene("640x360", 16, "--seed", seed, "--set", f"noise={noise}"), []
        for options in [], ["--no-feedback"]:
            bench.run("motion", scene, "--save", "flow", *options)
            errors.append(bench.call("score", bench.out / "flow", scene / "truth")["epe"])
        report(
            f"motion video, noise {noise}: error with feedback over without",
            errors[0] / errors[1],
            at_most=goal,
            note=f"{errors[0]:.3f} against {errors[1]:.3f} px",
        )


def large_frames(bench: Bench) -> None:
    for size, preset in ("1920x1080", "video"), ("3840x2160", "fast"):
        scene = bench.scene(size, 6, "--seed", 200, "--set", "speed=40", "--set", "noise=0.008")
        paths = sorted(scene.glob("*.png"))
        speed(bench, f"{size} scene", np.array([grey(path) for path in paths]), preset)
        pair = paths[0], paths[1], scene / "truth/000000.flo"
        ratio = our_error(bench, *pair, preset) / dis_error(bench, *pair, False)
        report(f"motion {preset}, {size} scene: error over DIS medium", ratio, at_most=1)
        if preset == "video":
            report_confidence(bench, *pair)
    short, long = (bench.run("motion", paths * repeats)["peak_bytes"] for repeats in (1, 10))
    report("motion video, 4K with preview: peak GB", long / 1e9, at_most=1.5)
    report("motion video, 4K: peak memory, 60 frames over 6", long / short, at_most=1.15)


def paper_memory(bench: Bench) -> None:
    record = bench.run("motion", bench.scene("1920x1080", 8), "--preset", "paper")
    report("motion paper, 1080p with preview: peak GB", record["peak_bytes"] / 1e9, at_most=2.75)


def main(bench: Bench) -> None:
    if bench.data is None:
        print("skipped without --data: error on the public pairs, and speed on real footage")
    else:
        accuracy(bench, bench.data)
        large_motion(bench, bench.data)
        clip = cv2.VideoCapture(str(bench.data / "video/rooftop_1080p_10bit.mp4"))
        speed(
            bench,
            "1080p footage",
            np.array([cv2.cvtColor(clip.read()[1], cv2.COLOR_BGR2GRAY) for _ in range(16)]),
            "video",
        )
    faint_scenes(bench)
    feedback(bench)
    large_frames(bench)
