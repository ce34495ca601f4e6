"""Tuning curves."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Backend, Params, Path, apply, as_formulas, as_names, resources, whole
from ._core import InputError
from ._notebook import Progress
from ._table import table_of
from ._trials import sweep_texts


def tune(
    model: Path,
    stimulus: str | Sequence[str],
    *,
    measure: Mapping[str, str],
    sweep: Mapping[str, Iterable[Any]] | None = None,
    window: tuple[float, float | None] | None = None,
    repeats: int = 1,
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
    """The mean of each formula in `measure` = {label: formula} for every combination of the swept values.

    Returns a structured array with the columns of `bipole tune`'s tuning.csv. A key is the stimulus's or the model's,
    in `sweep`, in `params` and as a further keyword. `window` is (from, to) in ms, and by default the whole stimulus.
    With several `repeats`, each label has a column `LABEL_error`. With `output`, the command's folder is kept there.
    """
    if not isinstance(model, str | os.PathLike):
        raise InputError("tune takes a model's name or file; save a circuit first")
    if window is not None and (not isinstance(window, Sequence) or len(window) != 2):
        raise InputError(f"window must be (from, to) in ms, not {window!r}")
    request = _core.TuningRequest(model if isinstance(model, str) else os.path.abspath(model), as_names(stimulus))
    request.preset = preset or ""
    request.sweeps = sweep_texts(sweep or {})
    request.measures = as_formulas(measure)
    request.window = None if window is None else (window[0], 1e30 if window[1] is None else window[1])
    request.repeats = whole("repeats", repeats, 1)
    request.run.folder = output or ""
    request.run.resources = resources(backend, threads, max_memory, device)
    request.run.batch = whole("batch", batch)
    request.run.force = bool(force)
    with Progress("bipole.tune") as progress:
        text, plot, messages = _core.tune(request, lambda parameters: apply(parameters, params, more), progress)
    for message in dict.fromkeys(messages):
        warnings.warn(message, stacklevel=2)
    rows = json.loads(text)
    return table_of({name: np.array([row[name] for row in rows]) for name in rows[0]}, (plot,))
