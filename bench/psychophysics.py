"""Fits against psignifit and on many conditions, and `dots` against a monkey and against itself."""

import json
import subprocess
from pathlib import Path

from common import Bench, median_seconds, report

PSIGNIFIT = """
import json, sys, numpy, psignifit
data = numpy.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
found = psignifit.psignifit(data, sigmoid="norm", experiment_type=sys.argv[2])
intervals = {name: ends["0.95"] for name, ends in found.confidence_intervals.items()}
print(json.dumps([found.parameter_estimate | {"threshold_at": found.threshold(0.8, return_ci=False)}, intervals]))
"""
FREE = "observer_noise,bound,urgency,delay_ms"


def against_psignifit(bench: Bench, data: Path) -> None:
    for design, guess in ("2AFC", "0.5"), ("yes/no", "free"):
        done = subprocess.run([bench.jax_python, "-c", PSIGNIFIT, data, design], capture_output=True, text=True)
        if done.returncode != 0:
            print("skipped: psignifit does not run:", done.stderr.splitlines()[-1])
            return
        theirs, intervals = json.loads(done.stdout)
        options = "--function", "gauss", "--guess", guess, "--lapse", "free", "--overdispersion", "--threshold", 0.8
        ours = bench.call("fit", data, *options)
        for name in "threshold", "width", "threshold_at":
            report(f"psignifit, {design}: our {name} over theirs", ours[name] / theirs[name])
        for name in "threshold", "width":
            lengths = [high - low for low, high in (ours["intervals"][name], intervals[name])]
            report(f"psignifit, {design}: our interval of {name} over theirs", lengths[0] / lengths[1])


def speed_discrimination(bench: Bench, data: Path) -> None:
    options = "--level", "test_speed", "--response", "test_seen_faster", "--log", "--plot", bench.folder / "all.svg"
    groups = "observer,reference_speed,reference_contrast,test_contrast"
    curves: list[dict[str, object]] = []
    seconds = median_seconds(lambda: curves.extend(bench.call("fit", data, *options, "--by", groups)["curves"]), 1)
    fixed = sum(curve["threshold"] is not None for curve in curves)
    report("speed discrimination: curves with a threshold", fixed, note=f"of {len(curves)}, in {seconds:.0f} s")


def recovery(bench: Bench) -> None:
    common = "--backend", bench.backend, "--force"
    truth = {"observer_noise": 0.03, "bound": 0.7, "urgency": 0.006, "delay_ms": 350}
    settings = [f"--set={key}={value}" for key, value in truth.items()]
    bench.call("trials", "dots", *settings, "--seed", 1, "--trials", 500, *common, "-o", bench.folder / "subject")
    found = bench.call(
        "trials", "dots", "--match", bench.folder / "subject/trials.csv", "--free", FREE, *common, "-o", bench.out
    )
    for key, value in truth.items():
        report(f"dots, 3,000 simulated trials: {key} found over true", found["params"][key] / value)


def monkeys(bench: Bench, data: Path) -> None:
    for monkey in 1, 2:
        options = "--where", f"monkey={monkey}", "--hold-out", 0.5, "--backend", bench.backend, "--force"
        found = bench.call("trials", "dots", "--match", data, "--free", FREE, *options, "-o", bench.out)
        print(f"dots, monkey {monkey}: {found['params']}")
        for part in "fitted", "held_out", "baseline":
            score = found[part]
            report(f"  {part}: rms error of the shares", score["share_rms"], note=f"deviance {score['deviance']:.1f}")
            report(
                f"  {part}: rms error of the mean times, ms",
                score["rt_rms"],
                note=f"chi-square {score['rt_chi_square']:.1f}",
            )


def main(bench: Bench) -> None:
    recovery(bench)
    if bench.data is None:
        print("skipped without --data: psignifit, speed discrimination and the monkeys")
        return
    folder = bench.data / "psychophysics"
    against_psignifit(bench, folder / "psignifit_demo.csv")
    speed_discrimination(bench, folder / "speed_discrimination.csv")
    monkeys(bench, folder / "roitman_rts.csv")
