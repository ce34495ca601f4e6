"""What lies round a V1 cell's field: a contour raises its response, and a large grating lowers it.

The texture and contour models run as shipped. One factor on each model's gain is fitted to the contour's length,
and the bars' spacing is held out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from lab import Findings, Lab, Score, panels, read_table, rms

CELLS, DISPLAYS = 15, 12
DIAMETERS = np.geomspace(0.25, 14, 14)


@dataclass
class Subject:
    """A model, with the display that suits its cells. Lengths are in pixels."""

    name: str
    options: tuple[str, ...]
    cell: str
    """Prefers horizontal bars, in the middle."""
    tile: int
    bar: tuple[float, float]
    ground: float
    wavelength: float

    def places(self) -> Any:
        return np.mgrid[: CELLS * self.tile, : CELLS * self.tile] - (CELLS * self.tile - 1) / 2

    def contour(self, length: int, spacing: float, seed: int) -> Any:
        """Random bars, with `length` horizontal ones in the middle row. The spacing stretches the rows."""
        y, x = self.places()
        angles = np.random.default_rng(seed).uniform(0, np.pi, (CELLS, CELLS))
        angles[CELLS // 2, (CELLS - length) // 2 : (CELLS + length) // 2] = 0
        row, column = np.round(y / self.tile).astype(int), np.round(x / (self.tile * spacing)).astype(int)
        place = (x - column * self.tile * spacing + 1j * (y - row * self.tile)) * np.exp(
            1j * angles[row + CELLS // 2, column + CELLS // 2]
        )
        ink = np.clip(self.bar[0] / 2 + 0.5 - abs(place.real), 0, 1) * np.clip(
            self.bar[1] / 2 + 0.5 - abs(place.imag), 0, 1
        )
        return abs(self.ground - ink)

    def grating(self, diameter: float) -> Any:
        y, x = self.places()
        disc = np.clip(diameter * self.tile / 2 + 0.5 - np.hypot(x, y), 0, 1)
        return 0.5 + 0.5 * disc * np.cos(2 * np.pi * y / self.wavelength)

    def responses(self, lab: Lab, pictures: list[Any]) -> Any:
        np.save(lab.path("pictures.npy"), np.array(pictures, np.float32))
        return lab.record(self.name, [lab.path("pictures.npy")], self.cell, *self.options)

    def gains(self, lab: Lab, conditions: list[tuple[int, float]]) -> Any:
        """Over the response to one bar among the same random ones."""
        shown = [(1, 1.0), *conditions] + [(1, spacing) for _, spacing in conditions if spacing != 1]
        means = self.responses(lab, [self.contour(*each, seed) for each in shown for seed in range(DISPLAYS)])
        by_condition = dict(zip(shown, means.reshape(-1, DISPLAYS).mean(1)))
        return np.array([by_condition[each] / by_condition[1, each[1]] for each in conditions])


SUBJECTS = (
    Subject("texture", ("--preset", "photo"), "centre(crop(v1)[orientation=0], 5)", 20, (12, 2), 1, 6),
    Subject("contour", ("--preset", "paper", "--set", "rf=21"), "centre(v1[orientation=0])", 21, (17.6, 4.4), 0, 14.1),
)


def run(lab: Lab) -> Findings:
    table = read_table(lab.data / "v1-properties/contour_gain.csv", "value", "gain", words=("varied", "monkey"))
    bins = read_table(lab.data / "v1-properties/histograms.csv", "low", "high", "cells", words=("property",))
    is_length = table["varied"] == "length"
    lengths, spacings = np.unique(table["value"][is_length]), np.unique(table["value"][~is_length])
    conditions = [(int(length), 1.0) for length in lengths] + [(7, float(spacing)) for spacing in spacings]
    each = [table["gain"][is_length & (table["value"] == value)] for value in lengths]
    each += [table["gain"][~is_length & (table["value"] == value)] for value in spacings]
    monkeys = np.array([gains.mean() for gains in each])
    errors = np.array([gains.std(ddof=1) / np.sqrt(len(gains)) for gains in each])
    fitted, held_out = slice(len(lengths)), slice(len(lengths), None)

    is_index = bins["property"] == "surround_suppression_index"
    middles, counts = (bins["low"] + bins["high"])[is_index] / 2, bins["cells"][is_index]
    indices = np.repeat(middles, counts.astype(int))

    figure, (by_length, by_spacing, by_size, histogram) = panels(2, 2)
    by_length.errorbar(lengths, monkeys[fitted], errors[fitted], fmt="ko", label="monkeys")
    by_spacing.errorbar(spacings, monkeys[held_out], errors[held_out], fmt="ko")
    histogram.bar(middles, counts, (bins["high"] - bins["low"])[is_index], color="0.7")
    scores = []
    for colour, subject in enumerate(SUBJECTS):
        added = subject.gains(lab, conditions) - 1
        scale = float(added[fitted] @ (monkeys[fitted] - 1) / (added[fitted] @ added[fitted]))
        gains = 1 + scale * added
        by_length.plot(lengths, gains[fitted], f"C{colour}", label=f"{subject.name}, × {scale:.2g}")
        by_spacing.plot(spacings, gains[held_out], f"C{colour}")
        for name, part in ("length, fitted", fitted), ("spacing, held out", held_out):
            misses = gains - monkeys, monkeys[fitted].mean() - monkeys, errors
            scores.append(
                Score(f"{subject.name}: rms error of the gain by {name}", *(rms(each[part]) for each in misses))
            )
        scores.append(Score(f"{subject.name}: the fitted factor", scale))

        blank, *sizes = subject.responses(lab, [subject.grating(-1), *map(subject.grating, DIAMETERS)])
        tuning = (np.array(sizes) - blank) / (max(sizes) - blank)
        index = float(1 - tuning[-1])
        by_size.plot(DIAMETERS, tuning, f"C{colour}")
        histogram.axvline(index, color=f"C{colour}")
        misses = abs(index - indices.mean()), indices.mean(), indices.std(ddof=1) / np.sqrt(len(indices))
        scores.append(Score(f"{subject.name}: suppression index", index))
        scores.append(Score(f"{subject.name}: its distance from the cells' mean", *map(float, misses)))
    by_length.set(xlabel="bars in the contour", ylabel="gain, fitted")
    by_spacing.set(xlabel="relative spacing", ylabel="gain, held out")
    by_size.set(
        xscale="log", xlabel="a grating's diameter, in spacings of the bars", ylabel="response over the largest"
    )
    histogram.set(xlabel="suppression index; the lines are the models'", ylabel="cells")
    by_length.legend()
    return scores, figure
