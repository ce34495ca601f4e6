"""What it costs to put results on the disk before a record vouches for them."""

import os
import statistics
import subprocess
import time

from common import Bench, report


def main(bench: Bench) -> None:
    """`eatmydata` runs the same command with every sync left out."""
    scene = bench.scene("640x360", 12)
    commands: dict[str, list[object]] = {
        "motion, with flow and preview": ["run", "motion", *sorted(scene.glob("*.png")) * 5, "--save", "flow,preview"],
        "an ensemble of coherence": ["trials", "coherence", "--trials", 100],
    }
    for name, arguments in commands.items():

        def seconds(*launcher: str, arguments: list[object] = arguments) -> float:
            command = [*launcher, bench.bipole, *arguments, "--backend", bench.backend, "-o", bench.out, "--force"]
            os.sync()
            start = time.perf_counter()
            subprocess.run(list(map(str, command)), check=True, capture_output=True)
            return time.perf_counter() - start

        ratios = [seconds() / seconds("eatmydata") for _ in range(31)]
        low, _, high = statistics.quantiles(ratios)
        note = f"quartiles {low:.2f} and {high:.2f}"
        report(f"{name}: time over that without syncs", statistics.median(ratios), at_most=1.05, note=note)
