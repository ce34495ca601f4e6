"""The `bipole` command of an installed package."""

import os
import signal
import sys
from pathlib import Path

from ._libraries import advice, missing_libraries


def main() -> None:
    """Becomes the compiled program."""
    program = Path(__file__).with_name("bin") / "bipole"
    if missing := missing_libraries(program):
        sys.exit(advice(missing))
    # Python ignores this signal, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(program, ["bipole", *sys.argv[1:]])


if __name__ == "__main__":
    main()
