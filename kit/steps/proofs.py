"""The steps that show whether the GPU's results are right."""

import json
import os
import sys
from functools import partial

from .runner import KIT, Runner, StepError

PLAIN_LAUNCHES = {"BIPOLE_CUDA_GRAPHS": "0"}


def info(runner: Runner) -> None:
    found = runner.bipole("info")
    backends = found["backends"]
    runner.add(f"bipole {found['version']}", backends["cpu"]["device"])
    if runner.backend == "cuda":
        if not backends["cuda"]["available"]:
            raise StepError(f"there is no usable GPU: {backends['cuda']['reason']}")
        runner.add("GPU", backends["cuda"]["device"])


def run_table(runner: Runner, tool: list[object], variables: dict[str, str]) -> str:
    shards = min(8, len(os.sched_getaffinity(0)))
    reports = [runner.scratch / f"shard{shard}.json" for shard in range(shards)]
    selection = "*Operations.Cuda*" if tool else "*Cuda*"
    shared = variables | {"BIPOLE_FAIL_SKIPS": "1", "GTEST_TOTAL_SHARDS": str(shards)}
    command = [*tool, KIT / "bin/table", f"--gtest_filter={selection}"]
    runner.together(
        [
            ([*command, f"--gtest_output=json:{report}"], shared | {"GTEST_SHARD_INDEX": str(shard)})
            for shard, report in enumerate(reports)
        ]
    )
    suites = [suite for report in reports for suite in json.loads(report.read_text())["testsuites"]]
    count = sum(case["result"] == "COMPLETED" for suite in suites for case in suite["testsuite"])
    if count == 0:
        raise StepError("no case ran")
    return f"{count} cases pass"


def table(runner: Runner) -> None:
    for what, variables in ("every operation against float64", {}), ("the same with plain launches", PLAIN_LAUNCHES):
        with runner.attempt(what) as record:
            record(run_table(runner, [], variables))


def sanitizer(tool: str, runner: Runner) -> None:
    with runner.attempt("every operation") as record:
        # Some calls are expected to fail, as when a request is too large; the program checks every status itself.
        options = ["--tool", tool, "--error-exitcode", "1", "--report-api-errors", "no"]
        record(run_table(runner, ["compute-sanitizer", *options], {}))


memcheck, racecheck = partial(sanitizer, "memcheck"), partial(sanitizer, "racecheck")


def check(runner: Runner) -> None:
    for size in [32] if runner.is_small else [64, 512]:
        with runner.attempt(f"every model against the CPU, size {size}") as record:
            rows = runner.bipole("check", "--backend", "cuda", "--size", size)["rows"]
            record(f"{len(rows)} agree; worst cell {max(row['difference'] for row in rows):.1e}")


def python(runner: Runner) -> None:
    with runner.attempt("tensors in and out") as record:
        record(runner.run(sys.executable, KIT / "tensors.py", runner.backend).strip())
