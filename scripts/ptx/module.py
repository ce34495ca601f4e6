"""Stands in for the driver's compiler in the emulator: holds a module to ptxas, and makes a shared library of it.

Usage: module.py PTXAS COMPILER CACHE IN.ptx. It prints the library's path.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from translate import translate

SCRIPTS = Path(__file__).parent
EMULATOR = SCRIPTS.parents[1] / "tests/emulator"
# Products are fused where the PTX says so, and nowhere else.
FLAGS = "-std=c++20 -O0 -w -fPIC -ffp-contract=off".split()


def fingerprint(*files: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:24]


def main(ptxas: str, compiler: str, cache: str, source: str) -> None:
    folder = Path(cache) / fingerprint(*sorted(SCRIPTS.glob("*.py")), EMULATOR / "ptx.h", EMULATOR / "cuda_runtime.h")
    folder.mkdir(parents=True, exist_ok=True)
    library = folder / f"{fingerprint(Path(source))}.so"
    with tempfile.TemporaryDirectory(dir=folder) as scratch:

        def build(target: Path, *command: object, text: str = "") -> None:
            """Tests run side by side, so a file appears only when it is whole."""
            made = Path(scratch) / target.name
            subprocess.run([compiler, *FLAGS, *map(str, command), "-o", made], input=text, text=True, check=True)
            made.rename(target)

        if not (header := folder / "ptx.h.gch").exists():
            build(header, "-x", "c++-header", EMULATOR / "ptx.h")
        if not library.exists():
            subprocess.run([ptxas, "-arch=sm_90", "-O0", "--warning-as-error", source, "-o", os.devnull], check=True)
            build(
                library,
                f"-I{folder}",
                f"-I{EMULATOR}",
                "-shared",
                "-xc++",
                "-",
                text=translate(Path(source).read_text()),
            )
    print(library, end="")


if __name__ == "__main__":
    main(*sys.argv[1:])
