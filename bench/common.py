"""What the benchmarks share. Every speed is a ratio of two timings from the same run."""

import json
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests" / "reference"))


@dataclass
class Bench:
    bipole: Path
    backend: str
    folder: Path
    data: Path | None = None
    jax_python: str = sys.executable
    release: Path | None = None
    measures_peak: bool = True
    """It needs GNU time, which a bare machine lacks."""

    def call(self, *arguments: object) -> dict[str, Any]:
        """The command's JSON, with its peak resident memory added as `peak_bytes`."""
        peak = self.folder / f"peak{threading.get_ident()}"
        timer = ["/usr/bin/time", "-f", "%M", "-o", peak] if self.measures_peak else []
        command = [*timer, self.bipole, *arguments, "--json"]
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
        if done.returncode != 0:
            sys.exit(done.stderr)
        return json.loads(done.stdout) | ({"peak_bytes": 1024 * int(peak.read_text())} if timer else {})

    def rows(self, names: str, *options: object) -> list[dict[str, Any]]:
        """Of `bipole bench`."""
        return self.call("bench", "--filter", names, "--backend", self.backend, *options)["rows"]

    def run(self, model: str, source: Any, *options: object) -> dict[str, Any]:
        """`source` is an array, a path or a list of paths. Results land in `self.out`."""
        if isinstance(source, np.ndarray):
            np.save(self.folder / "input.npy", source)
            source = self.folder / "input.npy"
        inputs = source if isinstance(source, list) else [source]
        return self.call("run", model, *inputs, "--backend", self.backend, "-o", self.out, "--force", *options)

    def model_seconds(self, model: str, source: Any, *options: object, repeats: int = 3) -> float:
        return statistics.median(
            self.run(model, source, "--save", "none", *options)["seconds"]["model"] for _ in range(repeats)
        )

    def batch_seconds(self, model: str, preset: str, frames: Any, trials: int | str, *settings: str) -> float:
        np.save(self.folder / "batch.npy", frames)
        arguments = [self.backend, model, preset, str(self.folder / "batch.npy"), str(trials), *settings]
        return float(subprocess.check_output([str(self.bipole.with_name("bipole_batch")), *arguments]))

    def scene(self, size: str, frames: int, *options: object) -> Path:
        folder = self.folder / "scene"
        self.call("stimulus", "scene", "--size", size, "--frames", frames, "-o", folder, "--force", *options)
        return folder

    @property
    def out(self) -> Path:
        return self.folder / "out"


def median_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def report(
    name: str, value: float, at_least: float | None = None, at_most: float | None = None, note: str = ""
) -> None:
    goal = ""
    if at_least is not None:
        goal = f"{'meets' if value >= at_least else 'MISSES'} >= {at_least:g}"
    if at_most is not None:
        goal = f"{'meets' if value <= at_most else 'MISSES'} <= {at_most:g}"
    print(f"{name:62} {value:8.3g}  {goal:15} {note}", flush=True)


def report_speed(name: str, theirs: float, ours: float, at_least: float | None = None) -> None:
    report(name, theirs / ours, at_least, note=f"{1000 * ours:.1f} ms against {1000 * theirs:.0f} ms")
