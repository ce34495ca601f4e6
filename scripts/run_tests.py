"""Runs every test program of a build and closes with one count of passed, failed and skipped tests."""

import os
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

# A third of the Python tests' time, so it runs beside the rest.
REPLICATION = "tests/cli/test_reproduce.py"


def sanitized_python() -> dict[str, str]:
    """An interpreter that is to load a sanitized module must start with the sanitizer. It never frees all."""
    names = "libasan.so", "libstdc++.so"
    paths = [subprocess.check_output(["c++", f"-print-file-name={name}"], text=True).strip() for name in names]
    return {"LD_PRELOAD": " ".join(paths), "ASAN_OPTIONS": "detect_leaks=0:verify_asan_link_order=0"}


def run(name: str, command: list[str], report: Path, build: Path) -> Counter[str]:
    report.unlink(missing_ok=True)
    environment = os.environ | {"BIPOLE_BUILD": str(build), "RC_PARAMS": "seed=1 max_success=50"}
    if report.stem == "translated":
        environment["BIPOLE_EMULATOR_PTX"] = "1"
    environment["PYTHONPATH"] = str(build / "python")
    if command[0] == sys.executable and "BIPOLE_SANITIZE:BOOL=ON" in (build / "CMakeCache.txt").read_text():
        environment |= sanitized_python()
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    counts: Counter[str] = Counter()
    reasons: set[str] = set()
    for case in ElementTree.parse(report).iter("testcase") if report.exists() else ():
        skip = case.find("skipped")
        if skip is not None:
            reasons.add(skip.get("message", "").strip().rpartition("\n")[2])
        broken = case.find("failure") is not None or case.find("error") is not None
        counts["failed" if broken else "passed" if skip is None else "skipped"] += 1
    if done.returncode != 0:
        print(done.stdout[-20000:])
        counts["failed"] = max(1, counts["failed"])
    print(f"{name} ({', '.join(f'{kind}: {count}' for kind, count in counts.items())})", flush=True)
    for reason in sorted(reasons):
        print(f"  skipped: {reason}")
    return counts


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    tests = build / "tests"
    jobs = [
        (name, [sys.executable, "-m", "pytest", selection, f"--junitxml={report}"], report)
        for name, selection, report in (
            ("command line and Python", f"--ignore={REPLICATION}", tests / "cli.xml"),
            ("the papers' claims", REPLICATION, tests / "replication.xml"),
        )
    ]
    total: Counter[str] = Counter()
    for name, program, only, needed, cause in (
        ("CPU and GPU", "bipole_tests", "*", "bipole_tests", "it was not built"),
        ("emulated CUDA", "emulated_tests", "-*Cpu*/*:*/Cpu*", "emulated_tests", "it was not built"),
        ("nvcc's code, emulated", "emulated_tests", "*Operations.Cuda*", "translated", "nvcc was not found"),
    ):
        report = tests / f"{needed}.xml"
        if not (tests / needed).exists():
            print(f"{name}\n  skipped: {cause}")
            total["skipped" if needed == "translated" else "failed"] += 1
            continue
        options = ["--gtest_brief=1", f"--gtest_filter={only}", f"--gtest_output=xml:{report}"]
        jobs.append((name, [str(tests / program), *options], report))
    with ThreadPoolExecutor(2) as pool:
        total = sum(pool.map(lambda job: run(job[0], job[1], job[2], build), jobs), total)
    print(f"{total['passed']} passed, {total['failed']} failed, {total['skipped']} skipped")
    return 1 if total["failed"] or (total["skipped"] and os.environ.get("BIPOLE_FAIL_SKIPS") == "1") else 0


if __name__ == "__main__":
    sys.exit(main())
