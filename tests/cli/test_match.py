import json
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from experiment_files import write_task
from helpers import BUILD
from scipy import special

LEVELS = [0.02, 0.05, 0.1, 0.2, 0.4]
OPPONENT = """[evidence]
right = "sum(seen * (x >= 4), over=space) / 32 - 0.5"
left = "sum(seen * (x < 4), over=space) / 32 - 0.5"
"""


def write_counts(folder, deviation):
    rows = [f"{level},{round(4000 * special.ndtr(level / deviation / 2**0.5))},4000" for level in LEVELS]
    (folder / "data.csv").write_text("\n".join(["step,correct,total", *rows]))


def match(bipole, free, *options, name="task.toml"):
    return bipole.json(
        "trials", name, "--match", "data.csv", "--free", free, "--backend", bipole.backend, "-o", "out", *options
    )


def test_four_parameters_of_a_race_are_recovered_from_a_simulation_in_numpy(bipole, tmp_path):
    truth = {"observer_noise": 0.2, "bound": 1.5, "urgency": 0.03, "delay_ms": 250}
    random = np.random.default_rng(1)
    rows = ["subject,step,correct,rt", "B,0.02,0,9"]
    for level in LEVELS:
        sums = random.normal(np.array([level, -level]) / 2 + 0.03, 0.2, (20000, 80, 2)).cumsum(1)
        last = np.where((sums.max(2) >= 1.5).any(1), (sums.max(2) >= 1.5).argmax(1), 79)
        correct = 1 - sums[np.arange(len(last)), last].argmax(1)
        rows += [f"A,{level},{hit},{(250 + 10 * (step + 1)) / 1000}" for hit, step in zip(correct, last)]
    (tmp_path / "data.csv").write_text("\n".join(rows))
    start = "step_ms = 10\nobserver_noise = 0.4\nbound = 1\nurgency = 0.05\ndelay_ms = 150"
    write_task(tmp_path, LEVELS, start, OPPONENT, frames=80)
    found = match(bipole, ",".join(truth), "--where", "subject=A", "--hold-out", 0.25)
    assert found["params"] == pytest.approx(truth, rel=0.1) and not found["warnings"]
    assert found["fitted"]["trials"] + found["held_out"]["trials"] == 100000
    assert found["held_out"]["trials"] == pytest.approx(25000, rel=0.03)
    assert found["held_out"]["share_rms"] < 0.015 and found["held_out"]["rt_rms"] < 5
    text = "".join(ElementTree.parse(tmp_path / "out/curve.svg").getroot().itertext())
    assert all(words in text for words in ("model", "held-out trials", "mean reaction time"))
    assert (
        bipole.json("params", "task.toml", "--trials", "--params", "out/best.toml").items() >= found["params"].items()
    )


@pytest.mark.parametrize("start", [0.001, 1, 300])
def test_a_models_own_parameter_is_recovered_from_far_off(bipole, tmp_path, start):
    write_counts(tmp_path, 0.08)
    write_task(tmp_path, LEVELS, f"observer_noise = 0.2\nset = {{ gain = {start} }}")
    assert match(bipole, "gain", "--trials", 10)["params"]["gain"] == pytest.approx(0.2 / 0.08, rel=0.03)


def test_answers_over_a_signed_level_and_a_parameter_that_does_nothing(bipole, tmp_path):
    levels = [-0.2, -0.05, 0.05, 0.2]
    write_task(tmp_path, levels, "observer_noise = 0.3\ndelay_ms = 5", signed=True)
    rows = [
        f"{x},{'Right' if i < 500 * special.ndtr(x / 0.1 / 2**0.5) else 'Left'}" for x in levels for i in range(500)
    ]
    (tmp_path / "data.csv").write_text("\n".join(["step,response", *rows]))
    found = match(bipole, "observer_noise,delay_ms", "--trials", 10)
    assert found["params"]["observer_noise"] == pytest.approx(0.1, rel=0.03) and found["counted"] == "right"
    assert found["warnings"] == ["'delay_ms' is hardly fixed by the data: a large change fits about as well"]


def test_an_experiment_that_is_no_file_takes_the_subjects_levels(bipole, tmp_path):
    few = "--set", "dots=20", "--set", "places_per_dot=2"
    bipole(
        "trials",
        "coherence",
        *few,
        "--set",
        "eta=0.7",
        "--sweep",
        "coherence=0.1,0.3",
        "--trials",
        2000,
        "--seed",
        5,
        "-o",
        "subject",
    )
    shutil.copy(tmp_path / "subject/trials.csv", tmp_path / "data.csv")
    found = match(bipole, "eta", *few, "--trials", 2000, name="coherence")
    assert found["params"]["eta"] == pytest.approx(0.7, abs=0.03)
    assert [point["level"] for point in found["points"]] == [0.1, 0.3]


def test_a_search_resumes_and_is_the_same_on_two_ranks(bipole, tmp_path):
    write_counts(tmp_path, 0.08)
    write_task(tmp_path, LEVELS, "pixel_noise = 0.2")
    command = [
        "trials",
        "task.toml",
        "--match",
        "data.csv",
        "--free",
        "pixel_noise",
        "--backend",
        "cpu",
        "--batch",
        "40",
    ]
    assert "try 1: log-likelihood" in bipole(*command, "-o", "out").stderr
    whole = {name: (tmp_path / "out" / name).read_bytes() for name in ("search.csv", "match.json")}
    (tmp_path / "out/search.csv").write_bytes(whole["search.csv"][:200])
    assert "resuming after" in bipole(*command, "-o", "out").stderr
    assert {name: (tmp_path / "out" / name).read_bytes() for name in whole} == whole
    assert "another run" in bipole("trials", "task.toml", "--backend", "cpu", "-o", "out", status=2).stderr
    assert "another run" in bipole(*command, "--hold-out", 0.5, "-o", "out", status=2).stderr
    if shutil.which("mpirun") is None:
        pytest.skip("mpirun is not installed")
    launch = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2", BUILD / "bipole"]
    subprocess.run([*launch, *command, "-o", "two"], cwd=tmp_path, check=True, timeout=300)
    assert json.loads((tmp_path / "two/match.json").read_text()) == json.loads(whole["match.json"])


@pytest.mark.parametrize(
    "options, words",
    [
        ("--free gian", "the nearest is 'gain'"),
        ("--free iterations", "real numbers"),
        ("--free bound", "--set bound=VALUE"),
        ("--free gain,gain", "twice"),
        ("--free gain,jitter,bound,urgency,delay_ms", "at most 4"),
        ("--free gain --where step=7", "no row is left"),
        ("--free gain", "step=0.02, where the experiment has no stimulus"),
    ],
)
def test_what_cannot_be_matched_is_refused_at_once(bipole, tmp_path, options, words):
    write_counts(tmp_path, 0.08)
    write_task(tmp_path)
    assert words in bipole("trials", "task.toml", "--match", "data.csv", *options.split(), "-o", "out", status=2).stderr
    assert not (tmp_path / "out").exists()
