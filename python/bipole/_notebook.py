"""How results show themselves in Jupyter, and how long calls show their progress."""

import base64
import html
import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any


def is_interactive() -> bool:
    """Whether IPython runs this process, as it does in Jupyter."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return shell is not None and shell() is not None


def as_cell(value: Any) -> str:
    return html.escape(f"{value:.4g}" if isinstance(value, float) else str(value))


def html_table(names: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    head = "".join(f"<th>{html.escape(name)}</th>" for name in names)
    body = "".join("<tr>" + "".join(f"<td>{as_cell(value)}</td>" for value in row) + "</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def html_text(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def html_image(kind: str, in_base64: str, meaning: str) -> str:
    return f'<img src="data:image/{kind};base64,{in_base64}" alt="{meaning}" style="max-width: 100%">'


def html_svg(svg: str, meaning: str) -> str:
    """As an image, since a notebook that is not trusted loses its inline SVG."""
    return html_image("svg+xml", base64.b64encode(svg.encode()).decode(), meaning)


class Progress:
    """A line on stderr that is rewritten, in a notebook or a terminal, once a call has taken a while."""

    QUIET_SECONDS = 1.0
    SECONDS_APART = 0.2

    def __init__(self, name: str) -> None:
        self.name = name
        self.is_wanted = is_interactive() or (sys.stderr is not None and sys.stderr.isatty())
        self.start = time.monotonic()
        self.due = self.start + self.QUIET_SECONDS
        self.width = 0

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if not self.is_wanted or now < self.due:
            return
        self.due = now + self.SECONDS_APART
        if 0 < done <= total:
            self.show(f"{done} of {total}, about {(now - self.start) * (total - done) / done:.0f} s left")
        else:
            self.show(str(done))

    def show(self, state: str, end: str = "") -> None:
        line = f"{self.name}: {state}".ljust(self.width)
        self.width = len(line)
        print("\r" + line, end=end, file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self.width > 0:
            self.show(f"{'stopped' if failure else 'done'} after {time.monotonic() - self.start:.0f} s", "\n")
