"""Installation, and the direction of the includes."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from helpers import BUILD

ROOT = Path(__file__).parents[2]
# Each folder may include itself, the public headers, and the folders before it.
LAYERS = "bipole runtime io language graph passes models experiments run bench cli".split()
BELOW = {part: LAYERS[:place] for place, part in enumerate(LAYERS)}
BELOW |= {"kernels": ["runtime"], "python": LAYERS[: LAYERS.index("bench")]}
plain_build = pytest.mark.skipif(
    "BIPOLE_SANITIZE:BOOL=ON" in (BUILD / "CMakeCache.txt").read_text(),
    reason="a sanitized build is not for installing",
)


def call(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("part", BELOW)
def test_includes_point_one_way(part):
    folder = ROOT / {"bipole": "include/bipole", "kernels": "kernels"}.get(part, f"src/{part}")
    included = {name for path in folder.rglob("*.*") for name in re.findall(r'#include "(\w+)/', path.read_text())}
    assert included and included <= {part, "bipole", *BELOW[part]}


@plain_build
def test_an_installed_library_is_found_by_cmake(tmp_path):
    call("cmake", "--install", BUILD, "--prefix", tmp_path / "prefix")
    call("cmake", "-S", ROOT / "examples", "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix")
    call("cmake", "--build", tmp_path / "build")
    assert call(tmp_path / "build/two_areas", "cpu") == call(BUILD / "tests/two_areas", "cpu")
    assert "video, fast, paper" in call(tmp_path / "prefix/bin/bipole", "info")


@plain_build
def test_the_debian_package_holds_the_command_and_names_its_libraries(tmp_path):
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("*.deb")
    assert "libavcodec" in call("dpkg-deb", "--field", package, "Depends")
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    assert "v1.gain = 500" in call(tmp_path / "root/usr/bin/bipole", "params", "motion", "--preset", "paper")


@pytest.mark.parametrize(
    "gpus, said",
    [("3.5", "(sm_35); an older toolkit may: this build is CPU-only"), ("3.5\n8.6", "for architectures 86")],
)
def test_a_gpu_that_the_toolkit_does_not_know_is_left_out(tmp_path, gpus, said):
    if not (BUILD / "tests/translated").exists():
        pytest.skip("nvcc was not found")
    (tmp_path / "nvidia-smi").write_text(f"#!/bin/sh\necho '{gpus}'\n")
    (tmp_path / "nvidia-smi").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    command = "cmake", "-S", ROOT, "-B", tmp_path / "build", "-DBIPOLE_MPI=OFF"
    assert said in subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout


def test_missing_libraries_get_one_line_that_installs_them(tmp_path):
    environment = os.environ | {"PKG_CONFIG_LIBDIR": str(tmp_path), "PKG_CONFIG_PATH": ""}
    with pytest.raises(subprocess.CalledProcessError) as failed:
        call("cmake", "-S", ROOT, "-B", tmp_path, env=environment)
    assert "sudo apt-get install libhwy-dev libnlopt-dev libavformat-dev" in failed.value.stderr
