"""The operation table must fail on a planted mistake, and the models must run on nvcc's code."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import Bipole
from helpers import BUILD, relative_error, sliding_texture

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
    # The host's compiler would take minutes over all the generated kernels. The next test has some.
    environment = PTX | {"BIPOLE_CUDA_GENERATE": "0"}
    report = json.loads(command("check", "--size", 32, "--device", 1, "--json", env=environment).stdout)
    assert report["gpu"] == "emulated GPU (device 1)"
    assert {row["model"] for row in report["rows"]} == set(command.json("info")["models"])
    assert {row["input"] for row in report["rows"]} == {"32x32", "32x32, 3 trials", "240x135", "dots, 2 trials"}
    assert all(row["verdict"] == "agrees" and row["difference"] > 0 for row in report["rows"])


@pytest.mark.parametrize("each_machine", ["generated"], indirect=True)
def test_generated_kernels_run_a_model_as_the_cpu_does(each_machine):
    options = sliding_texture(3, 12, 66), "--preset", "paper", "--set", "radius=2", "--save", "mt"
    found = each_machine.run("motion", *options, "--device", 1).area("mt")
    cpu = each_machine.folder / "cpu"
    cpu.mkdir()
    assert 0 < relative_error(found, Bipole(cpu).run("motion", *options).area("mt")) < 1e-4


@pytest.mark.parametrize(
    "fault, verdict, said",
    [
        ("spoils nan 50", "fails", "finite"),
        ("spoils 1e3 100000000", "differs", ""),
        ("dies", "fails", "illegal memory access"),
    ],
)
def test_check_fails_on_a_broken_gpu(tmp_path, fault, verdict, said):
    command = Bipole(tmp_path, built("emulated_command", {}))
    done = command("check", "--size", 32, "--json", env={"BIPOLE_EMULATOR_FAULT": fault}, status=1)
    rows = json.loads(done.stdout)["rows"]
    assert rows[0]["verdict"] == verdict and said in rows[0].get("error", "")
    assert all(row["verdict"] in ("differs", "fails") for row in rows), rows


def test_without_a_gpu_check_is_skipped_unless_one_is_asked_for(tmp_path):
    command = Bipole(tmp_path, built("emulated_command", {}), "auto")
    absent, old = {"BIPOLE_EMULATOR_FAULT": "no-device"}, {"BIPOLE_EMULATOR_FAULT": "old-driver"}
    table = command("check", "--size", 32, env=absent).stdout
    assert "gpu: none: no NVIDIA GPU" in table and table.count("| skipped |") == 10
    assert "no NVIDIA GPU" in command("check", "--backend", "cuda", env=absent, status=2).stderr
    assert "older than CUDA" in command("check", "--size", 32, env=old, status=1).stderr
    assert "check nvidia-smi" in command.run("motion", sliding_texture(), env=absent).messages
    assert "--device 0: no NVIDIA GPU" in command("check", "--device", 0, env=absent, status=2).stderr
    assert "--backend cpu" in command("bench", "--device", 0, "--backend", "cpu", status=2).stderr


@pytest.mark.parametrize("switch, status", [("0", 0), ("1", 1)])
def test_a_switch_turns_skips_into_failures(tmp_path, switch, status):
    environment = os.environ | {"BIPOLE_FAIL_SKIPS": switch, "BIPOLE_EMULATOR_FAULT": "no-device"}
    table = built("emulated_tests", {}), "--gtest_filter=*Cuda*/Fill_1x1x1"
    assert subprocess.run(table, env=environment, capture_output=True).returncode == status
    (tmp_path / "test_skips.py").write_text("import pytest\ndef test_it(): pytest.skip('no GPU')")
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(__file__).parents[up]) for up in (0, 1))
    command = sys.executable, "-m", "pytest", "-p", "conftest"
    assert (
        subprocess.run(
            command, cwd=tmp_path, env=environment | {"BIPOLE_BUILD": str(BUILD)}, capture_output=True
        ).returncode
        == status
    )


def test_ranks_that_share_a_gpu_share_its_memory(tmp_path):
    if not shutil.which("mpirun"):
        pytest.skip("mpirun is not installed")
    trials = f"{built('emulated_command', {})} trials popout --trials 9999 --device 0 -o out --force".split()
    batches = []
    for ranks in 1, 3:
        command = "mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(ranks), *trials
        environment = os.environ | {
            "BIPOLE_EMULATOR_FAULT": "dies",
            "BIPOLE_EMULATOR_ONLY_COUNTS": "1",
            "ASAN_OPTIONS": "detect_leaks=0",
        }
        said = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stderr
        batches.append(int(re.search(r"in batches of (\d+)", said)[1]))
    assert 0.25 < batches[1] / batches[0] < 0.36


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
