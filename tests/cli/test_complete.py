"""A record says "complete" only of results that are whole, the command's own, and on the disk."""

import json
import os
import shutil
import subprocess
import time

import numpy as np
import pytest
from helpers import BUILD, sliding_texture

TRIALS = "trials", "coherence", "--sweep", "coherence=0.1", "--trials", "8"
MPIRUN = "mpirun", "--allow-run-as-root", "--oversubscribe"
needs_mpi = pytest.mark.skipif(shutil.which("mpirun") is None, reason="mpirun is not installed")
FILE_SYSTEM = r"""
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>
static int pass(long call, const char* name, int file) {
  char link[40], path[999] = {0};
  sprintf(link, "/proc/self/fd/%d", file);
  int fails = readlink(link, path, 998) > 0 && !strcmp(name, getenv("CALL")) && strstr(path, getenv("FILE"));
  int result = syscall(call, file);
  if (fails) errno = EDQUOT;
  return fails ? -1 : result;
}
int fsync(int file) { return pass(SYS_fsync, "sync", file); }
int fdatasync(int file) { return pass(SYS_fdatasync, "sync", file); }
int close(int file) { return pass(SYS_close, "close", file); }
"""


@pytest.fixture(scope="module")
def over_quota(tmp_path_factory):
    """As on NFS, where only a sync or a close tells of it."""
    library = tmp_path_factory.mktemp("quota") / "quota.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", library], input=FILE_SYSTEM.encode(), check=True)
    preloaded = f"{os.environ.get('LD_PRELOAD', '')} {library}"
    return lambda call, file: {"LD_PRELOAD": preloaded, "CALL": call, "FILE": file}


@pytest.mark.parametrize(
    "command, call, file",
    [
        (TRIALS, "sync", "trials.csv"),
        (TRIALS, "close", "trials.csv"),
        (TRIALS, "sync", "fit.json"),
        (("run", "motion", "clip.npy", "--save", "flow"), "sync", "000001.flo"),
        (("run", "motion", "clip.npy"), "sync", "preview.mp4"),
        (("stimulus", "dots"), "sync", "000001.png"),
    ],
)
def test_a_file_that_was_not_stored_fails_the_command(bipole, tmp_path, over_quota, command, call, file):
    np.save(tmp_path / "clip.npy", sliding_texture(4))
    said = bipole(*command, "-o", "out", env=over_quota(call, file), status=1).stderr
    assert "cannot write" in said and file in said
    record = "stimulus.json" if command[0] == "stimulus" else "run.json"
    assert not json.loads((tmp_path / "out" / record).read_text())["complete"]


def test_a_finished_run_is_checked_when_it_is_resumed(bipole, tmp_path):
    frames, result = sliding_texture(5), tmp_path / "out/flow/000002.flo"
    command = "run", "motion", "clip.npy", "--save", "flow", "--resume", "-o", "out"
    np.save(tmp_path / "clip.npy", frames)
    bipole(*command)
    whole = result.read_bytes()
    for damage in result.unlink, lambda: result.write_bytes(whole[:99]):
        damage()
        assert "starts again" in bipole(*command).stderr and result.read_bytes() == whole
    for other in frames[::-1], frames[:4], sliding_texture(6):
        np.save(tmp_path / "clip.npy", other)
        assert "other frames" in bipole(*command, status=2).stderr and result.read_bytes() == whole


def test_a_damaged_checkpoint_or_result_is_computed_again(bipole, tmp_path):
    np.save(tmp_path / "clip.npy", np.random.default_rng(0).random((400, 64, 64), np.float32))
    model = 'format = 1\nloops = 3000\noutputs = ["v"]\nequations.loop = "dv/dt = (input - blur(v, 1)) / 1e5"'
    (tmp_path / "slow.toml").write_text(model)
    command = "run", "slow.toml", "clip.npy", "--save", "v", "--backend", "cpu", "--resume", "-o"

    def first_note(folder, until):
        with subprocess.Popen(
            [BUILD / "bipole", *command, folder], cwd=tmp_path, stderr=subprocess.PIPE, text=True
        ) as run:
            said = until(run)
            run.kill()
        return said

    def checkpoint_is_there(run):
        while run.poll() is None and not (tmp_path / "out/checkpoint.bin").exists():
            time.sleep(0.01)

    first_note("out", checkpoint_is_there)
    stored = (tmp_path / "out/checkpoint.bin").read_bytes()
    for name, file, content in (
        ("a", "checkpoint.bin", stored[:999] + bytes(4) + stored[1003:]),
        ("b", "v/000000.npy", b""),
    ):
        shutil.copytree(tmp_path / "out", tmp_path / name)
        (tmp_path / name / file).write_bytes(content)
    notes = [
        first_note(name, lambda run: next(line for line in run.stderr if "resuming" in line))
        for name in ("out", "a", "b")
    ]
    assert [note.endswith("frame 0\n") for note in notes] == [False, True, True]


@needs_mpi
@pytest.mark.parametrize("other", [("-o", "b"), ("-o", "a", "--seed", "2")])
def test_ranks_with_other_arguments_are_refused(tmp_path, other):
    task = "-n", "1", BUILD / "bipole", *TRIALS
    done = subprocess.run([*MPIRUN, *task, "-o", "a", ":", *task, *other], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "--alone" in done.stderr and not list(tmp_path.iterdir())


@needs_mpi
def test_tasks_can_run_alone(tmp_path):
    task = "-n", "1", BUILD / "bipole", *TRIALS, "--alone", "-o"
    subprocess.run([*MPIRUN, *task, "a", ":", *task, "b"], cwd=tmp_path, check=True, capture_output=True)
    twice = f'for out in c d; do "$0" {" ".join(TRIALS)} -o $out || exit; done'
    subprocess.run(
        [*MPIRUN, "-n", "1", "sh", "-c", twice, BUILD / "bipole"], cwd=tmp_path, check=True, capture_output=True
    )
    assert len({(tmp_path / name / "trials.csv").read_text() for name in "abcd"}) == 1


@needs_mpi
def test_another_open_mpis_launcher_is_noticed(bipole):
    assert "does not belong" in bipole(*TRIALS, "-o", "out", env={"OMPI_COMM_WORLD_SIZE": "2"}, status=2).stderr
