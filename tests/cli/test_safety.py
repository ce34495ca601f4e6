"""Nothing of the user's is lost, and work that is cut off can go on."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import BUILD, Run, encode, playable_frames, sliding_texture
from model_files import model_text, write
from PIL import Image

COUNTS = "level,correct,total\n1,22,40\n2,30,40\n3,36,40\n4,40,40\n"
TRIALS = "trials", "coherence", "--trials", 2


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextmanager
def started(folder, *arguments, until, program=BUILD / "bipole", **options):
    """The command, once the file `until` exists."""
    command = [program, *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            while not (folder / until).exists():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.002)
            yield process
        finally:
            process.kill()


@pytest.fixture
def clip(tmp_path):
    np.save(tmp_path / "clip.npy", sliding_texture(4))
    np.save(tmp_path / "long.npy", np.tile(sliding_texture(96, 96, 96), (200, 1, 1)))


def test_force_removes_only_what_the_earlier_run_wrote(bipole, tmp_path, clip):
    mine = ["trials.csv", "report.html", "traces.csv", "v1/000000.npy", "flow/000007.flo", "flow/notes.txt"]
    bipole("run", "motion", "clip.npy", "--save", "flow,mt,preview", "-o", "lab")
    for name in mine:
        (tmp_path / "lab" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "lab" / name).write_text("mine")
    bipole("run", "motion", "clip.npy", "--save", "none", "-o", "lab", "--force")
    assert contents(tmp_path / "lab").keys() == {*mine, "run.json"}


@pytest.mark.parametrize(
    "command, name",
    [
        (["run", "motion", "clip.npy"], "preview.png"),
        (["run", "motion", "clip.npy"], "run.json"),
        (["run", "motion", "clip.npy", "--save", "flow"], "flow/000001.flo"),
        (TRIALS, "trials.csv"),
        (["reproduce", "contour", "--quick"], "report.html"),
        (["stimulus", "dots"], "000001.png"),
    ],
)
def test_not_even_force_replaces_a_file_of_the_users(bipole, tmp_path, clip, command, name):
    (tmp_path / "lab" / name).parent.mkdir(parents=True)
    (tmp_path / "lab" / name).write_text("{}")
    assert name in bipole(*command, "-o", "lab", "--force", status=2).stderr
    assert contents(tmp_path / "lab") == {name: b"{}"}


def test_an_edited_record_cannot_reach_out_of_its_folder(bipole, tmp_path, clip):
    record = bipole.json("run", "motion", "clip.npy", "-o", "out")
    record["files"]["names"] += ["../clip.npy", str(tmp_path / "long.npy")]
    (tmp_path / "out/run.json").write_text(json.dumps(record))
    bipole(*TRIALS, "-o", "out", "--force")
    assert (tmp_path / "clip.npy").exists() and (tmp_path / "long.npy").exists()
    assert not (tmp_path / "out/preview.mp4").exists()


def test_no_output_overwrites_an_input(bipole, tmp_path, clip):
    bipole("run", "motion", "clip.npy", "-o", "out")
    (tmp_path / "link.mp4").symlink_to("out/preview.mp4")
    before = contents(tmp_path / "out")
    for source in "out/preview.mp4", "link.mp4", "out":
        assert "is an input" in bipole("run", "contour", source, "-o", "out", "--force", status=2).stderr
    assert contents(tmp_path / "out") == before
    for name in "data.csv", "data.svg":
        (tmp_path / name).write_text(COUNTS)
        assert "is the input" in bipole("fit", name, "--plot", f"./{name}", status=2).stderr
    for command in ["fit", "data.svg"], ["bench", "--filter", "gaussian/1"]:
        assert ".svg" in bipole(*command, "--plot", "data.csv", status=2).stderr
    assert (tmp_path / "data.csv").read_text() == (tmp_path / "data.svg").read_text() == COUNTS


def test_a_folder_in_use_is_refused(bipole, tmp_path, clip):
    with started(tmp_path, "run", "motion", "long.npy", "-o", "out", until="out/run.json") as process:
        process.send_signal(signal.SIGSTOP)
        for command in ["run", "motion", "clip.npy"], TRIALS, ["reproduce", "contour"], ["stimulus", "dots"]:
            assert "in use" in bipole(*command, "-o", "out", "--force", status=2).stderr


def test_a_hang_up_keeps_the_finished_frames_unless_it_is_ignored(tmp_path, clip):
    command = "run", "motion", "long.npy", "--save", "flow,preview", "-o"

    def heed():  # the tests themselves may run under nohup
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    with started(tmp_path, *command, "out", until="out/flow/000003.flo", preexec_fn=heed) as process:
        process.stderr.close()
        process.send_signal(signal.SIGHUP)
        assert process.wait() == 130
    run = Run(tmp_path / "out", "")
    assert 4 <= run.record["results"] == len(run.flows) == playable_frames(run.folder / "preview.mp4")

    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    with started(tmp_path, *command, "on", "--frames", ":60", until="on/run.json", preexec_fn=nohup) as process:
        process.send_signal(signal.SIGHUP)
        assert process.wait() == 0


def test_force_removes_the_temporary_files_of_a_killed_run(bipole, tmp_path, clip):
    with started(
        tmp_path, "run", "motion", "long.npy", "--save", "flow,preview", "-o", "out", until="out/flow/000003.flo"
    ):
        pass
    (tmp_path / "out/flow/.009999.flo.part").write_text("half")
    assert (tmp_path / "out/.preview.mp4.part").exists()
    bipole("run", "motion", "clip.npy", "--save", "none", "-o", "out", "--force")
    assert os.listdir(tmp_path / "out") == ["run.json"]


@pytest.mark.parametrize(
    "command",
    [
        ["run", "contour", "wide.npy", "--iterations", 10000, "--set", "rf=3", "--set", "reach=16", "--threads", 1],
        ["trials", "figure-ground", "--set", "steps=100000", "--trials", 50, "--batch", 50, "--threads", 1],
        ["reproduce", "figure-ground", "--set", "steps=100000", "--threads", 1],
    ],
    ids=lambda command: command[0],
)
def test_ctrl_c_does_not_wait_for_a_long_step(tmp_path, command):
    """Each of these steps takes minutes."""
    np.save(tmp_path / "wide.npy", sliding_texture(1, 900, 900))
    with started(tmp_path, *command, "-o", "out", until="out/run.json") as process:
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=20) == 130
    record = Run(tmp_path / "out", "").record
    assert not record["complete"] and (command[0] != "run" or "interrupted" in record["error"])


def test_ctrl_c_ends_a_command_that_waits_for_its_input(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with started(tmp_path, "fit", "pipe", until="pipe") as process, open(tmp_path / "pipe", "w"):
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=20) == 130


def cut_off(bipole, *command, how=signal.SIGKILL):
    """Stops the run after its first checkpoint. Holding it still lets the time for one pass on any machine."""
    with started(bipole.folder, *command, "-o", "out", until="out/run.json", program=bipole.program) as process:
        turn = 0.001  # a fast machine needs only some tens of ms for the whole run
        process.send_signal(signal.SIGSTOP)
        while not (bipole.folder / "out/checkpoint.bin").exists():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.3)
            process.send_signal(signal.SIGCONT)
            time.sleep(turn)
            process.send_signal(signal.SIGSTOP)
            turn *= 1.4
        process.send_signal(how)
        process.send_signal(signal.SIGCONT)
        process.wait()
    assert not Run(bipole.folder / "out", "").record["complete"]


def assert_resumes(bipole, command, how=signal.SIGKILL):
    cut_off(bipole, *command, how=how)
    messages = bipole(*command, "-o", "out", "--resume").stderr
    assert "resuming at frame" in messages and "resuming at frame 2\n" not in messages
    whole = bipole.json(*command, "-o", "whole")
    found, wanted = contents(bipole.folder / "out"), contents(bipole.folder / "whole")
    assert found.keys() == wanted.keys()
    assert all(found[name] == wanted[name] for name in wanted if name.endswith((".npy", ".flo", ".csv")))
    record = Run(bipole.folder / "out", "").record
    assert record["complete"] and (record["frames"], record["results"]) == (whole["frames"], whole["results"])
    assert playable_frames(bipole.folder / "out/preview.mp4") == record["results"]


@pytest.mark.parametrize(
    "model, options",
    [
        ("motion", "--save flow,mt,preview"),
        ("motion", "--preset fast --save flow,confidence,preview"),
        ("motion", "--preset paper --set radius=2 --save flow,mt,preview"),
        ("transparency", "--save mt,preview"),
        ("contour", "--preset video-flow --save v1,preview"),
        ("contour", "--save v1,motion,preview"),
        ("model.toml", "--save u,preview"),
        ("model.toml", "--save rows,preview"),
        ("segment", "--save objects,figure,preview"),
    ],
)
def test_a_killed_run_resumes_to_the_same_bytes(bipole, tmp_path, model, options):
    rng = np.random.default_rng(0)
    frames = sliding_texture(200, 32, 40) + rng.integers(0, 9, (200, 32, 40), np.uint8)
    encode(frames, tmp_path / "clip.mkv", "-c:v", "ffv1")
    loop = "du/dt = (sum(mt.flow, over=component) + previous(input) - u + noise()) / 50"
    outputs = {"u": "u", "rows": "stack(row, mean(u, over=space), over=column)"}
    tables = '[use]\nmt = { model = "motion" }\n[axes]\nrow = { size = 3 }\ncolumn = { size = 2, label = "row, mean" }'
    write(bipole, model_text(outputs, start="u = 9", loop=loop, head='tables = "rows"', tables=tables))
    command = ["run", model, "clip.mkv", "--frames", "2:", "--backend", "cpu", *options.split()]
    assert_resumes(bipole, command, signal.SIGINT if model == "contour" else signal.SIGKILL)


def test_resume_refuses_another_run_and_leaves_a_finished_one(bipole, tmp_path):
    np.save(tmp_path / "clip.npy", sliding_texture(200))
    command = ["run", "motion", "clip.npy", "--save", "flow"]
    cut_off(bipole, *command)
    for change, words in (
        (["--no-feedback"], "'feedback'"),
        (["--frames", ":150"], "end_frame"),
        (["--bits", 8], "bits"),
    ):
        assert words in bipole(*command, *change, "-o", "out", "--resume", status=2).stderr
    np.save(tmp_path / "clip.npy", sliding_texture(200, seed=1))
    assert "other frames" in bipole(*command, "-o", "out", "--resume", status=2).stderr
    np.save(tmp_path / "clip.npy", sliding_texture(200))
    (tmp_path / "out/flow/000000.flo").unlink()
    assert "resuming at frame 0" in bipole(*command, "-o", "out", "--resume").stderr
    assert len(os.listdir(tmp_path / "out/flow")) == 199
    before = contents(tmp_path / "out")
    assert "complete already" in bipole(*command, "-o", "out", "--resume").stderr
    assert contents(tmp_path / "out") == before


def test_a_film_that_cannot_be_written_fails_the_run(bipole, tmp_path, clip):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/.preview.mp4.part").symlink_to("/dev/full")
    assert "cannot write out/preview.mp4" in bipole("run", "motion", "clip.npy", "-o", "out", status=1).stderr
    assert not Run(tmp_path / "out", "").record["complete"]


@pytest.mark.parametrize("name", ["huge.png", "huge.tif", "huge.jpg", "huge.npy"])
def test_the_memory_cap_is_checked_before_decoding(tmp_path, name):
    black = np.zeros((6000, 6000), np.uint8)
    np.save(tmp_path / name, black) if name.endswith("npy") else Image.fromarray(black).save(tmp_path / name)
    command = [BUILD / "bipole", "run", "contour", name, "--max-memory", "200M", "-o", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "decoding a frame of 6000x6000 needs" in done.stderr and "200 MB" in done.stderr


def test_a_name_that_is_not_utf8_stays_text_in_a_plot(bipole, tmp_path):
    name = os.fsdecode(b"M\xfcller \xc3\xa9 \xed\xa0\x80<.csv")
    (tmp_path / name).write_text(COUNTS)
    bipole("fit", name, "--plot", "plot.svg")
    assert "M\ufffdller é \ufffd\ufffd\ufffd<.csv" in ElementTree.parse(tmp_path / "plot.svg").getroot().itertext()


def test_help_gives_the_flows_convention(bipole):
    assert "forward, in input pixels a frame, with x to the right and y down" in bipole("run", "--help").stdout
