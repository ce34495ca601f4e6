"""Turns the kernels of a PTX file into C++ functions that the emulator can launch.

Usage: translate.py IN.ptx OUT.cpp
"""

import math
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from instructions import TYPES, Instruction, UnknownInstructionError, identifier

ENTRY = re.compile(r"\.entry (\w+)\((.*?)\)([^{]*)\{(.*?)\n\}\n", re.DOTALL)
STATEMENT = re.compile(r"\s*(\$\w+:|\{|\}|[^;]+;)")
MOST_THREADS = 1024


@dataclass
class Stretch:
    """Instructions that always run together."""

    instructions: int = 0
    arithmetic: int = 0


def declare_registers(kind: str, names: str) -> str:
    declared = []
    for name in names.split(","):
        stem, _, count = name.strip(" >").partition("<")
        declared += [f"{stem}{index}" for index in range(int(count))] if count else [stem]
    return f"{TYPES[kind]} {', '.join(map(identifier, declared))};"


def address_of(name: str) -> str:
    return f"reinterpret_cast<std::uint64_t>({name})"


def translate_body(body: str, symbols: dict[str, str]) -> tuple[list[str], list[Stretch]]:
    lines: list[str] = []
    stretches: list[Stretch] = []
    starts_stretch = True
    for site, found in enumerate(STATEMENT.findall(body)):
        text = " ".join(found.rstrip(";").split())
        if text in ("{", "}"):
            lines.append(text)
        elif text.endswith(":"):
            lines.append(f"{identifier(text[:-1])}:;")
            starts_stretch = True
        elif registers := re.fullmatch(r"\.reg \.(\w+) (.*)", text):
            lines.append(declare_registers(registers[1], registers[2]))
        elif array := re.fullmatch(r"\.local \.align (\d+) \.b8 (\w+)\[(\d+)\]", text):
            lines.append(f"alignas({array[1]}) char {array[2]}[{array[3]}];")
            symbols[array[2]] = address_of(array[2])
        elif not text.startswith(".pragma"):
            if starts_stretch:
                lines.append(f"ptx::visit({len(stretches)});")
                stretches.append(Stretch())
            instruction = Instruction(text, symbols, site)
            lines.append(instruction.to_cpp())
            stretches[-1].instructions += not instruction.is_free
            stretches[-1].arithmetic += instruction.is_arithmetic
            starts_stretch = instruction.name in ("bra", "ret")
    return lines, stretches


def translate_kernel(number: int, entry: re.Match[str], symbols: dict[str, str]) -> str:
    mangled, parameters, directives, body = entry.groups()
    names = re.findall(r"\w+_param_\d+", parameters)
    own = {name: address_of(f"parameters[{index}]") for index, name in enumerate(names)}
    lines, stretches = translate_body(body, symbols | own)
    bounds = re.search(r"\.maxntid ([\d, ]+)", directives)
    threads = math.prod(map(int, bounds[1].split(","))) if bounds else MOST_THREADS
    signature = subprocess.run(["c++filt", mangled], capture_output=True, text=True, check=True).stdout.strip()
    counts = ", ".join(f"{{{stretch.instructions}, {stretch.arithmetic}}}" for stretch in stretches)
    kernel = f"{{kernel_{number}, {threads}, {{{counts}}}}}"
    return "\n".join(
        [
            f"static void kernel_{number}(void* const* parameters) {{",
            *lines,
            "}",
            f'static const bool known_{number} = ptx::add("{signature}", {kernel});',
        ]
    )


def translate(ptx: str) -> str:
    ptx = re.sub(r"//.*", "", ptx)
    parts = ['#include "ptx.h"']
    # All our shared memory is the one dynamic array.
    symbols = dict.fromkeys(re.findall(r"\.extern \.shared \.align \d+ \.b8 (\w+)\[\]", ptx), "0")
    for alignment, name, size, values in re.findall(r"\.global \.align (\d+) \.b8 (\w+)\[(\d+)\] = (\{.*?\});", ptx):
        parts.append(f"alignas({alignment}) static std::uint8_t {name}[{size}] = {values};")
        symbols[name] = address_of(name)
    parts += [translate_kernel(number, entry, symbols) for number, entry in enumerate(ENTRY.finditer(ptx))]
    return "\n".join(parts) + "\n"


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    try:
        target.write_text(translate(source.read_text()))
    except UnknownInstructionError as error:
        sys.exit(f"{source}: no rule in instructions.py for: {error}")
