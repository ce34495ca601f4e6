"""Trial ensembles, fits against reference values, and the quick form of the papers' experiments."""

import csv
from pathlib import Path

from common import Bench, median_seconds, report


def fits(bench: Bench, folder: Path) -> None:
    header, *rows = (folder / "roitman_rts.csv").read_text().splitlines()
    files = {"psignifit_demo": folder / "psignifit_demo.csv", "roitman_rts both": folder / "roitman_rts.csv"}
    for monkey in "12":
        path = files[f"roitman_rts monkey {monkey}"] = bench.folder / f"monkey{monkey}.csv"
        path.write_text("\n".join([header, *(row for row in rows if row.startswith(monkey))]))
    errors = []
    for row in csv.DictReader((folder / "expected_fits.csv").read_text().splitlines()):
        if row["function"].endswith("(ML)"):
            found = bench.call(
                "fit", files[row["data"]], "--function", "weibull" if "Weibull" in row["function"] else "gauss"
            )
            errors.append(abs(found[row["parameter"]] / float(row["value"]) - 1))
    report(f"fit: largest error over {len(errors)} reference values, %", 100 * max(errors), at_most=0.1)


def main(bench: Bench) -> None:
    common = "--backend", bench.backend, "-o", bench.out, "--force"
    if bench.data is None:
        print("skipped without --data: fits against reference values")
    else:
        fits(bench, bench.data / "psychophysics")
    few, many = (bench.call("trials", "coherence", "--trials", n, *common)["peak_bytes"] for n in (500, 10000))
    report("trials: peak memory, 60,000 trials over 3,000", many / few, at_most=1.1)
    seconds = median_seconds(
        lambda: bench.call("trials", "figure-ground", "--preset", "fast", "--trials", 500, *common), 1
    )
    report("trials figure-ground fast, 7 x 500: minutes", seconds / 60, at_most=6)
    report(
        "reproduce --quick: minutes",
        median_seconds(lambda: bench.call("reproduce", "--quick", *common), 1) / 60,
        at_most=5,
    )
