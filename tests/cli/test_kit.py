"""The GPU kit's steps, with this build's programs in the place of the kit's."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import BUILD, encode, sliding_texture

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "kit"))

from steps import __main__ as driver  # noqa: E402
from steps import profiles  # noqa: E402


@pytest.fixture
def kit(tmp_path):
    folder = tmp_path / "a kit"
    shutil.copytree(ROOT / "kit", folder)
    (folder / "bin").mkdir()
    (folder / "bin/bipole").symlink_to(BUILD / "bipole")
    return folder


def run(kit, *arguments, status):
    environment = os.environ | {"PYTHON": sys.executable, "CUDA_VISIBLE_DEVICES": ""}
    command = ["bash", kit / "run.sh", "results", *arguments]
    done = subprocess.run(command, cwd=kit.parent, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_limits_add_up_to_under_nine_minutes():
    # A step that hangs is given a second more to end.
    assert driver.INFO_SECONDS + sum(seconds + 1 for _, seconds in driver.STEPS.values()) < 9 * 60


def test_with_no_gpu_it_says_why_and_runs_nothing(kit, bipole):
    said = run(kit, status=1)
    assert "FAILS: there is no usable GPU: " in said and "| table |" not in said


def test_a_users_clip_goes_to_its_previews_and_earlier_results_stay(kit, tmp_path):
    encode(sliding_texture(5), tmp_path / "my | clip.mp4")
    options = "clip", "--backend", "cpu", "--clip", "my | clip.mp4", "--limit", "200"
    assert "motion, my \\| clip.mp4 | 5 frames" in run(kit, *options, status=0)
    assert {"motion.mp4", "segment.mp4", "summary.md", "log.txt"} == set(os.listdir(tmp_path / "results"))
    assert "earlier run" in run(kit, *options, status=2)


def test_a_step_that_hangs_is_ended_with_its_children_and_the_next_runs(kit, tmp_path):
    (kit / "bin/bipole").unlink()
    (kit / "bin/bipole").write_text(
        f"""#!/bin/sh
        case $1 in
          run) sleep 200 & echo $! > child; wait;;
          trials) echo broken >&2; exit 3;;
          *) exec {BUILD}/bipole "$@";;
        esac"""
    )
    (kit / "bin/bipole").chmod(0o755)
    said = run(kit, "clip", "trials", "--backend", "cpu", "--limit", "3", status=1)
    assert "FAILS: it passed the step's time limit" in said and "dots | FAILS: status 3: broken" in said
    child = Path("/proc", (tmp_path / "child").read_text().strip(), "stat")
    time.sleep(0.1)
    assert not child.exists() or child.read_text().split()[2] == "Z"


def test_a_table_that_skips_its_cases_fails(kit):
    (kit / "bin/table").symlink_to(BUILD / "tests/bipole_tests")
    said = run(kit, "table", "--backend", "cpu", "--limit", "200", status=1)
    assert "float64 | FAILS" in said and "BIPOLE_FAIL_SKIPS is set" in (kit.parent / "results/log.txt").read_text()


@pytest.mark.parametrize(
    "arguments, cause", [(["tabel"], "no step 'tabel'"), (["--clip", "no.mp4"], "no.mp4"), (["--limit", "0"], "limit")]
)
def test_a_mistake_is_named_before_anything_runs(kit, arguments, cause):
    assert cause in run(kit, *arguments, status=2)
    assert not (kit.parent / "results").exists()


def test_the_hottest_kernel_is_weighted_by_time():
    metrics = [profiles.TIME, *profiles.SHARES.values()]
    rows = [
        ["ID", "Kernel Name", *metrics],
        ["", "", "ns", "%", "%", "%"],
        ["0", "void bipole::cuda::tile_kernel<bipole::cuda::FilterTile>(T1)", "1,000", "10", "80", "50"],
        ["1", "region_1", "3,500", "1", "1", "1"],
        ["2", "void bipole::cuda::tile_kernel<bipole::cuda::FilterTile>(T1)", "3,000", "50", "40", "50"],
    ]
    report = "==PROF== Connected\n" + "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)
    assert profiles.hottest(report) == "tile_kernel<FilterTile> takes 53%: arithmetic 40%, memory 50%, occupancy 50%"
