"""How contrast biases perceived speed. The model is fitted at two reference speeds, and predicts the rest."""

from typing import Any

import numpy as np
from lab import FILES, Findings, Lab, Score, Table, panels, read_table, rms, rows_where

FITTED_SPEEDS = 1, 8
GROUPS = "reference_speed", "reference_contrast", "test_contrast"
OF_THE_MODEL = "semisaturation", "exponent", "crossover"


def equal_speeds(lab: Lab, trials: Table) -> Table:
    """The logarithm of each point of subjective equality, with its standard error."""
    columns = "--level", "test_speed", "--response", "test_seen_faster", "--by", ",".join(GROUPS)
    curves = lab.bipole("fit", lab.write_table("all.csv", trials), *columns, "--log", "--resamples", 1)["curves"]
    curves = [curve for curve in curves if curve.get("threshold") and all(curve["intervals"]["threshold"])]
    points = {name: np.array([float(curve["group"][name]) for curve in curves]) for name in GROUPS}
    ends = np.log([curve["intervals"]["threshold"] for curve in curves])
    return points | {"log": np.log([curve["threshold"] for curve in curves]), "error": np.ptp(ends, axis=1) / 3.92}


def predicted(lab: Lab, trials: Table, points: Table, name: str) -> Any:
    table = lab.write_table("fitted.csv", rows_where(trials, np.isin(trials["reference_speed"], FITTED_SPEEDS)))
    fit = "--match", table, "--free", ",".join([*OF_THE_MODEL, "observer_noise"]), "--log", "--trials", 2
    best = lab.bipole("trials", FILES / "speed-task.toml", *fit, *lab.into(name))["params"]
    contrasts, speeds = np.union1d(points["reference_contrast"], points["test_contrast"]), np.geomspace(0.05, 40, 60)
    options = [f"--set={key}={best[key]}" for key in OF_THE_MODEL]
    options += [
        "--set=field=3",
        "--set=duration=12.5",
        "--set=cycles_per_degree=1.5",
        "--measure=seen=centre(perceived)",
    ]
    options += [
        f"--sweep={key}={','.join(map(str, values))}" for key, values in (("contrast", contrasts), ("speed", speeds))
    ]
    lab.bipole("tune", FILES / "speed.toml", "drifting-grating", *options, *lab.into("tuning"))
    seen = np.log(read_table(lab.path("tuning") / "tuning.csv", "seen")["seen"]).reshape(len(contrasts), -1)
    curves = dict(zip(contrasts, seen))
    return np.array(
        [
            np.interp(np.interp(np.log(speed), np.log(speeds), curves[reference]), curves[test], np.log(speeds))
            for speed, reference, test in zip(*(points[key] for key in GROUPS))
        ]
    )


def draw(axes: Any, points: Table) -> None:
    for colour, speed in enumerate(np.unique(points["reference_speed"])):
        own = rows_where(points, points["reference_speed"] == speed)
        ratio = own["test_contrast"] / own["reference_contrast"]
        label = f"{speed:g} deg/s" + ", fitted" * (speed in FITTED_SPEEDS)
        axes.plot(ratio, np.exp(own["log"]), f"C{colour}o", markersize=3, label=label)
        for contrast in np.unique(own["reference_contrast"]):
            line = np.flatnonzero(own["reference_contrast"] == contrast)
            line = line[np.argsort(ratio[line])]
            axes.plot(ratio[line], np.exp(own["model"][line]), f"C{colour}")
    axes.set(
        xscale="log", yscale="log", xlabel="test's contrast over reference's", ylabel="speed that seems equal, deg/s"
    )


def run(lab: Lab) -> Findings:
    table = read_table(
        lab.data / "psychophysics/speed_discrimination.csv", "observer", *GROUPS, "test_speed", "test_seen_faster"
    )
    table = rows_where(table, table["test_speed"] > 0)
    observers = np.unique(table["observer"])
    figure, axes = panels(1, len(observers))
    found = []
    for observer, own_axes in zip(observers, axes):
        trials = rows_where(table, table["observer"] == observer)
        points = equal_speeds(lab, trials)
        found.append(points | {"model": predicted(lab, trials, points, f"observer-{observer:g}")})
        draw(own_axes, found[-1])
        own_axes.set_title(f"Observer {observer:g} (dots) and the model (lines)")
    axes[0].legend(fontsize="x-small", ncol=2)
    points = {key: np.concatenate([each[key] for each in found]) for key in found[0]}
    is_fitted = np.isin(points["reference_speed"], FITTED_SPEEDS)
    scores = []
    for name, part in ("held out", rows_where(points, ~is_fitted)), ("fitted", rows_where(points, is_fitted)):
        errors = part["model"] - part["log"], np.log(part["reference_speed"]) - part["log"], part["error"]
        scores.append(Score(f"rms log error of {len(part['log'])} points of equality, {name}", *map(rms, errors)))
    return scores, figure
