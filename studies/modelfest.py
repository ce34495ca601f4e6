"""Thresholds for ModelFest's 43 patterns. Each half of them is predicted by a fit to the other."""

from typing import Any

import numpy as np
from lab import FILES, Findings, Lab, Score, panels, read_table, rms

MODEL = FILES / "detection.toml"
FREE = "gain,centre,spread,surround,balance,aperture,beta"


def cross_validated(lab: Lab, numbers: Any, decibels: Any, has_channels: bool) -> tuple[Any, Any]:
    """Each pattern's sensitivity from the fit that saw it, and from the one that did not."""
    files = np.array([(lab.data / f"modelfest/images/{number:02.0f}.png").resolve() for number in numbers])
    fitted, held_out = np.zeros((2, len(numbers)))
    for half, seen in ("odd", numbers % 2 == 1), ("even", numbers % 2 == 0):
        name = f"{'v1' if has_channels else 'lgn'}-{half}"
        table = lab.write_table(f"{half}.csv", {"file": files[seen], "target": decibels[seen]})
        options = "--loss", "(sensitivity - target)^2", "--hold-out", 0, "--method", "lbfgs", "--epochs", 50
        free = ["--free", FREE + ",oblique" * has_channels, "--set", f"channels={str(has_channels).lower()}"]
        lab.bipole("train", MODEL, table, *options, *free, *lab.into(name))
        found = lab.record(MODEL, list(files), "sensitivity", "--params", lab.path(name) / "best.toml")
        fitted[seen], held_out[~seen] = found[seen], found[~seen]
    return fitted, held_out


def run(lab: Lab) -> Findings:
    table = read_table(lab.data / "modelfest/thresholds.csv", "stimulus", "log10_sensitivity", words=("observer",))
    numbers, values = np.unique(table["stimulus"]), 20 * table["log10_sensitivity"]
    each = np.array(
        [
            [values[(table["observer"] == observer) & (table["stimulus"] == number)].mean() for number in numbers]
            for observer in np.unique(table["observer"])
        ]
    )
    decibels = each.mean(0)
    # An observer's own level shifts all patterns alike, and the gain takes that up.
    errors = (each - each.mean(1, keepdims=True)).std(0, ddof=1) / np.sqrt(len(each))
    (fitted, held_out), (plain_fitted, plain) = (cross_validated(lab, numbers, decibels, has) for has in (True, False))

    figure, (above, below) = panels(2, 1)
    above.errorbar(numbers, decibels, errors, fmt="ko", markersize=3, label="observers")
    above.plot(numbers, held_out, "C1x", label="V1, held out")
    below.plot(numbers, held_out - decibels, "C1x", label="V1")
    below.plot(numbers, plain - decibels, "C0+", label="the LGN alone")
    below.axhline(0, color="grey")
    above.set(ylabel="sensitivity, dB")
    below.set(xlabel="pattern", ylabel="held-out error, dB")
    above.legend()
    below.legend()
    return [
        Score("rms error in dB, held out", rms(held_out - decibels), rms(plain - decibels), rms(errors)),
        Score("rms error in dB, fitted", rms(fitted - decibels), rms(plain_fitted - decibels)),
    ], figure
