"""Runs a step's commands within its time limit, and keeps what they find as it comes."""

import contextlib
import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

KIT = Path(__file__).parents[1]
BIPOLE = KIT / "bin/bipole"


class StepError(Exception):
    pass


@dataclass
class Row:
    step: str
    what: str
    result: str
    has_failed: bool = False

    def __str__(self) -> str:
        cells = self.step, self.what, ("FAILS: " if self.has_failed else "") + self.result
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


@dataclass
class Runner:
    results: Path
    scratch: Path
    backend: str = "cuda"
    clip: Path | None = None
    is_small: bool = False
    step: str = ""
    deadline: float = 0
    rows: list[Row] = field(default_factory=list)

    def run_step(self, name: str, work: Callable[["Runner"], None], seconds: float) -> None:
        self.step, self.deadline = name, time.monotonic() + seconds
        with self.attempt("the step"):
            work(self)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def add(self, what: str, result: str, has_failed: bool = False) -> None:
        self.rows.append(Row(self.step, what, result, has_failed))
        print(self.rows[-1], file=sys.stderr, flush=True)
        (self.results / "summary.md").write_text(self.table())

    def table(self) -> str:
        return "\n".join(["| Step | What | Result |", "| --- | --- | --- |", *map(str, self.rows), ""])

    @contextlib.contextmanager
    def attempt(self, what: str) -> Iterator[Callable[[str], None]]:
        """Gives a function that records the result. Any error becomes the row instead, and the step goes on."""
        try:
            yield lambda result: self.add(what, result)
        except Exception as error:
            self.add(what, str(error) if isinstance(error, StepError) else repr(error), has_failed=True)

    def goal(self, text: str, is_met: bool) -> str:
        """Goals are for a GPU at full size. Missing one is not a failure."""
        return "" if self.is_small or self.backend != "cuda" else f" ({'meets' if is_met else 'misses'} {text})"

    def together(self, commands: list[tuple[list[object], dict[str, str]]]) -> list[str]:
        """Runs each command with its variables, all at once, and returns what they print."""
        if self.seconds_left <= 0:
            raise StepError("the step's time was used up")
        with contextlib.ExitStack() as stack:
            started = [stack.enter_context(self.start(*command)) for command in commands]
            try:
                for process, _ in started:
                    process.wait(max(0, self.seconds_left))
            except subprocess.TimeoutExpired:
                raise StepError("it passed the step's time limit") from None
            for process, read in started:
                if process.returncode != 0:
                    raise StepError(f"status {process.returncode}: {cause_in(*read())}")
            return [read()[0] for _, read in started]

    @contextlib.contextmanager
    def start(
        self, arguments: list[object], variables: dict[str, str]
    ) -> Iterator[tuple[subprocess.Popen, Callable[[], tuple[str, str]]]]:
        """On leaving, the process and its children are ended, and their output goes to the log."""
        command = list(map(str, arguments))
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            out, errors = Path(folder, "out"), Path(folder, "errors")

            def read() -> tuple[str, str]:
                return out.read_text(errors="replace"), errors.read_text(errors="replace")

            with out.open("w") as stdout, errors.open("w") as stderr:
                try:
                    process = subprocess.Popen(
                        command,
                        env=os.environ | variables,
                        stdin=subprocess.DEVNULL,
                        stdout=stdout,
                        stderr=stderr,
                        start_new_session=True,
                    )
                except FileNotFoundError:
                    raise StepError(f"{command[0]} was not found") from None
            try:
                yield process, read
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                # A process that hangs in the driver may never end.
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(1)
                with (self.results / "log.txt").open("a") as log:
                    settings = (f"{name}={value}" for name, value in variables.items())
                    print(f"[{self.step}]", shlex.join([*settings, *command]), file=log)
                    print(*read(), sep="", file=log)

    def run(self, *arguments: object, **variables: str) -> str:
        return self.together([(list(arguments), variables)])[0]

    def bipole(self, *arguments: object, **variables: str) -> dict[str, Any]:
        return json.loads(self.run(BIPOLE, *arguments, "--json", **variables))

    def into_scratch(self, backend: str = "") -> list[object]:
        """The options of a command that writes results."""
        return ["--backend", backend or self.backend, "-o", self.scratch / "out", "--force"]


def cause_in(out: str, errors: str) -> str:
    """The first failed test or finding of an NVIDIA tool, or else the last words."""
    for line in (out + errors).splitlines():
        if line.startswith(("[  FAILED  ]", "==ERROR==", "========= Error", "========= Invalid")):
            return line[:200]
    return (errors.strip() or out.strip()).rpartition("\n")[2][:200]
