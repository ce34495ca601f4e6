"""What Jupyter's user sees: pictures, tables, progress, and messages in Python's terms."""

import base64
import io
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import bipole

NOTEBOOK = """
import pickle, sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
shell.run_cell("import bipole, numpy as np")
shown = shell.display_formatter.format(shell.run_cell(sys.argv[1] + "; value").result)[0]
pickle.dumps(shell.user_ns["value"])
open("cell.html", "w").write(shown["text/html"])
"""


def cell(folder, code):
    """The HTML of `value`, and what went to stderr."""
    done = subprocess.run([sys.executable, "-c", NOTEBOOK, code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return (folder / "cell.html").read_text(), done.stderr


def images(page):
    return [base64.b64decode(text) for text in re.findall(r'base64,([^"]+)', page)]


@pytest.mark.parametrize("options", ["", ", save=['confidence']"])
def test_a_result_draws_its_input_in_colour(tmp_path, options):
    frames = "bipole.stimulus('scene', frames=3).frames[..., None] * [1, 0.2, 0.2]"
    page, _ = cell(tmp_path, f"value = bipole.run('motion', {frames}{options})")
    red, green, _ = np.array(Image.open(io.BytesIO(images(page)[0])), float)[40:300, :600].mean((0, 1))
    assert red / green == pytest.approx(5, rel=0.05) and "<td>confidence</td>" in page


def test_a_long_call_shows_its_progress(tmp_path):
    impatient = "bipole._notebook.Progress.QUIET_SECONDS = 0"
    _, said = cell(
        tmp_path, f"{impatient}; value = bipole.run('texture', np.ones((200, 200)), iterations=60, preset='fast')"
    )
    assert re.search(r"bipole.run: \d+ of 60", said) and "done after" in said


def test_a_script_shows_none(capfd, monkeypatch):
    monkeypatch.setattr(bipole._notebook.Progress, "QUIET_SECONDS", 0)
    bipole.run("texture", np.ones((200, 200)), iterations=20, preset="fast")
    assert capfd.readouterr().err == ""


def test_a_table_draws_its_curve_and_stays_an_array():
    table = bipole.trials("coherence", sweep={"coherence": [0.03, 0.1, 0.3]}, trials=20)
    page = table._repr_html_()
    assert b"<svg" in images(page)[0] and "<th>correct</th>" in page and "8 of 60" in page
    assert images(table[:5]._repr_html_()) == []
    assert type(table["correct"]) is np.ndarray and type(pickle.loads(pickle.dumps(table))) is np.ndarray


def test_the_users_text_in_a_table_stays_text():
    task = {"model": "motion", "level": "n", "evidence": {"a": "mean(confidence, over=space)", "b": 0}}
    stimuli = {"stimulus": [np.zeros((2, 16, 16))], "n": [1], "<i>": ["<script>"]}
    page = bipole.trials(task, stimuli=stimuli, trials=2)._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page and "<i>" not in page


def test_a_fit_draws_its_data_and_its_curve():
    curve = bipole.fit([1, 2, 4, 8], [55, 65, 85, 99], 100, resamples=50)
    page = pickle.loads(pickle.dumps(curve))._repr_html_()
    assert images(page)[0].count(b"<circle") >= 4 and f"<td>{curve.threshold75:.4g}</td>" in page


@pytest.mark.parametrize(
    "call, named",
    [
        (lambda: bipole.run("motion", np.zeros((3, 16, 16)), span=(7, 9)), "`span`"),
        (lambda: bipole.run("motion", np.full((3, 16, 16), 200.0)), "`reading['bits']`"),
        (lambda: bipole.run("motion", np.zeros((3, 16, 16)), reading={"axes": "HW"}), "`reading={'axes': 'HW'}`"),
        (lambda: bipole.run("motion", np.zeros((3, 16, 16)), backend="cpu", device=0), "`backend='cpu'`"),
    ],
)
def test_messages_name_pythons_arguments(call, named):
    with pytest.raises(bipole.InputError, match=re.escape(named)):
        call()
