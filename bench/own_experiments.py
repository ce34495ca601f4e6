"""An experiment file against its model's bare steps and against a loop in Python, and its memory."""

import sys
from pathlib import Path

import numpy as np
from common import Bench, median_seconds, report, report_speed
from scipy import ndimage

SIDE, FRAMES, ROWS, NOISE = 64, 10, 12, 0.05
TASK = f"""format = 1
model = "motion"
stimuli = "table.csv"
level = "speed"
pixel_noise = {NOISE}
[evidence]
right = "mean(flow[component=0], over=space)"
left = "-mean(flow[component=0], over=space)"
"""


def write_task(folder: Path, rows: int) -> list[Path]:
    texture = ndimage.gaussian_filter(np.random.default_rng(0).random((SIDE, SIDE)), 1, mode="wrap")
    paths, lines = [], ["file,answer,speed"]
    for row in range(rows):
        speed = (row % 3 + 1) * (-1) ** row
        paths.append(folder / f"clip{row}.npy")
        np.save(
            paths[-1], np.array([np.roll(255 * texture, (row, speed * t), (0, 1)) for t in range(FRAMES)], np.uint8)
        )
        lines.append(f"{paths[-1].name},{'right' if speed > 0 else 'left'},{abs(speed)}")
    (folder / "table.csv").write_text("\n".join(lines))
    (folder / "task.toml").write_text(TASK)
    return paths


def python_loop(bench: Bench, paths: list[Path], preset: str, trials: int) -> None:
    import bipole

    random = np.random.default_rng(0)
    for path in paths:
        clip = np.load(path) / np.float32(255)
        for _ in range(trials):
            noisy = np.clip(clip + NOISE * random.standard_normal(clip.shape, np.float32), 0, 1)
            flow = bipole.run("motion", noisy, preset=preset, backend="cuda" if bench.backend == "cuda" else "cpu").flow
            assert flow is not None
            flow[-1, ..., 0].mean()


def speed(bench: Bench, preset: str, trials: int) -> None:
    batch = 8
    paths = write_task(bench.folder, ROWS)
    command = "trials", bench.folder / "task.toml", "--preset", preset, "--backend", bench.backend, "-o", bench.out
    clips = np.concatenate([np.load(path) for path in paths[:batch]])
    count, few = ROWS * trials, max(1, trials // 20)
    # The three take turns, since a shared machine's speed drifts.
    times = [
        (
            median_seconds(lambda: bench.call(*command, "--trials", trials, "--force"), 1) / count,
            bench.batch_seconds("motion", preset, clips, f"{batch}x{count // batch}") / batch,
            median_seconds(lambda: python_loop(bench, paths, preset, few), 1) / (ROWS * few),
        )
        for _ in range(3)
    ]
    ours, bare, loop = np.median(times, 0)
    report(f"experiment file, motion {preset}: time over the bare steps'", ours / bare, at_most=1.2)
    report_speed(f"experiment file, motion {preset}: over a loop of bipole.run", loop, ours, at_least=5)


def main(bench: Bench) -> None:
    sys.path.insert(0, str(bench.bipole.with_name("python")))
    speed(bench, "video", 400)
    speed(bench, "paper", 40)

    def peak(rows: int, trials: int) -> float:
        write_task(bench.folder, rows)
        options = "--trials", trials, "--backend", bench.backend, "-o", bench.out, "--force"
        return bench.call("trials", bench.folder / "task.toml", *options)["peak_bytes"]

    usual = peak(200, 2)
    report("experiment file: peak memory at ten times the trials", peak(200, 20) / usual, at_most=1.1)
    report("experiment file: peak memory at ten times the rows", peak(2000, 2) / usual, at_most=1.1)
