"""What programs can rely on: the command's options and the Python package's signatures."""

import dataclasses
import inspect
import re
import subprocess


def options(program):
    def usage(*command):
        return subprocess.run([program, *command, "--help"], capture_output=True, text=True, check=True).stdout

    commands = re.findall(r"^  (\w+) ", usage().partition("Subcommands:")[2].partition("Examples:")[0], re.MULTILINE)
    found = {}
    for command in commands:
        names = re.findall(r"^  (-[-\w,]+)", usage(command), re.MULTILINE)
        found[command] = sorted(",".join(names).split(","))
    return found


def signature(function):
    arguments = inspect.signature(function).parameters.values()
    return [[one.name, one.kind.name, None if one.default is one.empty else repr(one.default)] for one in arguments]


def signatures(package):
    """A list of arguments for each function and method, and None for anything else."""
    found = {}
    for name in package.__all__:
        item = getattr(package, name)
        found[name] = signature(item) if inspect.isfunction(item) else None
        if not inspect.isclass(item):
            continue
        for field in dataclasses.fields(item) if dataclasses.is_dataclass(item) else ():
            found[f"{name}.{field.name}"] = None
        for key, member in vars(item).items():
            if inspect.isfunction(member) and (not key.startswith("_") or key in ("__init__", "__getitem__")):
                found[f"{name}.{key}"] = signature(member)
            elif isinstance(member, property):
                found[f"{name}.{key}"] = None
    return found
