"""What the studies share: the command, the data's tables, scores and figures."""

import csv
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

FILES = Path(__file__).parent / "files"
Table = dict[str, Any]


class StudyError(Exception):
    pass


@dataclass
class Score:
    what: str
    model: float
    baseline: float | None = None
    noise: float | None = None
    """What the data's own scatter gives on the same measure."""

    def __str__(self) -> str:
        others = {"baseline": self.baseline, "the data's noise": self.noise}
        return f"{self.what}: {self.model:.3g}" + "".join(f"; {k} {v:.3g}" for k, v in others.items() if v is not None)


Findings = tuple[list[Score], Figure]


def read_table(path: Path, *numbers: str, words: tuple[str, ...] = ()) -> Table:
    """These columns, as arrays."""
    try:
        rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines(), skipinitialspace=True))
        table = {
            name: np.array([row[name] for row in rows], str if name in words else float) for name in numbers + words
        }
    except KeyError as error:
        raise StudyError(f"{path} has no column {error}; its columns must be separated by commas") from None
    except ValueError as error:
        raise StudyError(f"{path}: {error}") from None
    if not rows or not all(np.isfinite(table[name]).all() for name in numbers):
        raise StudyError(f"{path} has no rows, or a row with a number missing")
    return table


def rows_where(table: Table, wanted: Any) -> Table:
    return {name: column[wanted] for name, column in table.items()}


def rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def panels(rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(5 * columns, 3.8 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


@dataclass
class Lab:
    command: str
    data: Path
    folder: Path
    """For what the commands write."""

    def path(self, name: str) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder / name

    def bipole(self, *arguments: object) -> dict[str, Any]:
        done = subprocess.run([self.command, *map(str, arguments), "--json"], capture_output=True, text=True)
        if done.returncode != 0:
            raise StudyError(done.stderr.strip().rpartition("\n")[2])
        return json.loads(done.stdout)

    def into(self, name: str) -> list[object]:
        return ["-o", self.path(name), "--force"]

    def write_table(self, name: str, table: Table) -> Path:
        with self.path(name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([list(table), *zip(*table.values(), strict=True)])
        return self.path(name)

    def record(self, model: object, inputs: list[Path], formula: str, *options: object) -> Any:
        """One number for each picture, after its last loop."""
        self.bipole(
            "run", model, *inputs, "--record", f"value={formula}", "--save", "none", *options, *self.into("run")
        )
        table = read_table(self.path("run") / "recorded.csv", "frame", "value")
        return table["value"][np.diff(table["frame"], append=np.inf) > 0]
