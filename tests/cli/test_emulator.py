"""The operation table must fail on a planted mistake, and the models must run on nvcc's code."""

import json
import os
import re
import subprocess

import pytest
from conftest import Bipole
from helpers import BUILD, sliding_texture

PTX = {"BIPOLE_EMULATOR_PTX": "1"}


def built(program, environment):
    if not (BUILD / "tests/emulated_tests").exists():
        pytest.skip("Thrust was not found")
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
    assert "gpu: none: no NVIDIA GPU" in table and table.count("| skipped |") == 6
    assert "check nvidia-smi" in command.run("motion", sliding_texture(), env=absent).messages
    assert "--device 0: no NVIDIA GPU" in command("check", "--device", 0, env=absent, status=2).stderr
    assert "--backend cpu" in command("bench", "--device", 0, "--backend", "cpu", status=2).stderr
