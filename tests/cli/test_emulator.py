"""The operation table must fail on a planted mistake, and the models must run on nvcc's code."""

import json
import os
import re
import subprocess

import numpy as np
import pytest
from conftest import Bipole
from helpers import BUILD, sliding_texture

PTX = {"BIPOLE_EMULATOR_PTX": "1"}


def built(program, environment):
    if environment == PTX and not (BUILD / "tests/translated").exists():
        pytest.skip("nvcc was not found, so there is no PTX")
    return BUILD / "tests" / program


@pytest.mark.parametrize(
    "program, environment, symptom",
    [
        ("emulated_tests", {}, None),
        ("emulated_tests", PTX, None),
        ("mutant_barrier", {}, "evaluates to -?nan"),
        ("mutant_range", {}, "AddressSanitizer: heap-buffer-overflow"),
        ("mutant_stream", {}, "The difference between found"),
        ("mutant_bounds", PTX, "invalid configuration"),
    ],
)
def test_planted_mistakes_are_caught(program, environment, symptom):
    # A copy that does not wait shows only in the field that is read first.
    case = "Fill" if program == "mutant_stream" else "FilterRepeat3by2"
    command = built(program, environment), f"--gtest_filter=*Cuda*/{case}_67x35x1"
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert (done.returncode == 0) == (symptom is None)
    assert re.search(symptom or r"PASSED  \] 1 test", done.stdout + done.stderr)


def test_check_holds_every_model_on_the_code_of_nvcc_to_the_cpu(tmp_path):
    command = Bipole(tmp_path, built("emulated_command", PTX))
    report = json.loads(command("check", "--size", 32, "--device", 1, "--json", env=PTX).stdout)
    assert report["gpu"] == "emulated GPU (device 1)"
    assert {row["model"] for row in report["rows"]} == set(command.json("info")["models"])
    assert all(row["verdict"] == "agrees" and 0 < row["difference"] < 1e-3 for row in report["rows"])


def test_without_a_gpu_check_is_skipped_and_auto_says_why(tmp_path):
    command = Bipole(tmp_path, built("emulated_command", {}), "auto")
    absent = {"BIPOLE_EMULATOR_FAULT": "no-device"}
    table = command("check", "--size", 32, env=absent).stdout
    assert "gpu: none: no NVIDIA GPU" in table and table.count("| skipped |") == 7
    assert "check nvidia-smi" in command.run("motion", sliding_texture(), env=absent).messages
    assert "--device 0: no NVIDIA GPU" in command("check", "--device", 0, env=absent, status=2).stderr
    assert "--backend cpu" in command("bench", "--device", 0, "--backend", "cpu", status=2).stderr


def test_bench_measures_a_model_on_cuda(tmp_path):
    # The emulator's clock counts launches, and the roofline's large ones do not run. Only the form can be checked.
    command = Bipole(tmp_path, built("emulated_command", {}))
    (tmp_path / "small.toml").write_text(
        'format = 1\noutputs = ["v1"]\nequations = { loop = "v1 = abs(blur(input, 1) - input)" }'
    )
    options = "small.toml", "--size", "32x32", "--backend", "cuda", "--json"
    record = json.loads(command("bench", *options, env={"BIPOLE_EMULATOR_MOST_BLOCKS": "16"}).stdout)
    model, *kernels = record["rows"]
    assert record["device"] == "emulated GPU" and model["check"]["passed"]
    assert {row["name"].split("/")[-1] for row in kernels} >= {"Filter", "Pointwise"}
    assert sum(row["share_of_time"] for row in kernels) == pytest.approx(1)


def test_a_gpu_resumes_with_the_batch_that_it_began_with(tmp_path):
    command = Bipole(tmp_path, built("emulated_command", {}))
    trials = "trials", "coherence", "--set", "coherence=0.5", "--trials", 3, "--backend", "cuda", "-o", "out"
    command(*trials, "--batch", 2)
    assert "in batches of 2" in command(*trials).stderr
    assert "began in batches of 2" in command(*trials, "--batch", 3).stderr
    assert json.loads((tmp_path / "out/run.json").read_text())["batch"] == 2


def test_a_gpu_names_a_divergence_and_keeps_the_results_before_it(each_backend):
    (each_backend.folder / "grows.toml").write_text(
        'format = 1\noutputs = ["v1"]\nequations = { loop = "v1 = 1e12 * v1 + input" }'
    )
    failed = each_backend.run("grows.toml", np.ones((8, 8, 8), np.float32), "--save", "v1", status=1)
    assert "area v1 diverged" in failed.messages
    assert len(list(each_backend.folder.glob("out*/v1/*.npy"))) == 4
