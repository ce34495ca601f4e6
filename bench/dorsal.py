"""Transparent motion and figure-ground beside their NumPy references, and transparency on real footage."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np
from common import Bench, median_seconds, report, report_speed


def transparency_memory(bench: Bench) -> None:
    record = bench.run("transparency", bench.scene("1280x720", 6))
    report(
        "transparency video, 720p with preview: peak GB",
        record["peak_bytes"] / 1e9,
        at_most=2,
        note=f"{record['seconds']['model'] / 5:.2f} s a frame",
    )


def figure_ground_speed(bench: Bench) -> None:
    import figure_ground

    stimuli = [figure_ground.stimulus(figure_ground.Geometry(), seed=seed) for seed in range(8)]
    reference = median_seconds(lambda: figure_ground.run(stimuli[0], figure_ground.STANDARD, 0), 1)
    for preset, trials, goal in ("paper", 8, 60), ("fast", 1, 400), ("fast", 8, 400):
        ours = bench.batch_seconds("figure-ground", preset, np.concatenate(stimuli[:trials]), trials) / trials
        report_speed(f"figure-ground {preset}, a trial in a batch of {trials}: speed over NumPy", reference, ours, goal)


def clip(path: Path, first: int, velocity: tuple[int, int], held: bool = False) -> Any:
    """Eight frames of a window that slides against `velocity`; with `held`, over one frame."""
    video = cv2.VideoCapture(str(path))
    video.set(cv2.CAP_PROP_POS_FRAMES, first)
    frames = [cv2.cvtColor(video.read()[1], cv2.COLOR_BGR2GRAY) for _ in range(8)]
    corners = [(50 - t * velocity[0], 50 - t * velocity[1]) for t in range(8)]
    return np.array([frames[0 if held else t][y : y + 320, x : x + 640] for t, (x, y) in enumerate(corners)]) / 255


def overlay(first: Any, second: Any) -> Any:
    """Mixed so that both clips bring the same mean edge contrast."""
    a, b = (np.abs(np.diff(frames)).mean() for frames in (first, second))
    return (b * first + a * second) / (a + b)


def footage(bench: Bench, data: Path) -> None:
    dog = data / "video/dog_720p.mp4"
    for name, first, velocities in ("rooftop_1080p_10bit", 0, [(3, 0), (0, -4)]), ("cars_432p", 10, [(0, 3), (-2, -2)]):
        # The rooftop camera is hand-held, so only a held frame has a known motion.
        other = clip(data / f"video/{name}.mp4", first, velocities[1], held=name.startswith("rooftop"))
        bench.run("transparency", overlay(clip(dog, 0, velocities[0]), other), "--save", "histogram,motions")
        histogram, motions = (
            np.load(bench.out / "histogram/000006.npy").ravel(),
            np.load(bench.out / "motions/000006.npy"),
        )
        peaks = np.flatnonzero((histogram > np.roll(histogram, 1)) & (histogram >= np.roll(histogram, -1)))
        print(f"dog over {name}: highest peaks at {11.25 * peaks[np.argsort(-histogram[peaks])][:2]} degrees")
        for vx, vy in velocities:
            off = np.abs(np.angle((motions[:, 0] + 1j * motions[:, 1]) / complex(vx, vy), deg=True))
            found = ((off < 22.5) & (motions[:, 2] > 0)).any(0).mean()
            report(f"  share of places with the motion at {np.degrees(np.arctan2(-vy, vx)) % 360:.0f} degrees", found)
    for preset in "video", "paper":
        bench.run(
            "transparency", [data / f"yosemite/yos{t}.png" for t in range(4, 11)], "--preset", preset, "--save", "flow"
        )
        score = bench.call("score", bench.out / "flow/000005.flo", data / "yosemite/flow9.flo")
        report(
            f"transparency {preset}, Yosemite with clouds: error, px", score["epe"], note=f"{score['aae']:.1f} degrees"
        )


def ordinary_footage(bench: Bench, data: Path) -> None:
    """The strongest motion beside the motion model's, at MT's cells that move by over a pixel, in frames 22 to 24."""
    for clip in sorted((data / "davis2016/frames").iterdir()):
        bench.run("motion", clip, "--frames", "20:26", "--save", "flow")
        flows = [cv2.readOpticalFlow(str(path))[2::5, 2::5] for path in sorted((bench.out / "flow").iterdir())[2:]]
        wanted = np.array(flows) @ [1, 1j]
        bench.run("transparency", clip, "--frames", "20:26", "--save", "motions")
        motions = np.array([np.load(path)[0] for path in sorted((bench.out / "motions").iterdir())[2:]])
        off = np.abs(np.angle((motions[:, 0] + 1j * motions[:, 1]) * wanted.conj(), deg=True))
        agrees = (off < 30) & (motions[:, 2] > 0)
        report(f"transparency on {clip.name}: share within 30 degrees", agrees[np.abs(wanted) > 1].mean(), 0.9)


def main(bench: Bench) -> None:
    transparency_memory(bench)
    figure_ground_speed(bench)
    if bench.data is None:
        print("skipped without --data: transparency on real footage")
    else:
        footage(bench, bench.data)
        ordinary_footage(bench, bench.data)
