"""Seeded random expressions and loops, against NumPy in float64."""

import random

import numpy as np
import pytest
from model_files import AXES, IMAGE, ORIENTATION, SPEED, assert_close, noise, results


class Random:
    """Expressions, each with its float64 value as orientation × speed × y × x and the axes that it has."""

    UNARY = {
        "pos({})": lambda a: np.maximum(a, 0),
        "abs({})": np.abs,
        "-{}": np.negative,
        "tanh({})": np.tanh,
        "sin({})": np.sin,
        "cos({})": np.cos,
        "exp(-abs({}))": lambda a: np.exp(-np.abs(a)),
        "log(1 + {}^2)": lambda a: np.log(1 + a**2),
        "sqrt(0.5 + abs({}))": lambda a: np.sqrt(0.5 + np.abs(a)),
        "(1 + abs({}))^-0.7": lambda a: (1 + np.abs(a)) ** -0.7,
        "tanh({})**3": lambda a: np.tanh(a) ** 3,
        "0.3 - {} / 7": lambda a: 0.3 - a / 7,
        "2 / (1 + {}^2)": lambda a: 2 / (1 + a**2),
    }
    BINARY = {
        "{} + {}": np.add,
        "{} - 2 * {}": lambda a, b: a - 2 * b,
        "{} * tanh({})": lambda a, b: a * np.tanh(b),
        "{} / (1 + abs({}))": lambda a, b: a / (1 + np.abs(b)),
        "min({}, {})": np.minimum,
        "max({}, {})": np.maximum,
        "where(input > 0.5, {}, {})": lambda a, b: np.where(IMAGE > 0.5, a, b),
        "atan2({}, 1 + abs({}))": lambda a, b: np.arctan2(a, 1 + np.abs(b)),
    }

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.known = [
            ("input", IMAGE, {"space"}),
            ("shift(input, 1, 0)", IMAGE[:, np.maximum(np.arange(19) - 1, 0)], {"space"}),
            ("radians(orientation)", np.radians(ORIENTATION), {"orientation"}),
            ("speed", SPEED, {"speed"}),
            *((str(number), number, set()) for number in (0, 1, 0.37)),
        ]

    def expression(self, depth):
        kind = self.random.random()
        if depth == 0:
            text, value, axes = self.random.choice(self.known)
        elif kind < 0.3:
            form, function = self.random.choice(list(self.UNARY.items()))
            text, value, axes = self.expression(depth - 1)
            text, value = form.format(text), function(value)
        elif kind < 0.8:
            form, function = self.random.choice(list(self.BINARY.items()))
            first, second = self.expression(depth - 1), self.expression(self.random.randrange(depth))
            text, value = form.format(first[0], second[0]), function(first[1], second[1])
            axes = first[2] | second[2] | ({"space"} if "input" in form else set())
        else:
            text, value, axes = self.reduced(*self.expression(depth - 1))
        return f"({text})", np.broadcast_to(value, (4, 3, 13, 19)).astype(float), axes

    def reduced(self, text, value, axes):
        if not axes:
            return text, value, axes
        axis = self.random.choice(sorted(axes))
        places = {"orientation": 0, "speed": 1, "space": (2, 3)}[axis]
        name = self.random.choice(["mean", "max", "min"] + ["sum", "pick"] * (axis != "space"))
        if name == "pick":
            return f"{text}[{axis}=2]", np.take(value, [2], places), axes - {axis}
        return f"{name}({text}, over={axis})", getattr(np, name)(value, places, keepdims=True), axes - {axis}


@pytest.mark.parametrize("seed", range(6))
def test_random_expressions(each_backend, seed):
    hold_random_expressions(each_backend, seed)


def hold_random_expressions(command, seed):
    source, lines, wanted = Random(seed), [], {}
    for number in range(30):
        text, value, axes = source.expression(4)
        lines.append(f"e{number} = {text}")
        kept = [slice(None) if axis in axes else 0 for axis in ("orientation", "speed", "space", "space")]
        wanted[f"e{number}"] = value[tuple(kept)]
        # Later equations share this one, in a form that keeps rounding errors from growing.
        source.known.append((f"tanh(e{number} / 4)", np.tanh(value / 4), axes))
    outputs = dict(list(wanted.items())[seed % 3 :: 3])
    found = results(command, IMAGE, list(outputs), frame="\n".join(lines), tables=AXES)
    for name, value in outputs.items():
        assert found[name].shape == value.shape
        np.testing.assert_allclose(found[name], value, rtol=1e-4, atol=1e-4, err_msg=lines[int(name[1:])])


# Each is written once, in what both languages can read. Every value is speed × y × x.
FORMS = [
    "{0}",
    "0.5 * {0} - 0.1",
    "tanh({0} - {1})",
    "sin({0} * {1} + input)",
    "shift({0}, 1, -1)",
    "stack({0}[speed=1], {1}[speed=0], {0}[speed=2], over=speed)",
    "each(shift({0}, 0, 1) * cos({1}), over=speed)",
    "each({0}, over=speed)",
    "(max({0}, over=speed) + {1}) / 2",
    "(mean({0}, over=space) - {1}) / 2",
    "{0}[speed=1] * speed / 4",
    "blur({0} * cos({1}), 1.5, over=speed)",
    "{0} / (1 + sum({1} * {1}, over=speed))",
    "where({0} * 0 + input > 0.5, 0.3, {1})",
]
OVER_SPEED = np.exp(-((SPEED.ravel() - SPEED[:, 0]) ** 2) / (2 * 1.5**2))
IN_NUMPY = {
    "tanh": np.tanh,
    "sin": np.sin,
    "cos": np.cos,
    "speed": SPEED,
    "space": None,
    "shift": lambda a, dx, dy: np.roll(a, (dy, dx), (-2, -1)),
    "stack": lambda *parts, over: np.array(parts),
    "each": lambda a, over: a,
    "blur": lambda a, sigma, over: np.tensordot(OVER_SPEED / OVER_SPEED.sum(1, keepdims=True), a, 1),
    "sum": lambda a, over: a.sum(0),
    "where": np.where,
    "max": lambda a, over: a.max(0),
    "mean": lambda a, over: a.mean((1, 2), keepdims=True),
}


@pytest.mark.parametrize("seed", range(12))
def test_random_loops(each_backend, seed):
    hold_random_loop(each_backend, seed)


@pytest.mark.parametrize("each_machine", ["generated"], indirect=True)
def test_random_files_as_generated_ptx(each_machine):
    """Fewer, since each of their modules takes the host's compiler seconds."""
    hold_random_expressions(each_machine, 0)
    for seed in range(5):
        hold_random_loop(each_machine, seed)


def random_loop(source):
    names = list("abcdef")

    def formula(depth):
        if depth == 0:
            return source.choice([*names, *names, "before_a", "before_e"])
        form = source.choice(FORMS)
        parts = (formula(0 if "each" in form else source.randrange(depth)) for _ in range(2))
        return f"({form.format(*parts)})"

    frame = [(source.choice(names), formula(2)) for _ in range(2)]
    loop = [(name, formula(source.randrange(4))) for name in [*source.choices(names, k=7), "de/dt", "df/dt"]]
    source.shuffle(loop)
    return frame, loop


def lines_of(script):
    text = "\n".join(f"{name} = {text}" for name, text in script)
    return text.replace("before_a", "previous(a)").replace("before_e", "previous(e)")


def loop_in_numpy(frame, loop, frames, gain=1):
    values = {name: np.cos(k * gain * frames[0] * SPEED) for k, name in enumerate("abcdef", 1)}
    for image in frames:
        given = IN_NUMPY | {"input": image, "before_a": values["a"], "before_e": values["e"]}
        for script in frame, loop, loop:
            for name, text in script:
                values[name] = eval(text.replace("[speed=", "["), given | values)
            for name in "ef":
                values[name] = values[name] + 0.25 * values.pop(f"d{name}/dt", 0)
    return values


def hold_random_loop(command, seed):
    """Values share memory and are overwritten in place, so any order of reads and writes must come out right."""
    (frame, loop), names, frames = random_loop(random.Random(seed)), list("abcdef"), noise(2, 5, 18)
    values = loop_in_numpy(frame, loop, frames.astype(float))
    start = "\n".join(f"{name} = cos({k} * input * speed)" for k, name in enumerate(names, 1))
    parts = {"start": start, "frame": lines_of(frame), "loop": lines_of(loop), "head": 'loops = 2\nborder = "wrap"'}
    assert_close(results(command, frames, names, tables=AXES + "[time]\ndt = 0.25", **parts), values, 1e-4)
