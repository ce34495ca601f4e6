"""A model file's equations: as excerpts, and as a graph of what reads what."""

import re
from pathlib import Path
from typing import Any

import tomllib

MODELS = Path(__file__).parents[2] / "data/models"
TARGET = re.compile(r"d([\w.]+)/dt =|([\w.]+) =")


def statements(block: str) -> list[str]:
    """Without comments on lines of their own, and without the checks of parameters and of divergence."""
    found = re.split(r"\n(?=\S)", block.strip())
    return [each.rstrip() for each in found if not each.startswith(("#", "require(", "diverges("))]


def target_of(statement: str) -> str:
    found = TARGET.match(statement)
    return found[1] or found[2] if found else ""


def tidy(statement: str) -> str:
    return re.sub(r" +#", "    #", statement)


class ModelText:
    def __init__(self, name: str) -> None:
        self.file: dict[str, Any] = tomllib.loads((MODELS / f"{name}.toml").read_text())
        self.functions = {head.partition("(")[0]: (head, body) for head, body in self.file["functions"].items()}
        self.blocks: dict[str, str] = dict(self.file["equations"])
        decision = self.file.get("decision", {})
        self.blocks |= {f"decision.{key}": decision[key] for key in ("before", "loop", "after") if key in decision}

    def excerpt(self, name: str) -> str:
        """`name` is a block, BLOCK.VARIABLE, kernels.NAME, or FUNCTION()."""
        if name.endswith("()"):
            return self.definition(*self.functions[name[:-2]])
        if name in self.blocks:
            return "\n".join(map(tidy, statements(self.blocks[name])))
        block, _, variable = name.partition(".")
        if block == "kernels":
            return self.definition(variable, self.file["kernels"][variable]["value"])
        found = [tidy(each) for each in statements(self.blocks[block]) if target_of(each) == variable]
        if not found:
            raise KeyError(name)
        return "\n".join(found)

    @staticmethod
    def definition(head: str, body: str) -> str:
        lines = "\n".join(map(tidy, statements(body))).splitlines()
        return f"{head}: {lines[0]}" if len(lines) == 1 else "\n    ".join([f"{head}:", *lines])

    def names_read(self, formula: str) -> set[str]:
        """Also within the functions that it calls. A value that only lends its shape is not read."""
        formula = re.sub(r'#.*|"[^"]*"|\b(like|over|into)=[\w.]+|\w+=(?!=)', "", formula)
        names = set(re.findall(r"[a-zA-Z_][\w.]*(?![\w.(])", formula))
        for called in set(re.findall(r"(\w+)\(", formula)) & self.functions.keys():
            head, body = self.functions[called]
            own = {*re.findall(r"\w+", head), *map(target_of, statements(body))}
            names |= self.names_read("\n".join(statements(body))) - own
        for used in self.file.get("use", {}):
            if any(name.startswith(f"{used}.") for name in names):
                names.add(used)
        return names

    def links(self, shown: list[str]) -> set[tuple[str, str]]:
        """The pairs (source, target) among `shown` in which the target reads the source, through no third one."""
        reads: dict[str, set[str]] = {}
        for block in self.blocks.keys() - {"start"}:
            for statement in statements(self.blocks[block]):
                reads.setdefault(target_of(statement), set()).update(self.names_read(statement.partition("=")[2]))
        for name in self.file["outputs"].keys() - {"input", *self.file["axes"]}:
            reads.setdefault(name, self.names_read(self.file["outputs"][name]))
        pairs = set()
        for target in shown:
            seen: set[str] = set()
            pending = [*reads.get(target, ())]
            while pending:
                name = pending.pop()
                if name not in seen and name not in shown:
                    pending += reads.get(name, ())
                seen.add(name)
            pairs |= {(source, target) for source in seen.intersection(shown) - {target}}
        return pairs
