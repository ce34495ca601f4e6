"""Turns each tutorial, and each page of the gallery, into a shell script that does what its reader does.

A block with a title is a file to save or, as a diff, an edit of it. Other sh and python blocks are run. A picture
must have been made by then: the comment <!-- from FILE --> after it names the file that it shows.
"""

import argparse
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
STEP = re.compile(
    r'^```(?P<language>\w+)(?: title="(?P<file>[^"]+)")?\n(?P<text>.*?)^```'
    r"|\]\((?P<image>[^)]+)\)\n<!-- from (?P<source>\S+) -->",
    re.MULTILINE | re.DOTALL,
)


def with_input(command: str, text: str) -> str:
    return f"{command} <<'END_OF_TEXT'\n{text}END_OF_TEXT"


def edit(file: str, diff: str) -> str:
    old, new = ("\n".join(line[1:] for line in diff.splitlines() if line[0] == sign) for sign in "-+")
    code = f"text = open({file!r}).read()\nassert text.count({old!r}) == 1\n"
    return with_input("python3", code + f"open({file!r}, 'w').write(text.replace({old!r}, {new!r}))\n")


def steps(page: Path) -> Iterator[str]:
    for step in STEP.finditer(page.read_text()):
        if step["source"]:
            yield f"test -s {step['source']}"
        elif step["language"] == "diff":
            yield edit(step["file"], step["text"])
        elif step["file"]:
            yield with_input(f"cat > {step['file']}", step["text"])
        elif step["language"] == "python":
            yield with_input("python3", step["text"])
        elif step["language"] == "sh":
            yield step["text"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets NAME/steps.sh for each tutorial")
    parser.add_argument("--pictures", action="store_true", help="run them too, and renew the manual's pictures")
    options = parser.parse_args()
    for page in sorted([*DOCS.glob("tutorials/*.md"), *DOCS.glob("gallery/*.md")]):
        folder = options.folder / page.stem
        folder.mkdir(parents=True)
        (folder / "steps.sh").write_text("\n".join(steps(page)) + "\n")
        if options.pictures:
            subprocess.run(["bash", "-e", "steps.sh"], cwd=folder, check=True)
            for step in STEP.finditer(page.read_text()):
                if step["source"]:
                    shutil.copy(folder / step["source"], page.parent / step["image"])


if __name__ == "__main__":
    main()
