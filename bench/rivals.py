"""bipole beside the same equations in JAX, `torch.compile` and ANNarchy. Compiling is not timed."""

import argparse
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import Bench, report, report_speed
from rival_problems import problems
from rival_process import RivalProcess

LARGEST_DIFFERENCE = 0.01


def compare(ours: tuple[float, Any], forms: list[RivalProcess]) -> dict[str, Any]:
    try:
        measured = [form.measure() for form in forms]
    except ModuleNotFoundError as error:
        return {"skipped": str(error)}
    except RuntimeError as error:
        return {"error": str(error)}
    seconds, result = ours
    difference = np.max([np.linalg.norm(result.ravel() - theirs.ravel()) for _, theirs in measured])
    difference = float(difference / np.linalg.norm(result.ravel()))
    if not difference <= LARGEST_DIFFERENCE:
        return {"error": f"the results differ by {difference:.2g}"}
    return {"ours": seconds, "theirs": min(each for each, _ in measured), "difference": difference}


def comparisons(bench: Bench, compile_seconds: float, words: list[str]) -> Iterator[dict[str, Any]]:
    deadline = time.monotonic() + compile_seconds
    chosen = [problem for problem in problems(bench) if any(word in problem.name for word in words)]
    started = {
        (problem.name, rival.name): [RivalProcess(form, bench) for form in rival.forms]
        for problem in chosen
        for rival in problem.rivals
    }
    processes = [process for forms in started.values() for process in forms]
    try:
        for process in processes:
            process.wait_for_result(deadline)
        for problem in chosen:
            ours = problem.ours(bench)
            for rival in problem.rivals:
                goal = rival.cpu_goal if bench.backend == "cpu" else None
                row = {"problem": problem.name, "rival": rival.name, "goal": goal}
                yield row | compare(ours, started[problem.name, rival.name])
    finally:
        for process in processes:
            process.end()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bipole", type=Path)
    parser.add_argument("backend", choices=["cpu", "cuda"])
    parser.add_argument("folder", type=Path, help="for files that are not kept")
    parser.add_argument("--compile-seconds", type=float, default=1800)
    parser.add_argument("--filter", default="", help="only the work that has one of these words in its name")
    parser.add_argument("--rows", type=Path, help="a file that gets a line of JSON for each comparison, as it ends")
    options = parser.parse_args()
    has_failed = False
    bench = Bench(options.bipole, options.backend, options.folder, measures_peak=False)
    for row in comparisons(bench, options.compile_seconds, options.filter.split(",")):
        if options.rows:
            with options.rows.open("a") as rows:
                print(json.dumps(row), file=rows)
        name = f"{row['problem']}: speed over {row['rival']}"
        if "ours" in row:
            report_speed(name, row["theirs"], row["ours"], row["goal"])
            report("  relative difference of the two results", row["difference"], at_most=LARGEST_DIFFERENCE)
        else:
            print(f"{name}: {'FAILS' if 'error' in row else 'skipped'}: {row.get('error') or row['skipped']}")
        has_failed |= "error" in row
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
