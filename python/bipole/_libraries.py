"""Loads the compiled module, and says how to install the system libraries that it lacks."""

import importlib
import re
import subprocess
from pathlib import Path
from types import ModuleType


def package_of(library: str) -> str:
    """Debian's package for a file such as libavcodec.so.59."""
    name, _, version = library.partition(".so.")
    return name + version


def advice(missing: list[str]) -> str:
    text = f"bipole needs {', '.join(missing)}. On Debian or Ubuntu, install with\n"
    text += f"  sudo apt-get install {' '.join(map(package_of, missing))}\n"
    return text + "If this system has other versions of them, install bipole from its source instead."


def missing_libraries(program: Path) -> list[str]:
    try:
        listing = subprocess.run(["ldd", str(program)], capture_output=True, text=True).stdout
    except OSError:
        return []
    return sorted(set(re.findall(r"(\S+) => not found", listing)))


def load_core() -> ModuleType:
    try:
        return importlib.import_module("._core", __package__)
    except ImportError as error:
        missing = [name for module in Path(__file__).parent.glob("_core*.so") for name in missing_libraries(module)]
        if not missing:
            raise
        raise ImportError(advice(missing)) from error
