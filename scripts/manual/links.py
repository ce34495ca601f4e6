"""A hook for MkDocs. Files of the project that the manual links to become part of the site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2].resolve()
LINK = re.compile(r"(?<=\]\()\.\./[^)#]+")


def outside_the_manual(page: Path, target: str) -> Path | None:
    path = (page.parent / target).resolve()
    return None if path.is_relative_to(ROOT / "docs") else path


def site_name(path: Path) -> str:
    return f"source/{path.relative_to(ROOT)}.txt"


def on_files(files: Any, config: Any) -> Any:
    pages = [Path(file.abs_src_path) for file in files.documentation_pages()]
    linked = {outside_the_manual(page, target) for page in pages for target in LINK.findall(page.read_text())}
    for path in sorted(filter(None, linked)):
        files.append(File.generated(config, site_name(path), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def moved(found: re.Match[str]) -> str:
        path = outside_the_manual(Path(page.file.abs_src_path), found[0])
        return found[0] if path is None else "../" * page.file.src_uri.count("/") + site_name(path)

    return LINK.sub(moved, markdown)
