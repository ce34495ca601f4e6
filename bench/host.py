"""What the host must do for each frame of a 4K H.264 file, with a GPU that takes no time."""

import json
import os
import resource
import subprocess
from pathlib import Path
from typing import Any

from common import Bench, report

FRAMES = 120


def make_clip(path: Path, frames: int) -> None:
    """Moving patterns with a camera's grain, at a phone's 50 Mbit/s."""
    source = "testsrc2=3840x2160:r=30,noise=alls=6:allf=t"
    coding = "-c:v libx264 -preset veryfast -b:v 50M -maxrate 50M -bufsize 25M -pix_fmt yuv420p".split()
    subprocess.run(
        ["ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i", source, "-frames:v", str(frames), *coding, path],
        check=True,
    )


def play(bench: Bench, clip: Path, model: str, save: str) -> tuple[dict[str, Any], float]:
    """The record, and the processor time of all threads. They are those of 16 cores, whatever this machine has."""
    command = [bench.bipole.with_name("bipole_host"), model, clip, bench.out, *save.split(",")]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    record = json.loads(subprocess.check_output(list(map(str, command)), env=os.environ | {"OMP_NUM_THREADS": "16"}))
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return record, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(bench: Bench) -> None:
    clip = bench.folder / "4k.mp4"
    make_clip(clip, FRAMES)
    for model, save in ("motion", "none"), ("motion", "preview"), ("motion", "flow"), ("segment", "preview"):
        record, seconds = play(bench, clip, model, save)
        serial = {stage: 1000 * each / FRAMES for stage, each in record["serial_seconds"].items()}
        report(f"{model} at 4K, --save {save}: the host's CPU ms a frame", 1000 * seconds / FRAMES)
        stages = ", ".join(f"{stage} {each:.2f}" for stage, each in serial.items())
        report("  serial ms a frame, of the busiest of three threads", max(serial.values()), at_most=4, note=stages)
