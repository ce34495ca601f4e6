"""Several clips are several runs."""

import csv
import json
import shutil
import subprocess

import numpy as np
import pytest
from helpers import BUILD, Run, encode, sliding_texture

import bipole as package

VELOCITIES = {"b2": (2, 0), "b10": (-1, 0), "=a": (0, 1)}


@pytest.fixture
def clips(tmp_path):
    (tmp_path / "clips").mkdir()
    for name, velocity in VELOCITIES.items():
        encode(sliding_texture(4, velocity=velocity), tmp_path / f"clips/{name}.mkv", "-c:v", "ffv1")
    return [f"clips/{name}.mkv" for name in VELOCITIES]


def summary(tmp_path):
    return list(csv.DictReader((tmp_path / "out/summary.csv").open()))


def assert_flows(tmp_path):
    for name, velocity in VELOCITIES.items():
        flows = Run(tmp_path / "out" / name, "").flows
        assert len(flows) == 3 and np.median(flows, (0, 1, 2)) == pytest.approx(velocity, abs=0.1)


@pytest.mark.parametrize("form", ["files", "folder", "arrays", "folders"])
def test_each_clip_gets_a_folder_and_a_row(bipole, tmp_path, clips, form):
    (tmp_path / "arrays").mkdir()
    for name, velocity in VELOCITIES.items():
        np.save(tmp_path / f"arrays/{name}.npy", sliding_texture(4, velocity=velocity))
        (tmp_path / name).mkdir()
        encode(sliding_texture(4, velocity=velocity), tmp_path / name / "%d.png")
    inputs = {
        "files": clips,
        "folder": ["clips"],
        "arrays": ["arrays/"],
        "folders": [f"{name}/" for name in VELOCITIES],
    }
    assert bipole.json("run", "motion", *inputs[form], "--save", "flow", "-o", "out")["complete"]
    assert_flows(tmp_path)
    rows = {(row["folder"], row["complete"], row["results"]) for row in summary(tmp_path)}
    assert rows == {(name, "true", "3") for name in ("b2", "b10", "'=a")}


def test_a_bad_clip_stops_no_other_and_the_rest_is_resumed(bipole, tmp_path, clips):
    command = "run", "motion", "clips", "--pattern", "*.mkv", "--save", "flow", "-o", "out"
    whole = (tmp_path / clips[0]).read_bytes()
    (tmp_path / clips[0]).write_bytes(whole[:100])
    assert "1 of 3 clips failed" in bipole(*command, status=2).stderr
    assert [bool(row["error"]) for row in summary(tmp_path)] == [False, True, False]
    assert not json.loads((tmp_path / "out/run.json").read_text())["complete"]
    (tmp_path / clips[0]).write_bytes(whole)
    assert "--resume" in bipole(*command, status=2).stderr
    assert "holds another run" in bipole(*command, "--resume", "--no-feedback", status=2).stderr
    assert bipole(*command, "--resume").stderr.count("complete already") == 2
    assert_flows(tmp_path)
    assert "complete already" not in bipole(*command, "--force").stderr


def test_clips_of_one_name_are_kept_apart(bipole, tmp_path, clips):
    shutil.copytree(tmp_path / "clips", tmp_path / "more")
    shutil.copy(tmp_path / clips[0], tmp_path / "more/b2.webm")
    bipole("run", "motion", clips[0], "more/b2.mkv", "more/b2.webm", "--save", "none", "-o", "out")
    assert [row["folder"] for row in summary(tmp_path)] == ["clips/b2", "more/b2.mkv", "more/b2.webm"]
    assert "given twice" in bipole("run", "motion", clips[0], f"./{clips[0]}", "-o", "none", status=2).stderr


def test_clips_are_joined_only_on_request(bipole, tmp_path, clips):
    assert bipole.json("run", "motion", *clips, "--join", "--save", "none", "-o", "out")["frames"] == 12
    np.save(tmp_path / "one.npy", sliding_texture(1)[0])
    assert "--join" in bipole("run", "motion", "one.npy", clips[0], "-o", "none", status=2).stderr
    paths = [tmp_path / clip for clip in clips]
    with pytest.raises(package.InputError, match="'join': True"):
        list(package.frames(paths))
    assert len(list(package.frames(paths, reading={"join": True}))) == 12


def test_ranks_share_the_clips(tmp_path, clips):
    if shutil.which("mpirun") is None:
        pytest.skip("mpirun is not installed")
    launch = "mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2", BUILD / "bipole"
    arguments = "run", "motion", *clips, "--save", "flow", "-o", "out"
    subprocess.run([*launch, *arguments], cwd=tmp_path, check=True, capture_output=True, timeout=120)
    assert_flows(tmp_path)
    assert [row["input"] for row in summary(tmp_path)] == clips
