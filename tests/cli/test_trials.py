import csv
import fcntl
import json
import os
import shutil
import statistics
import subprocess
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import BUILD

SMALL = {
    "coherence": ["--sweep", "coherence=0,0.1", "--trials", 21],
    "figure-ground": ["--preset", "fast", "--sweep", "coherence=0.5,1", "--trials", 5],
    "layers": ["--sweep", "layers=2,7", "--trials", 9, "--set", "size=24", "--set", "frames=3"],
    "popout": ["--sweep", "contrast=12,14", "--trials", 4, "--iterations", 2],
    "contour": ["--sweep", "length=2,4", "--sweep", "wiring=recurrent,additive", "--trials", 9, "--iterations", 20],
}


def table(bipole, experiment, folder, *options):
    bipole("trials", experiment, "--backend", bipole.backend, "-o", folder, *options)
    return (bipole.folder / folder / "trials.csv").read_bytes()


@pytest.mark.parametrize("experiment", SMALL)
def test_trials_are_byte_equal_for_any_threads_and_batch_and_differ_by_seed(bipole, experiment):
    first, *others = (
        table(bipole, experiment, f"{threads}-{batch}", *SMALL[experiment], "--threads", threads, "--batch", batch)
        for threads, batch in ((1, 1), (2, 4), (3, 2))
    )
    assert others == [first, first]
    assert table(bipole, experiment, "seed", *SMALL[experiment], "--seed", 3) != first


@pytest.mark.parametrize("experiment", ["coherence", "contour"])
def test_every_back_end_makes_the_same_choices(each_backend, bipole, experiment):
    found, wanted = (
        np.genfromtxt(table(program, experiment, name, *SMALL[experiment]).splitlines(), delimiter=",", skip_header=1)
        for program, name in ((each_backend, "a"), (bipole, "b"))
    )
    assert found == pytest.approx(wanted, rel=1e-5, nan_ok=True)


def test_two_ranks_give_the_same_table(bipole, tmp_path):
    if shutil.which("mpirun") is None:
        pytest.skip("mpirun is not installed")
    command = [
        "mpirun",
        "--allow-run-as-root",
        "--oversubscribe",
        "-n",
        2,
        BUILD / "bipole",
        "trials",
        "figure-ground",
        *SMALL["figure-ground"],
        "--batch",
        2,
        "--backend",
        "cpu",
        "-o",
        "two",
    ]
    done = subprocess.run(list(map(str, command)), cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and "2 ranks" in done.stderr, done.stderr
    assert (tmp_path / "two/trials.csv").read_bytes() == table(bipole, "figure-ground", "one", *SMALL["figure-ground"])
    refused = subprocess.run(
        [*map(str, command), "--seed", "1"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert refused.returncode == 2 and "seed" in refused.stderr


def test_a_killed_run_resumes_and_another_command_is_refused(bipole, tmp_path):
    options = ["--trials", "1500", "--batch", "20"]
    path = tmp_path / "killed/trials.csv"
    process = subprocess.Popen(
        [BUILD / "bipole", "trials", "coherence", "--backend", "cpu", *options, "-o", "killed"], cwd=tmp_path
    )
    while (not path.exists() or path.stat().st_size < 2000) and process.poll() is None:
        time.sleep(0.002)
    process.kill()
    process.wait()
    assert not json.loads((tmp_path / "killed/run.json").read_text())["complete"]
    path.write_bytes(path.read_bytes()[:-3])
    for change, words in (["--set", "eta=0.9"], "'eta' is 0.93, not 0.9"), (["--sweep", "coherence=0,1"], "sweep"):
        assert (
            words
            in bipole("trials", "coherence", "--backend", "cpu", *options, *change, "-o", "killed", status=2).stderr
        )
    assert table(bipole, "coherence", "killed", *options) == table(bipole, "coherence", "whole", *options)
    assert (tmp_path / "killed/fit.json").read_text() == (tmp_path / "whole/fit.json").read_text()


def test_an_ensemble_gives_fits_and_plots(bipole, tmp_path):
    result = bipole.json(
        "trials",
        "coherence",
        "--sweep",
        "coherence=0,0.064,0.128,0.2,0.3",
        "--sweep",
        "eta=0.85,0.95",
        "--trials",
        200,
        "-o",
        "out",
    )
    assert [curve["condition"] for curve in result["curves"]] == ["eta=0.85", "eta=0.95"]
    assert [curve["alpha"] for curve in result["curves"]] == pytest.approx([0.21, 0.073], rel=0.2)
    rows = list(csv.DictReader((tmp_path / "out/trials.csv").read_text().splitlines()))
    assert list(rows[0]) == "trial coherence eta response correct rt forced choice evidence.right evidence.left".split()
    assert [int(row["trial"]) for row in rows] == list(range(2000))
    bipole("trials", "figure-ground", *SMALL["figure-ground"], "-o", "timed")
    for name in "out/curve.svg", "timed/rt.svg":
        assert ElementTree.parse(tmp_path / name).findall(".//{*}circle")


@pytest.mark.parametrize(
    "options, words",
    [
        (["--sweep", "coherance=0,1"], "'coherence'"),
        (["--sweep", "coherence=0,12.8"], "0 to 1"),
        (["--sweep", "coherence"], "KEY=A,B,C"),
        (["--trials", "0"], "--trials"),
        (["--function", "probit"], "gauss"),
        (["--max-memory", "1K"], "needs"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(bipole, tmp_path, options, words):
    assert words in bipole("trials", "coherence", *options, "-o", "out", status=2).stderr
    assert not (tmp_path / "out").exists()


def share_correct(bipole, experiment, *settings, trials):
    options = [word for setting in settings for word in ("--set", setting)]
    rows = csv.DictReader(table(bipole, experiment, "out", *options, "--trials", trials).decode().splitlines())
    return statistics.mean(row["choice"] == "1" for row in rows)


@pytest.mark.parametrize(
    "experiment, settings, trials",
    [
        ("coherence", "coherence=0 dots=10", 3000),
        ("coherence", "coherence=0 dots=10 eta=2", 3000),
        ("coherence", "coherence=0 dots=1 noise=0 eta=1", 3000),
        ("contour", "length=10 jitter=180 steps=20", 3000),
        ("layers", "layers=3 density=0 size=8 frames=2 observer_noise=0", 300),
    ],
)
def test_without_a_signal_the_observer_is_at_chance(bipole, experiment, settings, trials):
    assert share_correct(bipole, experiment, *settings.split(), trials=trials) == pytest.approx(
        0.5, abs=1.65 / trials**0.5
    )


def test_trials_with_no_choice_are_counted_apart(bipole, tmp_path):
    options = ["trials", "figure-ground", "--preset", "fast", "--sweep", "coherence=0.9,1", "--trials", 4]
    result = bipole.json(*options, "--set", "lip.steps=2700", "-o", "out")
    undecided = [row["choice"] for row in csv.DictReader((tmp_path / "out/trials.csv").open())].count("0")
    assert (
        0 < result["undecided"] == undecided < 8 and f"{undecided} of 8 trials ended with no" in result["warnings"][0]
    )
    assert "every answer is correct" in result["warnings"][1]
    tied = "lip.gain=0", "lip.noise=0", "start_noise=0", "lip.commit=1"
    assert bipole.json(*options, *(f"--set={setting}" for setting in tied), "-o", "tied")["undecided"] == 8


def test_a_parameter_file_fixes_the_key_of_the_usual_sweep(bipole, tmp_path):
    (tmp_path / "mine.toml").write_text("coherence = 0.128\n")
    from_file = table(bipole, "coherence", "file", "--params", "mine.toml", "--trials", 5)
    assert from_file == table(bipole, "coherence", "set", "--set", "coherence=0.128", "--trials", 5)
    assert from_file.startswith(b"trial,response,")


def test_the_library_of_another_mpi_is_refused(bipole, tmp_path):
    if shutil.which("mpirun") is None:
        pytest.skip("mpirun is not installed")
    launched = os.environ | {"PMI_RANK": "0", "PMI_SIZE": "2"}
    said = bipole("trials", "coherence", "-o", "out", env=launched, status=2).stderr
    assert "does not belong to this launcher" in said and not (tmp_path / "out").exists()


def test_tasks_of_srun_without_mpi_are_told_how_to_share(bipole, tmp_path):
    slurm = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "1"}
    command = "trials", "coherence", "--trials", 2, "-o", "out"
    assert "warning: srun started 2 tasks" in bipole(*command, env=slurm).stderr
    folder = os.open(tmp_path / "out/.bipole-lock", os.O_RDWR | os.O_CREAT)
    fcntl.flock(folder, fcntl.LOCK_EX)
    assert "use srun --mpi=pmix, or mpirun" in bipole(*command, env=slurm, status=2).stderr.splitlines()[-1]
    os.close(folder)


def test_an_unstable_step_stops_the_trials(bipole):
    assert "v1 diverged at step 1 " in bipole("trials", "contour", "--set", "dt=50", "-o", "out", status=1).stderr
