"""The steps that time bipole."""

import json
import math
import shutil
import sys
import time
from pathlib import Path
from typing import Any

from .proofs import PLAIN_LAUNCHES
from .runner import BIPOLE, KIT, Runner, StepError

CLIP_4K = KIT / "4k.h264"
NEURAL_FIELD = KIT / "data/examples/neural-field.toml"


def in_ms(*seconds: float) -> str:
    return ", ".join(f"{float(f'{1000 * each:.3g}'):g}" for each in seconds) + " ms"


def frame_rate(record: dict[str, Any]) -> float:
    return record["frames"] / record["seconds"]["total"]


def video(runner: Runner) -> None:
    # A raw stream can be joined to itself.
    long_clip = runner.scratch / "4k.h264"
    long_clip.write_bytes(CLIP_4K.read_bytes() * (1 if runner.is_small else 20))
    few = ["--frames", "0:3"] if runner.is_small else []
    for save, goal in ("none", 150), ("preview", 100):
        with runner.attempt(f"motion, 4K H.264, --save {save}") as record:
            rate = frame_rate(runner.bipole("run", "motion", long_clip, "--save", save, *few, *runner.into_scratch()))
            record(f"{rate:.3g} frames/s" + runner.goal(str(goal), rate >= goal))
    long_clip.unlink()


def clip(runner: Runner) -> None:
    source = runner.clip or CLIP_4K
    frames = "--frames", "0:3" if runner.is_small else "0:300"
    for model in "motion", "segment":
        with runner.attempt(f"{model}, {source.name}") as record:
            found = runner.bipole("run", model, source, "--save", "preview", *frames, *runner.into_scratch())
            film = runner.scratch / "out/preview.mp4"
            preview = film if film.exists() else film.with_suffix(".png")
            kept = runner.results / f"{model}{preview.suffix}"
            shutil.copy(preview, kept)
            record(f"{found['frames']} frames at {frame_rate(found):.3g} a second; see {kept.name}")


def ensemble(runner: Runner, backend: str, each: int, *arguments: object) -> tuple[int, float]:
    """The number of trials, and the seconds of the whole command."""
    shutil.rmtree(runner.scratch / "out", ignore_errors=True)
    start = time.perf_counter()
    runner.bipole("trials", *arguments, "--trials", each, *runner.into_scratch(backend))
    seconds = time.perf_counter() - start
    return len((runner.scratch / "out/trials.csv").read_text().splitlines()) - 1, seconds


def trials(runner: Runner) -> None:
    with runner.attempt("dots") as record:
        count, seconds = ensemble(runner, runner.backend, 20 if runner.is_small else math.ceil(10000 / 6), "dots")
        shutil.copy(runner.scratch / "out/curve.svg", runner.results)
        record(f"{count:,} trials in {seconds:.3g} s" + runner.goal("1.5 s", seconds <= 1.5) + "; see curve.svg")
    with runner.attempt("figure-ground fast") as record:
        experiment = "figure-ground", "--preset", "fast"
        count, seconds = ensemble(runner, runner.backend, 2 if runner.is_small else math.ceil(10000 / 7), *experiment)
        few, cpu_seconds = ensemble(runner, "cpu", 2 if runner.is_small else 200, *experiment)
        ratio = count / seconds / (few / cpu_seconds)
        result = f"{count:,} trials in {seconds:.3g} s, {ratio:.2g} times the CPU's rate on {few:,}"
        record(result + runner.goal("4", ratio >= 4))


def timed_rows(runner: Runner, *arguments: object, **variables: str) -> list[dict[str, Any]]:
    return runner.bipole("bench", *arguments, "--backend", runner.backend, **variables)["rows"]


def bench(runner: Runner) -> None:
    size = "480p" if runner.is_small else "4k"
    with runner.attempt(f"motion video, a {size} frame with its upload") as record:
        seconds = timed_rows(runner, "--filter", f"size/motion/{size}")[0]["seconds"]
        record(in_ms(seconds) + runner.goal("3 ms", seconds <= 0.003))
    with runner.attempt("models, their kernels and Gaussians") as record:
        rows = timed_rows(runner, "--filter", "model/texture/fast" if runner.is_small else "model/,gaussian/")
        large = [row for row in rows if row.get("share_of_time", 0) > 0.1]
        worst = min(large, key=lambda row: row["share_of_limit"])
        record(f"{len(rows)} rows; furthest from the roofline is {worst['name']}, at {worst['share_of_limit']:.0%}")


def launches(runner: Runner) -> None:
    ways: list[dict[str, str]] = [PLAIN_LAUNCHES, {}, {"BIPOLE_CUDA_GENERATE": "0"}]
    for what, arguments in (
        ("neural field", [NEURAL_FIELD, "--size", "256x256"]),
        ("figure-ground fast", ["--filter", "model/figure-ground/fast"]),
        ("motion video, 480p", ["--filter", "size/motion/480p"]),
    ):
        with runner.attempt(f"{what}: plain launches, graphs, and graphs with nothing generated") as record:
            record(in_ms(*(timed_rows(runner, *arguments, **way)[0]["seconds"] for way in ways)))


def files(runner: Runner) -> None:
    with runner.attempt("motion paper with its competition edited, over unedited") as record:
        text, path = runner.bipole("show", "motion", "--preset", "paper")["text"], runner.scratch / "edited.toml"
        rows = []
        for version in text, text.replace("pos(pooled - ", "abs(pooled - "):
            path.write_text(version)
            rows.append(timed_rows(runner, path, "--size", "64x48" if runner.is_small else "640x480")[0])
        time, memory = (rows[1][key] / rows[0][key] for key in ("seconds", "memory"))
        record(
            f"{time:.3g} times as long, {memory:.3g} times the memory" + runner.goal("1.15", max(time, memory) <= 1.15)
        )
    rivals(runner, ".toml", goal=3)


def fit(runner: Runner, backend: str, scene: Path) -> tuple[float, float]:
    """The seconds of an epoch, without the start, and the loss after the last."""
    command = "train", "boundaries", scene / "frames", "--targets", scene / "masks", "--free", "taps.*", "--rate", 0.001
    loss = "--loss", "mean((strength - resize(target, like=strength))^2, over=space)"
    seconds, more = [], 1 if runner.is_small else 10
    # The first run fills the driver's cache.
    for epochs in 1, 1, 1 + more:
        shutil.rmtree(runner.scratch / "out", ignore_errors=True)
        start = time.perf_counter()
        found = runner.bipole(*command, *loss, "--hold-out", 0, "--epochs", epochs, *runner.into_scratch(backend))
        seconds.append(time.perf_counter() - start)
    return (seconds[2] - seconds[1]) / more, found["best"]["training"]


def gradients(runner: Runner) -> None:
    with runner.attempt("an epoch of a fit of boundaries") as record:
        scene, count = runner.scratch / "scene", 2 if runner.is_small else 64
        runner.bipole("stimulus", "scene", "--size", "480x320", "--frames", count, "-o", scene)
        (scene / "frames").mkdir()
        for frame in scene.glob("*.png"):
            frame.rename(scene / "frames" / frame.name)
        (seconds, loss), (cpu_seconds, cpu_loss) = (fit(runner, backend, scene) for backend in (runner.backend, "cpu"))
        if not math.isclose(loss, cpu_loss, rel_tol=0.02):
            raise StepError(f"the loss ends at {loss:.4g}, and on the CPU at {cpu_loss:.4g}")
        record(f"{count} images in {in_ms(seconds)}, {cpu_seconds / seconds:.2g} times as fast as the CPU")
    for line in runner.run(sys.executable, KIT / "bench/gradients.py", runner.backend).splitlines():
        with runner.attempt(line[:62].strip()) as record:
            record(" ".join(line[62:].split()))


def rivals(runner: Runner, words: str = "field,paper", goal: float | None = None) -> None:
    found = runner.scratch / "rivals.jsonl"
    found.write_text("")
    options = "--filter", words, "--rows", found, "--compile-seconds", 0.7 * runner.seconds_left
    try:
        runner.run(sys.executable, KIT / "bench/rivals.py", BIPOLE, runner.backend, runner.scratch, *options)
    finally:
        for row in map(json.loads, found.read_text().splitlines()):
            with runner.attempt(f"{row['problem']}, beside {row['rival']}") as record:
                if "error" in row:
                    raise StepError(row["error"])
                if "skipped" in row:
                    record(f"skipped: {row['skipped']}")
                else:
                    ratio = row["theirs"] / row["ours"]
                    verdict = runner.goal(str(goal), ratio >= goal) if goal else ""
                    record(f"{in_ms(row['ours'])}, {ratio:.3g} times as fast{verdict}")
