"""The examples of the manual's pages run as they are printed."""

import re
import shlex
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = {
    page.stem: lines
    for page in sorted(DOCS.rglob("*.md"))
    if (lines := re.findall(r"^bipole (.*)$", page.read_text(), re.MULTILINE))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_examples_exit_with_0(bipole, page):
    for line in EXAMPLES[page]:
        bipole(*shlex.split(line, comments=True), status=0)
