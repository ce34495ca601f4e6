"""The processor's instruction sets and cores, and what the command needs in order to start."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import BUILD, ffmpeg, sliding_texture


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


def test_decoding_previews_and_writing_do_not_depend_on_the_cores(bipole, tmp_path):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=1280x720:r=25:d=0.24", "-pix_fmt", "yuv420p", tmp_path / "clip.mp4")
    (tmp_path / "m.toml").write_text('format = 1\ninput = "colour"\n[outputs]\nrgb = "input"\n')
    for model, saved in ("m.toml", "rgb"), ("motion", "flow"), ("segment", "masks"):
        options = "--save", f"{saved},preview", "--threads", 2
        one, many = (bipole.run(model, "clip.mp4", *options, env={"OMP_NUM_THREADS": n}) for n in ("1", "16"))
        names = [path.relative_to(one.folder) for path in (one.folder / saved).iterdir()]
        assert len(names) >= 5
        for name in [*names, "preview.png"]:
            assert (one.folder / name).read_bytes() == (many.folder / name).read_bytes(), name


def test_python_warns_of_a_gpu_that_it_cannot_use(bipole, tmp_path):
    if not (BUILD / "tests/translated").exists():
        pytest.skip("nvcc was not found")
    (tmp_path / "old.c").write_text("int cuDriverGetVersion(int* version) { *version = 11000; return 0; }")
    subprocess.run(["cc", "-shared", "-fPIC", "old.c", "-o", "libcuda.so.1"], cwd=tmp_path, check=True)

    def warnings_with(backend):
        command = sys.executable, "-c", f"import bipole; bipole.Model('motion', (32, 32), backend='{backend}')"
        environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr

    assert "GPU is not used: the NVIDIA driver is older" in warnings_with("auto")
    assert warnings_with("cpu") == ""
