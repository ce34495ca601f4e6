"""The references for the command and for Python, from their own help."""

import ast
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "python/bipole"


def command_reference(program: Path) -> str:
    def help_of(*words: str) -> str:
        text = subprocess.check_output([program, *words, "--help"], text=True)
        return re.sub(r" +\n", "\n", text.replace(str(program), "bipole")).strip()

    commands = re.findall(r"^  (\w+) ", help_of().partition("Subcommands:")[2], re.MULTILINE)
    return "\n\n".join(f"## bipole {name}\n\n```text\n{help_of(name)}\n```" for name in commands)


def signature(function: ast.FunctionDef, owner: str) -> str:
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    if any(ast.unparse(decorator) == "property" for decorator in function.decorator_list):
        return f"{owner}.{function.name}"
    arguments = re.sub(r"^self(, )?", "", ast.unparse(function.args))
    return f"{owner}({arguments})" if function.name == "__init__" else f"{owner}.{function.name}({arguments})"


def paragraphs(node: ast.FunctionDef | ast.ClassDef) -> Iterator[str]:
    yield f"## {node.name}"
    if isinstance(node, ast.FunctionDef):
        yield f"`{signature(node, 'bipole')}`"
    yield ast.get_docstring(node) or ""
    if isinstance(node, ast.FunctionDef):
        return
    fields = [ast.unparse(item.target) for item in node.body if isinstance(item, ast.AnnAssign)]
    if public := [f"`{name}`" for name in fields if not name.startswith("_")]:
        yield f"Fields: {', '.join(public)}."
    for item in node.body:
        if isinstance(item, ast.FunctionDef) and (item.name == "__init__" or not item.name.startswith("_")):
            yield f"- `{signature(item, node.name)}` {' '.join((ast.get_docstring(item) or '').split())}".rstrip()


def python_reference() -> str:
    exported = re.findall(r'^    "(\w+)",$', (PACKAGE / "__init__.py").read_text(), re.MULTILINE)
    nodes = {
        node.name: node
        for path in sorted(PACKAGE.glob("*.py"))
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
    }
    names = sorted(nodes.keys() & set(exported), key=lambda name: (name[0].isupper(), name))
    return "\n\n".join(text for name in names for text in paragraphs(nodes[name]) if text)
