"""NVIDIA's profiler on the first launches of four kinds of work."""

import csv
import re
from collections import defaultdict

from .runner import BIPOLE, Runner, StepError
from .timings import CLIP_4K, NEURAL_FIELD

TIME = "gpu__time_duration.sum"
SHARES = {
    "arithmetic": "sm__throughput.avg.pct_of_peak_sustained_elapsed",
    "memory": "gpu__compute_memory_throughput.avg.pct_of_peak_sustained_elapsed",
    "occupancy": "sm__warps_active.avg.pct_of_peak_sustained_active",
}


def short_name(kernel: str) -> str:
    """Without its namespaces and arguments."""
    return re.sub(r"^void |(\w+|<unnamed>|unnamed>)::|\([^()]*\)$", "", kernel)


def hottest(report: str) -> str:
    """From ncu's raw page as CSV, whose second row holds the units."""
    launches = defaultdict(list)
    for row in list(csv.DictReader(line for line in report.splitlines() if line.startswith('"')))[1:]:
        values = {metric: float(row[metric].replace(",", "")) for metric in (TIME, *SHARES.values())}
        launches[short_name(row["Kernel Name"])].append(values)
    if not launches:
        raise StepError("ncu saw no launch")
    times = {name: sum(launch[TIME] for launch in each) for name, each in launches.items()}
    name = max(times, key=lambda name: times[name])
    shares = (
        f"{label} {sum(launch[metric] * launch[TIME] for launch in launches[name]) / times[name]:.0f}%"
        for label, metric in SHARES.items()
    )
    return f"{name} takes {times[name] / sum(times.values()):.0%}: {', '.join(shares)}"


def profile(runner: Runner) -> None:
    options = ["--csv", "--page", "raw", "--print-units", "base", "--clock-control", "none"]
    options += ["--metrics", ",".join([TIME, *SHARES.values(), "launch__registers_per_thread"])]
    for what, launches, arguments in (
        ("motion video, 4K", 1000, ["run", "motion", CLIP_4K, "--frames", "0:2", "--save", "none"]),
        ("dots", 40, ["trials", "dots", "--trials", 100]),
        ("figure-ground fast", 100, ["trials", "figure-ground", "--preset", "fast", "--trials", 64]),
        ("neural field", 10, ["run", NEURAL_FIELD, CLIP_4K, "--frames", "0:1", "--save", "none"]),
    ):
        with runner.attempt(what) as record:
            command = "ncu", *options, "--launch-count", launches, BIPOLE, *arguments, *runner.into_scratch()
            record(hottest(runner.run(*command, BIPOLE_CUDA_GRAPHS="0")))
