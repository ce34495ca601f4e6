"""Psychometric fits."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import as_array, whole
from ._core import InputError
from ._notebook import html_svg, html_table, html_text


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
    threshold_at: float = math.nan
    eta: float = math.nan
    log: bool = False
    _data: tuple[list[float], list[int], list[int]] = field(default=([], [], []), repr=False, compare=False)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def _repr_html_(self) -> str:
        page = html_svg(self._compiled().to_svg(*self._data), "The data and the curve") if self._data[0] else ""
        rows = [(name, self[name], *ends) for name, ends in self.intervals.items()]
        page += html_table([self.function, "estimate", "95% from", "to"], rows)
        return page + "".join(html_text(f"Warning: {warning}") for warning in self.warnings)

    def _compiled(self) -> _core.Fit:
        options = _core.FitOptions()
        options.function = self.function
        options.guess = self.guess
        options.logarithmic = self.log
        names = list(self.intervals)
        return _core.Fit(options, names, [self[name] for name in names], list(self.intervals.values()))

    def at(self, levels: ArrayLike) -> NDArray[np.float64]:
        """The share correct on the curve."""
        return np.vectorize(self._compiled().at, [float])(levels)

    def minus(self, other: "Fit") -> dict[str, tuple[float, float, float]]:
        """The difference from a fit to other trials: for each name, its value and the ends of its 95% interval."""
        return {each.name: (each.value, each.low, each.high) for each in self._compiled().minus(other._compiled())}


def counts(name: str, values: ArrayLike, length: int) -> list[int]:
    array = as_array(values, name).astype(float)
    if array.shape not in ((), (length,)):
        raise InputError(f"{name} has the shape {array.shape}, but there are {length} levels")
    if not np.all((array >= 0) & (array <= 1e9) & (array == np.floor(array))):
        raise InputError(f"{name} must be counts: whole numbers from 0 on")
    return np.broadcast_to(array, length).astype(int).tolist()


def mask_of(column: object) -> NDArray[np.bool_]:
    return np.asarray(column.mask if isinstance(column, np.ma.MaskedArray) else False)


def unmasked(shape: tuple[int, ...], *columns: Any) -> list[NDArray[Any]]:
    try:
        kept = ~np.any([np.broadcast_to(mask_of(column), shape) for column in columns], 0)
    except ValueError:
        raise InputError(f"correct and total must have the levels' shape, {shape}") from None
    return [np.broadcast_to(np.asarray(column), shape)[kept] for column in columns]


def fit(
    levels: ArrayLike,
    correct: ArrayLike,
    total: ArrayLike = 1,
    *,
    function: Literal["weibull", "gauss", "logistic", "gumbel"] = "weibull",
    guess: float | Literal["free", "tied"] = 0.5,
    lapse: float | Literal["free"] = "free",
    resamples: int = 1000,
    seed: int = 0,
    threshold: float | None = None,
    log: bool = False,
    overdispersion: bool = False,
) -> Fit:
    """Fits by maximum likelihood, as `bipole fit` does. Without `total`, each entry is one trial.

    "gumbel" is a Weibull for levels in dB. A "tied" guess rate equals the lapse rate. Masked entries are left out.
    `threshold` is a share, whose level becomes `threshold_at`. With `log`, gauss and logistic run over ln(level).
    """
    x = as_array(levels, "levels").astype(float)
    if x.ndim != 1 or len(x) == 0:
        raise InputError(f"levels must be a list of numbers, not of shape {x.shape}")
    if any(mask_of(each).any() for each in (levels, correct, total)):
        x, correct, total = unmasked(x.shape, levels, correct, total)
    if isinstance(lapse, str) and lapse != "free":
        raise InputError(f"lapse must be a rate or 'free', not {lapse!r}")
    if isinstance(guess, str) and guess not in ("free", "tied"):
        raise InputError(f"guess must be a rate, 'free' or 'tied', not {guess!r}")
    options = _core.FitOptions()
    options.function = function
    if isinstance(guess, str):
        options.guess_rule = _core.Guess[guess]
    else:
        options.guess = guess
    options.lapse = None if isinstance(lapse, str) else lapse
    options.resamples = whole("resamples", resamples)
    options.seed = whole("seed", seed)
    options.threshold = threshold
    options.logarithmic = bool(log)
    options.overdispersion = bool(overdispersion)
    data = x.tolist(), counts("correct", correct, len(x)), counts("total", total, len(x))
    found = _core.fit(*data, options)
    values: dict[str, Any] = {"guess": guess} | {estimate.name: estimate.value for estimate in found.estimates}
    return Fit(
        function=function,
        deviance=found.deviance,
        intervals={estimate.name: (estimate.low, estimate.high) for estimate in found.estimates},
        warnings=found.warnings,
        log=bool(log),
        _data=data,
        **values,
    )
