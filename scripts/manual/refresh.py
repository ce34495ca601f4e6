"""Rewrites the parts of the manual that come from the product: equations, diagrams and the two references.

Each lies between a comment that says what it is and <!-- end -->. Drawing a diagram takes Graphviz.
"""

import argparse
import html
import re
import subprocess
import sys
from pathlib import Path

from model_text import ModelText
from references import command_reference, python_reference

DOCS = Path(__file__).parents[2] / "docs"
PART = re.compile(r"(<!-- (equations|diagram|reference) of ([\w-]+):? ?([^\n]*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def to_dot(labels: dict[str, str], links: set[tuple[str, str]]) -> str:
    order = list(labels)
    lines = [
        "digraph model { rankdir=LR; bgcolor=white; nodesep=0.3; ranksep=0.3",
        'node [shape=box, style="rounded,filled", fillcolor="#eef3fa", fontname="sans-serif", fontsize=12]',
    ]
    lines += [f'"{name}" [label=<{label}<br/><i>{name}</i>>]' for name, label in labels.items()]
    for source, target in sorted(links):
        if order.index(source) < order.index(target):
            lines.append(f'"{source}" -> "{target}"')
        else:
            lines.append(f'"{source}" -> "{target}" [style=dashed, color="#c04000", constraint=false]')
    return "\n".join([*lines, "}"])


def links_drawn(picture: Path) -> set[tuple[str, str]]:
    text = html.unescape(picture.read_text()) if picture.exists() else ""
    return set(re.findall(r"<title>(\w+)->(\w+)</title>", text))


class Manual:
    def __init__(self, program: Path, writes: bool) -> None:
        self.program = program
        self.writes = writes
        self.stale: list[Path] = []

    def diagram(self, model: str, boxes: str) -> str:
        labels = dict(re.findall(r"(\w+)=([^;]+)", boxes))
        links = ModelText(model).links(list(labels))
        picture = DOCS / f"images/{model}-diagram.svg"
        if links != links_drawn(picture):
            self.stale.append(picture)
        if self.writes:
            subprocess.run(["dot", "-Tsvg", "-o", picture], input=to_dot(labels, links), text=True, check=True)
        return f"![The stages of the model, with feedback dashed](../images/{picture.name})"

    def part(self, found: re.Match[str]) -> str:
        opening, kind, subject, details, closing = found.groups()
        if kind == "equations":
            model = ModelText(subject)
            text = "\n".join(["```text", *map(model.excerpt, details.split()), "```"])
        elif kind == "diagram":
            text = self.diagram(subject, details)
        else:
            text = command_reference(self.program) if subject == "command" else python_reference()
        return f"{opening}\n{text}\n\n{closing}"

    def refresh(self, page: Path) -> None:
        old = page.read_text()
        new = PART.sub(self.part, old)
        if new != old:
            self.stale.append(page)
            if self.writes:
                page.write_text(new)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the command, such as build/bipole")
    parser.add_argument("--check", action="store_true", help="change nothing, and fail if a part is out of date")
    options = parser.parse_args()
    manual = Manual(options.program.resolve(), writes=not options.check)
    for page in sorted(DOCS.rglob("*.md")):
        manual.refresh(page)
    if options.check and manual.stale:
        sys.exit(f"Run scripts/manual/refresh.py; these are out of date: {', '.join(map(str, manual.stale))}")


if __name__ == "__main__":
    main()
