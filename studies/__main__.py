"""Holds models to recordings and to observers. Each study ends in a figure and a table of scores."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

import decisions
import modelfest
import mt_speed
import perceived_speed
import v1_context
from lab import Lab, StudyError

STUDIES = {
    "modelfest": modelfest.run,
    "perceived-speed": perceived_speed.run,
    "mt-speed": mt_speed.run,
    "v1-context": v1_context.run,
    "decisions": decisions.run,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python3 studies", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"{', '.join(STUDIES)}; by default all")
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="see docs/validation.md")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="gets NAME.svg and NAME.json")
    parser.add_argument("--bipole", default="bipole", metavar="COMMAND")
    options = parser.parse_intermixed_args()
    for name in options.studies:
        if name not in STUDIES:
            parser.error(f"there is no study '{name}'; they are {', '.join(STUDIES)}")
    for name in options.studies or STUDIES:
        lab = Lab(options.bipole, options.data, options.output / name)
        try:
            scores, figure = STUDIES[name](lab)
        except (StudyError, OSError) as error:
            parser.exit(2, f"{name}: {error}\n")
        figure.savefig(options.output / f"{name}.svg")
        (options.output / f"{name}.json").write_text(json.dumps([asdict(score) for score in scores], indent=2) + "\n")
        print(f"\n{name}", *scores, sep="\n  ", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
