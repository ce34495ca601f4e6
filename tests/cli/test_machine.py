"""The processor's instruction sets and cores, and what the command needs in order to start."""

import os
import subprocess

import numpy as np
import pytest
from helpers import sliding_texture


def test_the_instruction_set_can_be_capped(bipole, monkeypatch):
    best = bipole.run("motion", sliding_texture(2), "--preset", "paper", "--save", "mt").area("mt")
    monkeypatch.setenv("BIPOLE_ISA", "plain")
    plain = bipole.run("motion", sliding_texture(2), "--preset", "paper", "--save", "mt")
    assert "AVX" not in (plain.folder / "run.json").read_text()
    assert np.abs(plain.area("mt") - best).max() < 1e-3 * best.max()


def test_an_unknown_instruction_set_is_named(bipole, monkeypatch):
    monkeypatch.setenv("BIPOLE_ISA", "avx3")
    said = bipole("bench", "--filter", "gaussian/1", "--backend", "cpu", status=2).stderr
    assert "BIPOLE_ISA" in said and "plain" in said


def test_threads_follow_the_affinity(bipole, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    core = str(min(os.sched_getaffinity(0)))
    assert "1 thread" in subprocess.check_output(["taskset", "-c", core, bipole.program, "info"], text=True)


@pytest.mark.parametrize("library", ["cufft", "cuda", "mpi", "fftw", "gomp", "matio"])
def test_the_command_starts_without(bipole, library):
    needed = [
        line
        for line in subprocess.check_output(["objdump", "-p", bipole.program], text=True).splitlines()
        if "NEEDED" in line
    ]
    assert needed and not any(f"lib{library}" in line for line in needed)
