import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import BUILD, Run


class Bipole:
    """The command, run in a test's own folder."""

    def __init__(self, folder, program=BUILD / "bipole", backend="cpu", env=None):
        self.folder, self.program, self.backend, self.runs = folder, program, backend, 0
        self.env = env or {}

    def __call__(self, *arguments, status=0, env=None, **options):
        done = subprocess.run(
            [self.program, *map(str, arguments)],
            cwd=self.folder,
            capture_output=True,
            text=True,
            errors="replace",
            env=os.environ | self.env | (env or {}),
            timeout=600,
            **options,
        )
        assert done.returncode == status, done.stderr
        return done

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)

    def run(self, model, source, *options, **keywords):
        """`source` is an array, a path or a list of paths."""
        self.runs += 1
        if isinstance(source, np.ndarray):
            np.save(self.folder / f"input{self.runs}.npy", source)
            source = f"input{self.runs}.npy"
        out = self.folder / f"out{self.runs}"
        inputs = source if isinstance(source, list) else [source]
        return Run(out, self("run", model, *inputs, "--backend", self.backend, "-o", out, *options, **keywords).stderr)

    def stimulus(self, kind, *options) -> Path:
        self.runs += 1
        self("stimulus", kind, "-o", f"stimulus{self.runs}", *options)
        return self.folder / f"stimulus{self.runs}"


@pytest.fixture
def bipole(tmp_path):
    return Bipole(tmp_path)


@pytest.fixture(params=["cpu", "emulated", "gpu"])
def each_backend(request, tmp_path):
    return command_for(request.param, tmp_path)


@pytest.fixture(params=["cpu", "emulated", "generated", "gpu"])
def each_machine(request, tmp_path):
    """Emulated CUDA interprets a region. Here its generated PTX is also assembled, translated and run."""
    return command_for(request.param, tmp_path)


def command_for(backend, tmp_path):
    if backend == "cpu":
        return Bipole(tmp_path)
    if backend == "generated":
        if not (BUILD / "tests/translated").exists():
            pytest.skip("nvcc was not found, so there is no PTX")
        environment = {"BIPOLE_EMULATOR_PTX": "1"}
        return Bipole(tmp_path, BUILD / "tests/emulated_command", "cuda", environment)
    if backend == "emulated":
        return Bipole(tmp_path, BUILD / "tests/emulated_command", "cuda")
    cuda = Bipole(tmp_path).json("info")["backends"]["cuda"]
    if not cuda["available"]:
        pytest.skip(cuda["reason"])
    return Bipole(tmp_path, backend="cuda")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("BIPOLE_FAIL_SKIPS") == "1":
        report.outcome, report.longrepr = "failed", f"BIPOLE_FAIL_SKIPS is set: {report.longrepr[-1]}"
