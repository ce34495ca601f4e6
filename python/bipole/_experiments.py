"""Stimuli, trials and psychometric fits."""

import csv
import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Backend, Floats, Params, Path, apply, as_array, as_text, resources, whole
from ._core import InputError


@dataclass(frozen=True)
class Stimulus:
    """T × H × W `frames`; the true `flow` between them, where there is one; and `regions`, where it has parts."""

    frames: Floats = field(repr=False)
    flow: Floats | None = field(repr=False)
    regions: Floats | None = field(repr=False)
    params: dict[str, Any]


def stack(draw: Callable[[int], Any], count: int) -> Any:
    first = draw(0) if count > 0 else None
    if first is None:
        return None
    if count * first.nbytes > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise InputError(f"{count} frames of this size do not fit the machine's memory")
    array = np.empty((count, *first.shape), np.float32)
    for t in range(count):
        array[t] = draw(t) if t > 0 else first
    return array


def stimulus(kind: str, params: Params = None, **more: Any) -> Stimulus:
    """One of the displays of `bipole stimulus`, before it is rounded to 8 bits. Keywords are its parameters."""
    parameters = apply(_core.stimulus_parameters(kind), params, more)
    made = _core.Stimulus(kind, parameters)
    return Stimulus(
        stack(made.frame, made.frames), stack(made.flow, made.frames - 1), made.regions(), parameters.to_dict()
    )


def read_table(path: str, parameters: Mapping[str, Any]) -> NDArray[np.void]:
    with open(path, newline="") as file:
        names, *rows = csv.reader(file)
    columns = []
    for name, cells in zip(names, zip(*rows)):
        kind: Any = float if name == "rt" else type(parameters.get(name, 0))
        if kind is bool:
            columns.append(np.array(cells) == "true")
        else:
            columns.append(np.array([kind(cell or "nan") for cell in cells] if kind in (int, float) else cells))
    table = np.empty(len(rows), [(name, column.dtype) for name, column in zip(names, columns)])
    for name, column in zip(names, columns):
        table[name] = column
    return table


def trials(
    experiment: str,
    *,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    trials: int = 100,
    preset: str | None = None,
    params: Params = None,
    output: Path | None = None,
    force: bool = False,
    batch: int = 0,
    backend: Backend = "auto",
    threads: int = 0,
    max_memory: float = 0,
    device: int | None = None,
    **more: Any,
) -> NDArray[np.void]:
    """Runs `trials` trials of every combination of the swept values, as `bipole trials` does.

    Returns a structured array with the columns of trials.csv: `trial`, each swept key, `choice`, `correct` and `rt`.
    `params` and further keywords, such as `seed`, are parameters. With `output`, the command's folder is kept there,
    and the same call resumes an interrupted run.
    """
    parameters = apply(_core.experiment_parameters(experiment, preset or ""), params, more)
    sweeps = []
    for key, values in (sweep or {}).items():
        if isinstance(values, str) or not isinstance(values, Iterable) or not (listed := list(values)):
            raise InputError(f"sweep[{key!r}] must be a list of values, not {values!r}")
        sweeps.append(f"{key}={','.join(map(as_text, listed))}")
    chosen = None if sweep is None else sweeps
    with tempfile.TemporaryDirectory() as scratch:
        folder, where = scratch if output is None else output, resources(backend, threads, max_memory, device)
        count = whole("trials", trials, 1)
        messages = _core.run_trials(
            experiment, preset or "", parameters, chosen, count, folder, where, whole("batch", batch), force
        )
        table = read_table(os.path.join(folder, "trials.csv"), parameters.to_dict())
    if undecided := np.count_nonzero(table["choice"] == 0):
        messages.append(f"{undecided} of {len(table)} trials ended with no choice; fit only table[table['choice'] > 0]")
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return table


@dataclass(frozen=True)
class Fit:
    """A psychometric curve, with the names of fit.json. What the data do not fix, or the function lacks, is NaN.

    A Weibull has `alpha` and `beta`; the others have `threshold` and `width`. `intervals` are the central 95%.
    """

    function: str
    guess: float
    deviance: float
    intervals: dict[str, tuple[float, float]]
    warnings: list[str]
    threshold75: float = math.nan
    alpha: float = math.nan
    beta: float = math.nan
    threshold: float = math.nan
    width: float = math.nan
    lapse: float = math.nan

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def at(self, levels: ArrayLike) -> NDArray[np.float64]:
        """The share correct on the curve."""
        names = list(self.intervals)
        curve = partial(_core.curve, self.function, self.guess, names, [self[name] for name in names])
        return np.vectorize(curve, [float])(levels)


def counts(name: str, values: ArrayLike, length: int) -> list[int]:
    array = as_array(values, name).astype(float)
    if array.shape not in ((), (length,)):
        raise InputError(f"{name} has the shape {array.shape}, but there are {length} levels")
    if not np.all((array >= 0) & (array <= 1e9) & (array == np.floor(array))):
        raise InputError(f"{name} must be counts: whole numbers from 0 on")
    return np.broadcast_to(array, length).astype(int).tolist()


def fit(
    levels: ArrayLike,
    correct: ArrayLike,
    total: ArrayLike = 1,
    *,
    function: Literal["weibull", "gauss", "logistic"] = "weibull",
    guess: float = 0.5,
    lapse: float | Literal["free"] = 0.0,
    resamples: int = 1000,
    seed: int = 0,
) -> Fit:
    """Fits by maximum likelihood, as `bipole fit` does. Without `total`, each entry is one trial."""
    x = as_array(levels, "levels").astype(float)
    if x.ndim != 1 or len(x) == 0:
        raise InputError(f"levels must be a list of numbers, not of shape {x.shape}")
    if isinstance(lapse, str) and lapse != "free":
        raise InputError(f"lapse must be a rate or 'free', not {lapse!r}")
    data = x.tolist(), counts("correct", correct, len(x)), counts("total", total, len(x))
    rate = None if isinstance(lapse, str) else lapse
    found = _core.fit(*data, function, guess, rate, whole("resamples", resamples), whole("seed", seed))
    values = {estimate.name: estimate.value for estimate in found.estimates}
    intervals = {estimate.name: (estimate.low, estimate.high) for estimate in found.estimates}
    return Fit(function, guess, found.deviance, intervals, found.warnings, **values)
