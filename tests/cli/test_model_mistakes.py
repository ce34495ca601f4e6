"""A mistake in a model file is exit status 2, with the file, the line and the cause, and leaves no results."""

import numpy as np
import pytest
from model_files import EXAMPLES, model_text, noise, write

TABLES = """[parameters]
gain = 2
rule = { value = "add", choices = ["add", "take"] }
[axes]
speed = { values = [1, 2] }
wide = { size = 4096 }
vast = { size = 4096 }
[kernels]
box = { radius = 1, value = "1" }
[functions]
"again(a)" = "again(a)"
"""


def refusal(bipole, text, *options):
    run = bipole.run(write(bipole, text), noise(8, 8), *options, status=2)
    assert "model.toml" in run.messages and not list(run.folder.glob("*"))
    return run.messages


@pytest.mark.parametrize(
    "equation, cause",
    [
        ("out = gian * input", "unknown name 'gian'; the nearest is 'gain'"),
        ("out = probe(input, 8, 0, 1)", "a probe at 8 lies outside the frame of 8x8"),
        ("out = regrid(input, 0.5)", "the spacing must be from 1"),
        ("out = blurr(input, 1)", "unknown function 'blurr'; the nearest is 'blur'"),
        ("out = sum(input, over=sped)", "unknown axis 'sped'; the nearest is 'speed'"),
        ("out = sum(input, ovr=speed)", "'ovr'; the nearest is 'over'"),
        ("out = sum(input, over=speed)", "no axis 'speed'"),
        ("out = sum(input)", "needs over="),
        ("out = (input * speed)[speed=2]", "from 0 to 1, not 2"),
        ("out = blur(input)", "takes 2 arguments"),
        ("out = blur(input, -1)", "sigma must be from 0"),
        ("out = input + shrink(input, 2)", "different grids"),
        ("out = shrink(input, 1.5)", "whole number"),
        ("out = input * box", "correlate"),
        ("out = correlate(input, gain)", "[kernels]"),
        ("out = input * rule", "where a number is needed"),
        ("out = input * (rule == 'ad')", "'ad'"),
        ("out = input * sqrt(-gain)", "not a number"),
        ("out = input * wide * vast", "channels"),
        ("out = again(input)", "call itself"),
        ("out = (input + 1", "'(' is never closed"),
        ("out = input + * 2", "but found '*'"),
        ("out = 2 input", "but found 'input'"),
        ("out = input × 2", "but found '×'"),
        ("out = 0 < input < 1", "but found '<'"),
        ("tau * dout/dt = input", "as in dv/dt ="),
        ("out = input ! 2", "but found '!'"),
        ("out = 1e999", "out of range"),
        ("out == input", "an equation is NAME"),
        ("dout/dt = input", "belongs in 'loop'"),
        ("gain = input", "'gain' is a parameter already"),
        ("input = 1", "'input' is the frame"),
        ("out = " + "(" * 65 + "1" + ")" * 65, "more than 64 deep"),
        ("out = " + "-" * 5000 + "1", "more than 500 operations"),
        ("out = 1" + " + input" * 501, "more than 500 operations"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_in_an_equation(bipole, equation, cause):
    text = model_text(["out"], frame=f"\n# first\nfine = (1 +\n 2)\n{equation}\nlast = 1", tables=TABLES)
    message = refusal(bipole, text)
    culprit = TABLES.splitlines()[-1] if "again" in equation else equation
    assert cause in message and f"line {text.splitlines().index(culprit) + 1}:" in message


@pytest.mark.parametrize(
    "head, tables, cause",
    [
        ("lops = 3", "", "line 3: unknown key 'lops'; the nearest is 'loops'"),
        ("loops = 0", "", "line 3: 'loops' must be a whole number"),
        ('border = "edge"', "", "line 3: 'border' must be one of"),
        ('result = "other"', "", "line 3: 'result' must be one of"),
        ("[=]", "", "line 3: not valid TOML"),
        ("σ = 3", "", "line 3: not valid TOML: only ASCII"),
        ("loops = ", "", "line 3: not valid TOML"),
        ("a." * 50000 + "a = 1", "", "line 3: a key has more than 16 dots"),
        ("", "[parameters]\ntau = { value = 0, range = [1, 2] }", "line 9: parameter 'tau' must be"),
        ("", "[parameters]\ntau = { value = 1, rang = [1, 2] }", "the nearest is 'range'"),
        ("", "[parameters]\ntau = nan", "line 9: 'tau' must be a finite"),
        ("", '[parameters]\ntau = "1"', "line 9: 'tau' is text"),
        ("", "[presets]\nfast = { iteration = 2 }", "line 9: unknown parameter 'iteration'"),
        ("", "[axes]\nk = { size = 1e9 }", "line 9: the size of k"),
        ("", '[kernels]\nk = { radius = 5000, value = "x" }', "line 9: the radius"),
        ("", '[axes]\na = { size = 4000 }\n[kernels]\nk = { radius = 1023, value = "x * a" }', "line 11: 4000 kernels"),
        ("", '[kernels]\nk = { radius = 2, value = "1 / x" }', "line 9: the kernel 'k' holds a NaN or an infinity"),
        ("", '[kernels]\nk = { radius = 2, value = "input" }', "line 9: unknown name 'input'"),
        ("", '[kernels]\nk = { value = "j" }\nj = { value = "k" }', "defined by itself"),
        ("", '[kernels]\nk = { file = "absent.npy" }', "line 9: absent.npy"),
        ("", '[kernels]\nk = { file = "/dev/zero" }', "line 9: /dev/zero"),
        ("", "[kernels]\nk = { values = [[1, 2]] }", "line 9: a kernel's sides must be odd"),
        ("", '[use]\nmt = { model = "motoin" }', "line 9: unknown model 'motoin'"),
        ("", '[use]\nmt = { model = "motion", preset = "vidoe" }', "line 9: unknown motion preset"),
        ("", '[use]\nmt = { model = "figure-ground" }', "own clock"),
        ("", '[use]\nme = { model = "./model.toml" }', "uses itself"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_in_the_tables(bipole, head, tables, cause):
    assert cause in refusal(bipole, model_text(["input"], head=head, tables=tables))


@pytest.mark.parametrize(
    "outputs, cause",
    [
        (["inptu"], "the nearest is 'input'"),
        (["../up"], "cannot name an output"),
        (["preview"], "cannot name"),
        ([], "empty"),
    ],
)
def test_a_mistake_in_the_outputs(bipole, outputs, cause):
    message = refusal(bipole, model_text(outputs))
    assert "line 2: " in message and cause in message


def test_other_files_and_formats(bipole):
    assert "not a model file" in refusal(bipole, "v1.gain = 3\n")
    assert "newer bipole" in refusal(bipole, model_text(["input"]).replace("format = 1", "format = 3\nnew = 1"))
    assert "absent.toml" in bipole("params", "absent.toml", status=2).stderr


def test_the_chain_of_use_has_a_limit(bipole):
    write(bipole, model_text(["input"]), "0.toml")
    for depth in range(1, 10):
        tables = f'[use]\ninner = {{ model = "{depth - 1}.toml" }}'
        write(bipole, model_text({"input": "inner.input + 1"}, tables=tables), f"{depth}.toml")
    assert np.array_equal(bipole.run("8.toml", np.zeros((2, 2))).area("input"), np.full((2, 2), 8))
    assert "longer than 8" in bipole("params", "9.toml", status=2).stderr


def test_functions_cannot_multiply_without_end(bipole):
    calls = "".join(f'"f{k}(a)" = "{" + ".join([f"f{k + 1}(a)"] * 9)}"\n' for k in range(14))
    assert "too often" in refusal(bipole, model_text({"out": "f0(1)"}, tables=f'[functions]\n{calls}"f14(a)" = "a"'))


def test_a_file_from_windows(bipole, tmp_path):
    text = (EXAMPLES / "neural-field.toml").read_text()
    wanted = bipole.run(EXAMPLES / "neural-field.toml", noise(8, 8)).area("u")
    for encoding in "utf-8-sig", "utf-16":
        (tmp_path / "saved.toml").write_text(text, encoding, newline="\r\n")
        assert np.array_equal(bipole.run("saved.toml", noise(8, 8)).area("u"), wanted)


def test_the_parts_of_a_kernel_cannot_fill_the_memory(bipole):
    parts = "".join(f"p{k} = x + {k}\n" for k in range(100))
    tables = f'[kernels]\nk = {{ radius = 1023, value = """{parts}p0""" }}'
    assert "too much memory" in refusal(bipole, model_text(["input"], tables=tables))
