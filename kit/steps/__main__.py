"""Proves and times bipole on this machine's GPU. Each step has a time limit, and a failure does not stop the next."""

import argparse
import os
import signal
import site
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import profiles, proofs, timings
from .runner import Runner

# With `info`, which always comes first, the limits add up to less than nine minutes.
INFO_SECONDS = 15
STEPS: dict[str, tuple[Callable[[Runner], None], int]] = {
    "table": (proofs.table, 20),
    "check": (proofs.check, 95),
    "clip": (timings.clip, 15),
    "video": (timings.video, 20),
    "trials": (timings.trials, 60),
    "bench": (timings.bench, 55),
    "launches": (timings.launches, 50),
    "python": (proofs.python, 25),
    "memcheck": (proofs.memcheck, 40),
    "racecheck": (proofs.racecheck, 45),
    "rivals": (timings.rivals, 80),
}
# These take minutes more, so they run only if they are named.
FURTHER_STEPS = {
    "files": (timings.files, 150),
    "gradients": (timings.gradients, 120),
    "profile": (profiles.profile, 600),
}
CPU_STEPS = ["clip", "video", "trials", "bench", "python", "rivals"]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="run.sh", description=__doc__)
    parser.add_argument("results", type=Path, metavar="RESULTS", help="a new or empty folder")
    parser.add_argument(
        "steps",
        nargs="*",
        metavar="STEP",
        help=f"info, {', '.join(STEPS | FURTHER_STEPS)}; by default all but the last three",
    )
    parser.add_argument("--clip", type=Path, help="your own video, of which up to 300 frames are run to previews")
    parser.add_argument("--limit", type=float, metavar="SECONDS", help="for each step, in place of its own")
    parser.add_argument("--backend", choices=["cuda", "cpu"], default="cuda", help="cpu tries the kit without a GPU")
    parser.add_argument("--small", action="store_true", help="a few frames and trials, to try the kit")
    options = parser.parse_intermixed_args()
    for step in options.steps:
        if step not in ("info", *STEPS, *FURTHER_STEPS):
            parser.error(f"there is no step '{step}'; the steps are info, {', '.join(STEPS | FURTHER_STEPS)}")
    if options.clip and not options.clip.exists():
        parser.error(f"{options.clip} does not exist")
    if options.limit is not None and not 0 < options.limit < 1e6:
        parser.error("--limit must be a positive number of seconds")
    try:
        options.results.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {options.results}: {error.strerror}")
    if (options.results / "summary.md").exists():
        parser.error(f"{options.results} holds the results of an earlier run; name another folder")
    return options


def find_nvidia_files() -> None:
    """cuFFT may be only among Python's packages, and the toolkit's programs are often not on the PATH."""
    folders = [Path(each, "nvidia/cu13/lib") for each in (*site.getsitepackages(), site.getusersitepackages())]
    libraries = [os.environ.get("LD_LIBRARY_PATH", ""), *(str(folder) for folder in folders if folder.is_dir())]
    os.environ["LD_LIBRARY_PATH"] = ":".join(filter(None, libraries))
    os.environ["PATH"] += f":{os.environ.get('CUDA_HOME', '/usr/local/cuda')}/bin"


def main() -> int:
    options = parse_options()
    find_nvidia_files()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    steps = options.steps or (STEPS if options.backend == "cuda" else CPU_STEPS)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        runner = Runner(options.results, Path(scratch), options.backend, options.clip, options.small)
        try:
            runner.run_step("info", proofs.info, options.limit or INFO_SECONDS)
            if not any(row.has_failed for row in runner.rows):
                for name in (step for step in steps if step != "info"):
                    work, seconds = (STEPS | FURTHER_STEPS)[name]
                    runner.run_step(name, work, options.limit or seconds)
        except KeyboardInterrupt:
            runner.add("the step", "interrupted", has_failed=True)
    failures = sum(row.has_failed for row in runner.rows)
    print(f"\n{runner.table()}\n{failures} failed. Each command and its output are in {options.results / 'log.txt'}.")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
