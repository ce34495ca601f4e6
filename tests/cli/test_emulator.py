"""The operation table, run on the real Gaussian kernel with a planted mistake, must fail."""

import re
import subprocess

import pytest
from helpers import BUILD


@pytest.mark.parametrize(
    "program, symptom",
    [
        ("emulated_tests", None),
        ("mutant_barrier", "evaluates to -?nan"),
        ("mutant_range", "AddressSanitizer: heap-buffer-overflow"),
    ],
)
def test_planted_mistakes_are_caught(program, symptom):
    path = BUILD / "tests" / program
    if not path.exists():
        pytest.skip("Thrust was not found")
    done = subprocess.run([path, "--gtest_filter=*Cuda*/FilterRepeat3by2_67x35x1"], capture_output=True, text=True)
    assert (done.returncode == 0) == (symptom is None)
    assert re.search(symptom or r"PASSED  \] 1 test", done.stdout + done.stderr)
