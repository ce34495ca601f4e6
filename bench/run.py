"""Runs bipole beside its references and rivals, and prints each figure with its goal."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import dorsal
import ensembles
import form
import gradients
import headline
import host
import kernels
import model_files
import motion_video
import own_experiments
import psychophysics
import segment
import syncs
import values
from common import Bench


def rivals(bench: Bench) -> None:
    script = Path(__file__).with_name("rivals.py")
    subprocess.run([bench.jax_python, script, bench.bipole, bench.backend, bench.folder], check=True)


SUITES: dict[str, Callable[[Bench], None]] = {
    "headline": headline.main,
    "gaussian": kernels.gaussians,
    "kernels": kernels.shares,
    "rivals": rivals,
    "gradients": gradients.main,
    "model-files": model_files.main,
    "motion-paper": motion_video.paper_memory,
    "motion-video": motion_video.main,
    "segment": segment.main,
    "host": host.main,
    "syncs": syncs.main,
    "form": form.main,
    "dorsal": dorsal.main,
    "ensembles": ensembles.main,
    "values": values.main,
    "experiment-files": own_experiments.main,
    "psychophysics": psychophysics.main,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SUITES, action="append")
    parser.add_argument("--bipole", type=Path, default=Path("build/bipole"))
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("--data", type=Path, help="public data sets, laid out as docs/validation.md says")
    parser.add_argument("--jax-python", default=sys.executable, help="an interpreter that has the rivals and psignifit")
    parser.add_argument("--release", type=Path, help="the command as built from commit c001dde")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only or SUITES:
            SUITES[name](
                Bench(
                    options.bipole.resolve(),
                    options.backend,
                    Path(folder),
                    options.data,
                    options.jax_python,
                    options.release,
                )
            )


if __name__ == "__main__":
    main()
