"""The speed tuning of MT cells, beside that of a cell of the model `v1-mt`.

A real cell gets the model's one curve, with its own preferred speed, resting rate and gain. They are fitted to every
second trial at each speed, and scored on the others.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from lab import Findings, Lab, Score, panels, read_table, rows_where
from scipy import optimize

Shapes = Callable[[Any], Any]
"""From speeds to a row of responses for each candidate."""

PREFERRED = np.geomspace(0.25, 64, 81)[:, None]
BEST_SPEED = 3


def model_curve(lab: Lab) -> tuple[Any, Any]:
    """Speeds over the best one, and the responses to sliding noise."""
    speeds = np.append(1e-3, BEST_SPEED * 2.0 ** np.arange(-4, 3.1, 0.5))
    settings = "field=2 duration=500 lowest=0.5 highest=4 waves=128 display.frame_rate=240".split()
    options = [f"--set={each}" for each in (*settings, f"best_speed={BEST_SPEED}")]
    options += ["--sweep", f"speed={','.join(map(str, speeds))}", "--window", "250:", "--repeats", "16"]
    measure = "--measure=rate=mean(mt[preferred=0], over=space)"
    lab.bipole("tune", "v1-mt", "filtered-noise", *options, measure, *lab.into("tuning"))
    rates = read_table(lab.path("tuning") / "tuning.csv", "rate")["rate"]
    return speeds / speeds[rates.argmax()], rates / rates.max()


def log_gaussian(speed: Any, preferred: Any, width: Any) -> Any:
    """With the offset of Nover, Anderson & DeAngelis 2005, which keeps it finite at rest."""
    return np.exp(-(np.log((speed + 0.3) / (preferred + 0.3)) ** 2) / (2 * width**2))


def best_of(shapes: Any, rates: Any) -> tuple[int, Any]:
    """The candidate that fits best with a resting rate and a gain from 0 up, and its fitted rates."""
    centred = shapes - shapes.mean(1, keepdims=True)
    gains = np.maximum(centred @ rates, 0) / (np.square(centred).sum(1) + 1e-12)
    fitted = rates.mean() + gains[:, None] * centred
    best = int(np.square(fitted - rates).sum(1).argmin())
    return best, fitted[best]


def halves(speeds: Any, rates: Any) -> tuple[Any, Any, Any, float]:
    """The speeds, the two halves' means, and the variance that noise gives the second's."""
    trials = {speed: rates[speeds == speed] for speed in np.unique(speeds) if np.sum(speeds == speed) > 1}
    first, second = (np.array([each[start::2].mean() for each in trials.values()]) for start in (0, 1))
    noise = np.mean([each.var(ddof=1) / len(each[1::2]) for each in trials.values()])
    return np.array(list(trials)), first, second, float(noise)


def run(lab: Lab) -> Findings:
    table = read_table(lab.data / "mt-speed/trials.csv", "speed", "rate", words=("cell",))
    ratios, responses = model_curve(lab)
    widths = np.geomspace(0.3, 4, 24)
    forms: dict[str, Shapes] = {
        "model": lambda speed: np.interp(speed / PREFERRED, ratios, responses),
        "linear": lambda speed: np.exp(-((speed / PREFERRED - 1) ** 2) / 2),
        "free": lambda speed: np.concatenate([log_gaussian(speed, PREFERRED, width) for width in widths]),
    }
    explained: dict[str, list[float]] = {name: [] for name in forms}
    noise_shares, cell_widths, scaled = [], [], []
    for cell in np.unique(table["cell"]):
        own = rows_where(table, table["cell"] == cell)
        speeds, first, second, noise = halves(own["speed"], own["rate"])
        total = second.var(ddof=1)
        noise_shares.append(noise / total)
        for name, form in forms.items():
            best, fitted = best_of(form(speeds), first)
            explained[name].append(1 - np.mean((fitted - second) ** 2) / total)
        cell_widths.append(widths[best // len(PREFERRED)])
        scaled.append((speeds / PREFERRED[best % len(PREFERRED)], (second - fitted.min()) / (np.ptp(fitted) + 1e-9)))
    shares = {name: float(np.mean(values) / (1 - np.mean(noise_shares))) for name, values in explained.items()}

    # The model's width by the same rule, for a cell that prefers 6 deg/s, as the median one does.
    (_, _, width), _ = optimize.curve_fit(
        lambda speed, base, gain, width: base + gain * log_gaussian(speed, 6, width), 6 * ratios, responses, (0, 1, 1)
    )
    figure, (left, right) = panels(1, 2)
    x, y = (np.concatenate(part) for part in zip(*scaled))
    octaves = np.round(np.log2(np.maximum(x, 2.0**-5)))
    bins = np.unique(octaves[octaves <= 4])
    low, middle, high = np.transpose([np.percentile(y[octaves == each], (25, 50, 75)) for each in bins])
    left.fill_between(2**bins, low, high, color="0.85")
    left.plot(2**bins, middle, "k", label="cells, with quartiles")
    left.plot(np.maximum(ratios, 2.0**-5), responses, "C1", label="model")
    left.set(xscale="log", xlabel="speed over the preferred", ylabel="response over the largest")
    left.legend()
    right.hist(cell_widths, np.geomspace(0.28, 4.3, 13), color="0.7")
    right.axvline(abs(width), color="C1")
    right.set(xscale="log", xlabel="width of a log-Gaussian; the line is the model's", ylabel="cells")
    return [
        Score("share of the explainable variance, held out", shares["model"], shares["linear"]),
        Score("the same for a log-Gaussian with a width for each cell", shares["free"]),
        Score("share of the variance that is noise", float(np.mean(noise_shares))),
        Score("the model's width", float(abs(width))),
        *(Score(f"the cells' width, percentile {p}", float(np.percentile(cell_widths, p))) for p in (25, 50, 75)),
    ], figure
