"""What the compiler and the launch code say of the hot CUDA kernels, as a Markdown table. It needs no GPU.

Usage: cuda_kernels.py BUILD, for a build with the tests and the CUDA Toolkit.
"""

import json
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

# Threads, blocks and kB of shared memory in a multiprocessor; each has 65,536 registers.
MULTIPROCESSORS = {75: (1024, 16, 64), 80: (2048, 32, 164), 86: (1536, 16, 100), 89: (1536, 24, 100)}
NEWER = (2048, 32, 228)
# An operation is hot if it needs this share of a loop, on a GPU that has this many flops for each byte.
HOT_SHARE, BALANCE = 0.1, 25


def output(*command: object, text: str | None = None) -> str:
    return subprocess.run(list(map(str, command)), input=text, capture_output=True, text=True, check=True).stdout


def short_name(signature: str) -> str:
    name = re.sub(r"^void |bipole::|cuda::|op::|\(anonymous namespace\)::|_GLOBAL__N_\w+::| ", "", signature)
    return name.partition("(")[0]


def compiled(build: Path) -> tuple[int, dict[str, tuple[int, int]]]:
    """Compiles the sources again, to hear ptxas: the architecture, and each kernel's registers and spilled bytes."""
    log = ""
    for unit in json.loads((build / "compile_commands.json").read_text()):
        if unit["file"].endswith(".cu"):
            command = [*shlex.split(re.sub(r" -o \S+", " -o /dev/null", unit["command"])), "-Xptxas=-v"]
            log += subprocess.run(command, cwd=unit["directory"], capture_output=True, text=True, check=True).stderr
    pattern = r"entry function '([^']*)' for 'sm_(\d+).*?(\d+) bytes spill stores.*?Used (\d+) registers"
    found = re.findall(pattern, output("c++filt", text=log), re.DOTALL)
    first = found[0][1]
    return int(first), {short_name(name): (int(used), int(lost)) for name, sm, lost, used in found if sm == first}


def occupancy(architecture: int, registers: int, launch: dict[str, int]) -> float:
    threads, blocks, shared = MULTIPROCESSORS.get(architecture, NEWER)
    warps = -(-launch["threads"] // 32)
    by_registers = 4 * (16384 // (32 * -(-registers // 8) * 8)) // warps
    resident = min(blocks, threads // 32 // warps, by_registers, 1024 * shared // max(1, launch["shared"]))
    return resident * warps * 32 / threads


def weight(operation: dict[str, Any]) -> float:
    return max(operation["flops"] / BALANCE, operation["bytes"])


def main(build: Path) -> None:
    architecture, kernels = compiled(build)
    program = build / "tests" / "cuda_launches"
    symbols = re.findall(r"^(\w+) [tTW] (.*)$", output("nm", "-C", program), re.MULTILINE)
    names = {int(address, 16): short_name(signature) for address, signature in symbols}
    print(f"For sm_{architecture}.\n")
    columns = "Model,Operation,GFLOP,MB,Kernel,Launches,Most blocks,Registers,Spills,Shared kB,Occupancy".split(",")
    print(f"| {' | '.join(columns)} |\n{'| --- ' * len(columns)}|")
    for model, operations in json.loads(output(program)).items():
        by_name = defaultdict(list)
        for operation in operations:
            by_name[operation["name"]].append(operation)
        for name, group in by_name.items():
            if sum(map(weight, group)) < HOT_SHARE * sum(map(weight, operations)):
                continue
            flops, size = (sum(operation[key] for operation in group) for key in ("flops", "bytes"))
            head = f"{model} | {name} | {flops / 1e9:.2f} | {size / 1e6:.0f}"
            by_kernel = defaultdict(list)
            for launch in (launch for operation in group for launch in operation["launches"]):
                by_kernel[names[launch["address"]]].append(launch)
            for kernel, launches in by_kernel.items():
                largest = max(launches, key=lambda launch: launch["blocks"] * launch["threads"])
                registers, spills = kernels[kernel]
                print(
                    f"| {head} | `{kernel}` | {len(launches)} | {largest['blocks']} | {registers} | {spills} "
                    f"| {largest['shared'] / 1024:.1f} | {occupancy(architecture, registers, largest):.0%} |"
                )
                head = "| | |"


if __name__ == "__main__":
    main(Path(sys.argv[1]))
