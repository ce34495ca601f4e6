"""The figures that users wait for, beside their rivals, for each instruction set that this machine has."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from common import Bench, report
from kernels import each_plane

ROUNDS = 3
# What keeps OpenCV, NumPy and OpenBLAS from AVX-512.
RIVALS_AT_AVX2 = {
    "OPENCV_CPU_DISABLE": "AVX512F,AVX512-SKX",
    "NPY_DISABLE_CPU_FEATURES": "AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL",
    "OPENBLAS_CORETYPE": "Haswell",
}


@dataclass
class Race:
    """Each side is a call that returns its seconds."""

    name: str
    goal: float
    theirs: Callable[[], float]
    ours: Callable[[], float]


def wall_clock(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timed(work: Callable[..., object], *arguments: Any) -> Callable[[], float]:
    return partial(wall_clock, partial(work, *arguments))


def footage(bench: Bench) -> tuple[Path, str]:
    if bench.data is not None:
        return bench.data / "video/rooftop_1080p_10bit.mp4", "1080p file"
    film = bench.folder / "scene.mp4"
    frames = bench.scene("1920x1080", 24) / "%06d.png"
    subprocess.run(["ffmpeg", "-v", "error", "-y", "-i", frames, "-pix_fmt", "yuv420p", film], check=True)
    return film, "1080p rendered file"


def dis_on_file(film: Path, level: int, folder: Path) -> None:
    folder.mkdir()
    video = cv2.VideoCapture(str(film))
    dis = cv2.DISOpticalFlow_create(level)
    earlier = None
    number = 0
    while (frame := video.read()[1]) is not None:
        later = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)
        if earlier is not None:
            cv2.writeOpticalFlow(str(folder / f"{number}.flo"), dis.calc(earlier, later, None))
        earlier = later
        number += 1


def afresh(folder: Path, side: Callable[[], float]) -> float:
    """Removing the last round's files is not timed."""
    shutil.rmtree(folder, ignore_errors=True)
    return side()


def flow_races(bench: Bench) -> Iterator[Race]:
    """From the file to .flo files, with decoding, set-up and writing on both sides."""
    film, kind = footage(bench)
    for preset, rival, level, goal in ("video", "medium", 2, 2.2), ("fast", "fast", 1, 1):
        theirs = timed(dis_on_file, film, level, bench.out)
        ours = timed(bench.run, "motion", film, "--preset", preset, "--save", "flow")
        yield Race(
            f"{kind} to flow, wall clock: {preset} over DIS {rival}",
            goal,
            partial(afresh, bench.out, theirs),
            partial(afresh, bench.out, ours),
        )


def model_races(bench: Bench) -> Iterator[Race]:
    import figure_ground
    import motion
    import texture
    import transparency

    def ours(model: str, frames: Any, preset: str) -> float:
        return bench.model_seconds(model, frames, "--preset", preset, repeats=1)

    image = np.random.default_rng(0).random((480, 640), np.float32)
    clip = np.array([np.roll(image, 2 * t, 1) for t in range(25)])
    two_frames = timed(motion.run, clip[:3])
    yield Race(
        "motion paper, a 640x480 frame, over NumPy",
        40,
        lambda: two_frames() / 2,
        lambda: ours("motion", clip, "paper") / 24,
    )

    dots = transparency.random_dots((0, 180), np.random.default_rng(0))
    theirs = timed(transparency.run, dots, transparency.for_dots(transparency.Params()))
    yield Race(
        "transparency dots, 6 frames of 256x256, over NumPy", 35, theirs, partial(ours, "transparency", dots, "dots")
    )

    bars = figure_ground.stimulus(figure_ground.Geometry(), seed=0)
    theirs = timed(figure_ground.run, bars, figure_ground.STANDARD, 0)
    yield Race(
        "figure-ground paper, one trial, over NumPy",
        40,
        theirs,
        partial(bench.batch_seconds, "figure-ground", "paper", bars, 1),
    )

    lines = texture.popout_bar(50, 10)
    yield Race(
        "texture paper, 270x270, over NumPy", 15, timed(texture.run, lines), partial(ours, "texture", lines, "paper")
    )


def gaussian_races(bench: Bench) -> Iterator[Race]:
    planes = np.random.default_rng(0).random((8, 1080, 1920), np.float32)
    out = planes.copy()

    def theirs(sigma: int) -> float:
        return statistics.median(wall_clock(partial(each_plane, planes, sigma, out)) for _ in range(9))

    def ours(sigma: int) -> float:
        return bench.rows(f"gaussian/{sigma}")[0]["seconds"]

    for sigma in 1, 3:
        yield Race(
            f"Gaussian, sigma {sigma}, eight 1080p planes, over OpenCV", 4, partial(theirs, sigma), partial(ours, sigma)
        )


def hold(race: Race) -> None:
    """The sides take turns, so that both meet the same state of the machine."""
    theirs, ours = zip(*((race.theirs(), race.ours()) for _ in range(ROUNDS)))
    ratios = [slow / fast for slow, fast in zip(theirs, ours)]
    times = f"{1000 * statistics.median(ours):.1f} ms against {1000 * statistics.median(theirs):.0f} ms"
    report(race.name, statistics.median(ratios), race.goal, note=f"{min(ratios):.3g} to {max(ratios):.3g}; {times}")


def share_the_machine(bench: Bench) -> None:
    bars = bench.folder / "bars"
    bench.call("stimulus", "two-bars", "-o", bars, "--force")
    for model, source in ("figure-ground", bars), ("motion", bench.scene("640x360", 40)):

        def run(number: int, model: str = model, source: Path = source) -> None:
            bench.call("run", model, source, "--backend", bench.backend, "-o", f"{bench.out}{number}", "--force")

        with ThreadPoolExecutor(2) as pool:
            at_once, in_turn = timed(lambda: list(pool.map(run, (1, 2)))), timed(lambda: list(map(run, (1, 2))))
            ratios = [at_once() / in_turn() for _ in range(ROUNDS)]
        note = f"{min(ratios):.3g} to {max(ratios):.3g}"
        report(f"two runs of {model} at once, over the two in turn", statistics.median(ratios), at_most=1.2, note=note)


def table(bench: Bench) -> None:
    machine = bench.call("bench", "--filter", "gaussian/1", "--backend", bench.backend)
    print(f"{machine['device']}, peak {machine['limits']['gflop_per_s']:.0f} GFLOP/s: medians of {ROUNDS} rounds")
    for races in flow_races, model_races, gaussian_races:
        for race in races(bench):
            hold(race)
    share_the_machine(bench)
    print("docs/kernels.md has profiles of the slower rows, under 'Where the time goes'")


def main(bench: Bench) -> None:
    """The rivals read their caps when they are loaded, so each further table needs a process of its own."""
    table(bench)
    if "BIPOLE_ISA" in os.environ or bench.backend != "cpu":
        return
    if " avx512vl" not in Path("/proc/cpuinfo").read_text():
        print("skipped: the table for AVX-512, which this processor lacks")
        return
    data = [] if bench.data is None else ["--data", str(bench.data)]
    command = [
        sys.executable,
        str(Path(__file__).with_name("run.py")),
        "--only",
        "headline",
        "--bipole",
        str(bench.bipole),
    ]
    subprocess.run([*command, *data], env=os.environ | RIVALS_AT_AVX2 | {"BIPOLE_ISA": "avx2"}, check=True)
