"""What the experiment `dots` predicts beyond the choices and mean times that it was fitted to."""

from typing import Any

import numpy as np
from lab import Findings, Lab, Score, Table, panels, read_table, rms, rows_where

TRIALS = 400
QUANTILES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
LATENCY_MS = 200
"""When LIP's dip after the dots' onset ends (Roitman & Shadlen 2002)."""


def simulate(lab: Lab, coherences: Any) -> tuple[Table, Any, dict[str, Any]]:
    """The trials, the sums for the chosen answer and the other at each step, and the parameters."""
    p = lab.bipole("params", "dots", "--trials")
    # A trace leaves out the observer's noise, so here that is a part of the evidence.
    noise = f'equations = "drawn = {p["observer_noise"]} * noise(like=component)"\n'
    text = noise + lab.bipole("show", "dots", "--trials")["text"]
    for index, sign in enumerate((1, -1)):
        text = text.replace(f'"opponent({sign})"', f'"opponent({sign}) + drawn[component={index}]"')
    lab.path("dots.toml").write_text(text)
    options = "--set=observer_noise=0", f"--sweep=coherence={','.join(map(str, coherences))}", "--trace"
    lab.bipole("trials", lab.path("dots.toml"), *options, "--trials", TRIALS, "--resamples", 0, *lab.into("trials"))
    trials = read_table(lab.path("trials") / "trials.csv", "coherence", "rt", "correct", words=("response",))
    steps = read_table(lab.path("trials") / "traces.csv", "trial", "step", "evidence.right", "evidence.left")
    evidence = np.full((len(trials["rt"]), int(steps["step"].max()), 2), np.nan)
    for side, name in enumerate(("right", "left")):
        evidence[steps["trial"].astype(int), steps["step"].astype(int) - 1, side] = steps[f"evidence.{name}"]
    sums = np.cumsum(evidence + p["urgency"], 1)
    return trials, np.where((trials["response"] == "right")[:, None, None], sums, sums[..., ::-1]), p


def reaction_times(monkey: Table, model: Table, delay_ms: float, axes: Any) -> list[Score]:
    """The baseline is an exponential time of decision, with the model's delay and mean."""
    random, misses = np.random.default_rng(0), []
    for coherence in np.unique(monkey["coh"]):
        seen, ours = 1000 * monkey["rt"][monkey["coh"] == coherence], model["rt"][model["coherence"] == coherence]
        wanted, found = np.quantile(seen, QUANTILES), np.quantile(ours, QUANTILES)
        plain = delay_ms - (ours.mean() - delay_ms) * np.log(1 - QUANTILES)
        error = np.quantile(random.choice(seen, (200, len(seen))), QUANTILES, axis=1).std(1)
        misses.append((found - wanted, plain - wanted, error))
        axes.errorbar([100 * coherence] * len(QUANTILES), wanted, error, fmt="ko", markersize=3)
        axes.plot([100 * coherence] * len(QUANTILES), found, "C1x")
    axes.set(xlabel="coherence, %", ylabel="reaction time, ms", title="Quantiles of monkey 1 (dots) and the model")
    return [Score("rms error of the times' quantiles in ms, not fitted", *map(rms, zip(*misses)))]


def ramps(lip: Table, model: Table, sums: Any, step_ms: float, axes: Any) -> list[Score]:
    """A rate's offset and scale are fitted to every second coherence. The baseline is a line for each choice."""
    lip = rows_where(lip, (lip["align"] == "dots") & (lip["time"] >= LATENCY_MS))
    levels, is_away = np.unique(lip["coherence"]), lip["choice"] == "T2"
    ours, noise = np.zeros(len(is_away)), []
    lines = [(level, side, (lip["coherence"] == level) & (is_away == side)) for level in levels for side in (0, 1)]
    for level, side, line in lines:
        own = sums[np.isclose(100 * model["coherence"], level) & ((model["correct"] == 1) | (level == 0)), :, side]
        # As in the recordings, a trial counts until its decision.
        means = np.append(0, np.nanmean(own[:, np.isfinite(own).any(0)], 0))
        ours[line] = np.interp(lip["time"][line] - LATENCY_MS, step_ms * np.arange(len(means)), means)
        noise.extend(np.diff(lip["firing_rate"][line][np.argsort(lip["time"][line])], 2) / np.sqrt(6))
    is_fitted = np.isin(lip["coherence"], levels[::2])

    def regression(*columns: Any) -> Any:
        design = np.column_stack([np.ones(len(ours)), *columns])
        return design @ np.linalg.lstsq(design[is_fitted], lip["firing_rate"][is_fitted], rcond=None)[0]

    rates, plain = regression(ours), regression(*((lip["time"] - LATENCY_MS) * (is_away == side) for side in (0, 1)))
    for level, side, line in lines:
        colour, order = f"C{np.searchsorted(levels, level)}", np.flatnonzero(line)[np.argsort(lip["time"][line])]
        axes.plot(lip["time"][order], lip["firing_rate"][order], colour + "o", markersize=2)
        axes.plot(
            lip["time"][order], rates[order], colour + ("--" if side else "-"), label=None if side else f"{level:g}%"
        )
    axes.set(xlabel="ms from the dots' onset", ylabel="spikes/s", title="LIP (dots) and the model's sums")
    axes.legend(fontsize="x-small", ncol=2)
    ours, plain = rates - lip["firing_rate"], plain - lip["firing_rate"]
    return [
        Score(f"rms error of LIP's rates in spikes/s, {name}", rms(ours[part]), rms(plain[part]), rms(noise))
        for name, part in (("held out", ~is_fitted), ("fitted", is_fitted))
    ]


def run(lab: Lab) -> Findings:
    monkeys = read_table(lab.data / "psychophysics/roitman_rts.csv", "monkey", "rt", "coh")
    lip = read_table(
        lab.data / "dots-mt-lip/lip_rates.csv", "time", "coherence", "firing_rate", words=("align", "choice")
    )
    model, sums, p = simulate(lab, np.union1d(monkeys["coh"], np.round(lip["coherence"] / 100, 6)))
    figure, (left, right) = panels(1, 2)
    scores = reaction_times(rows_where(monkeys, monkeys["monkey"] == 1), model, p["delay_ms"], left)
    return scores + ramps(lip, model, sums, p["step_ms"], right), figure
