"""Ensembles of trials."""

import csv
import json
import os
import pathlib
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Backend, Params, Path, apply, as_picture, as_text, resources, whole
from ._core import InputError
from ._notebook import Progress
from ._table import table_of

FILE_COLUMNS = {"stimulus": "file", "stimulus1": "file1", "stimulus2": "file2"}
# Narrower than Python's own rule, which takes 007, 1_2 and inf.
NUMBER = re.compile(r"([-+]?((0|[1-9][0-9]{0,15})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?)?")


def as_toml(value: Any) -> str:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_toml(str(key))} = {as_toml(held)}" for key, held in value.items()) + "}"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if not isinstance(value, str | os.PathLike | int | float):
        raise InputError(f"an experiment holds text, numbers, lists and dicts, not {value!r}")
    return json.dumps(os.fspath(value) if isinstance(value, os.PathLike) else value, ensure_ascii=False)


def chosen(experiment: Path | Mapping[str, Any]) -> _core.Experiment:
    choice = _core.Experiment()
    if isinstance(experiment, Mapping):
        choice.name = "the experiment"
        keys = {"format": 1, **experiment}
        choice.text = "".join(f"{as_toml(key)} = {as_toml(value)}\n" for key, value in keys.items())
    else:
        # A path object names a file even if it is spelt like a built-in experiment.
        choice.name = os.path.abspath(experiment) if isinstance(experiment, os.PathLike) else experiment
    return choice


def give_columns(choice: _core.Experiment, stimuli: Any) -> set[str]:
    """Returns the columns that hold text."""
    given = {name: stimuli[name] for name in stimuli} if hasattr(stimuli, "keys") else {"stimulus": stimuli}
    columns: dict[str, list[Any]] = {}
    arrays = {}
    for name, values in given.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"stimuli[{name!r}] must have an entry for each row, not {values!r}")
        column = FILE_COLUMNS.get(name, name)
        cells = columns[column] = list(values)
        # A model's named inputs have columns of their own.
        holds_stimuli = column in FILE_COLUMNS.values() or any(np.ndim(cell) > 1 for cell in cells)
        for row, cell in enumerate(cells if holds_stimuli else []):
            if isinstance(cell, str | os.PathLike):
                cells[row] = os.path.abspath(cell)
            else:
                cells[row] = f"{name}-{row}.npy"
                arrays[cells[row]] = as_picture(cell, f"stimuli[{name!r}][{row}]")
    lengths = {name: len(cells) for name, cells in zip(given, columns.values())}
    if len(set(lengths.values())) != 1:
        raise InputError(f"the columns of stimuli must have one length, not {lengths}")
    rows = [list(columns), *zip(*columns.values())]
    choice.take_rows([["" if cell is None else str(cell).strip() for cell in row] for row in rows], arrays)
    return {name for name, cells in columns.items() if any(isinstance(cell, str) for cell in cells)}


def text_column(cells: Sequence[str]) -> NDArray[Any]:
    # The table guards text that a spreadsheet would take for a formula.
    return np.array([re.sub(r"^'(?=[-=+@])", "", cell) for cell in cells])


def read_column(name: str, cells: Sequence[str], parameters: Mapping[str, Any]) -> NDArray[Any]:
    parameter, distinct = parameters.get(name), set(cells)
    if isinstance(parameter, bool) and distinct <= {"true", "false"}:
        return np.array(cells) == "true"
    is_real = name == "rt" or name.startswith("evidence.") or isinstance(parameter, float)
    # Names such as 1.1 and 1.10 must not become one number.
    if not is_real and not (
        all(map(NUMBER.fullmatch, distinct)) and len({float(cell or "nan") for cell in distinct}) == len(distinct)
    ):
        return text_column(cells)
    is_whole = not is_real and all(cell.lstrip("+-").isdigit() for cell in distinct)
    return np.array([int(cell) if is_whole else float(cell or "nan") for cell in cells])


def read_table(path: str, parameters: Mapping[str, Any], texts: set[str]) -> NDArray[np.void]:
    with open(path, newline="", encoding="utf-8") as file:
        names, *rows = csv.reader(file)
    texts = texts | {"response", "answer"}
    columns = [
        text_column(cells) if name in texts else read_column(name, cells, parameters)
        for name, cells in zip(names, zip(*rows))
    ]
    return table_of(dict(zip(names, columns)), read_plots(os.path.dirname(path)))


def read_plots(folder: Path) -> tuple[str, ...]:
    paths = [pathlib.Path(folder, name) for name in ("curve.svg", "rt.svg")]
    return tuple(path.read_text(encoding="utf-8") for path in paths if path.exists())


def sweep_texts(sweep: Mapping[str, Iterable[Any]]) -> list[str]:
    texts = []
    for key, values in sweep.items():
        if isinstance(values, str) or not isinstance(values, Iterable) or not (listed := list(values)):
            raise InputError(f"sweep[{key!r}] must be a list of values, not {values!r}")
        texts.append(f"{key}={','.join(map(as_text, listed))}")
    return texts


def trials(
    experiment: Path | Mapping[str, Any],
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
    stimuli: Any = None,
    trace: bool = False,
    **more: Any,
) -> NDArray[np.void]:
    """Runs `trials` trials of every stimulus and combination of the swept values, as `bipole trials` does.

    `experiment` is a name, an experiment file, or a dict with such a file's keys. `stimuli` replaces its table:
    a CSV file, or columns in a dict or a DataFrame, where `stimulus` (or `stimulus1` and `stimulus2`) holds arrays.

    Returns a structured array with the columns of trials.csv. `params` and further keywords, such as `seed`, are
    parameters. With `output`, the command's folder is kept there, and the same call resumes an interrupted run;
    `trace` adds traces.csv to it.
    """
    if trace and output is None:
        raise InputError("trace writes traces.csv, so it needs `output`")
    choice = chosen(experiment)
    texts: set[str] = set()
    if isinstance(stimuli, str | os.PathLike):
        choice.take_file(stimuli)
    elif stimuli is not None:
        texts = give_columns(choice, stimuli)
    with tempfile.TemporaryDirectory() as scratch:
        parameters = apply(_core.experiment_parameters(choice, preset or ""), params, more)
        request = _core.TrialRequest()
        request.folder = os.path.join(scratch, "out") if output is None else output
        request.resources = resources(backend, threads, max_memory, device)
        request.batch = whole("batch", batch)
        request.force = bool(force)
        request.saves_traces = bool(trace)
        sweeps = None if sweep is None else sweep_texts(sweep)
        count = whole("trials", trials, 1)
        with Progress("bipole.trials") as progress:
            messages = _core.run_trials(choice, preset or "", parameters, sweeps, count, request, progress)
        table = read_table(os.path.join(request.folder, "trials.csv"), parameters.to_dict(), texts)
    if undecided := np.count_nonzero(table["choice"] == 0):
        messages.append(
            f"{undecided} of {len(table)} trials ended with no choice; fit only table[table['choice'] != 0]"
        )
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return table
