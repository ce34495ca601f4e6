"""A small experiment whose results can be worked out: which half of a grey image is brighter?"""

import csv

import numpy as np

MODEL = """format = 1
outputs = ["seen"]
[parameters]
gain = 1.0
jitter = { value = 0.0, range = [0, 10] }
[equations]
loop = "seen = gain * input + jitter * noise()"
"""
EVIDENCE = """[evidence]
right = "sum(seen * (x >= 4), over=space) / 32"
left = "sum(seen * (x < 4), over=space) / 32"
"""


def halves(level, frames=1):
    """8 × 8, with the right half brighter by `level`."""
    return np.broadcast_to(np.float32(0.5 + level / 2 * np.sign(np.arange(8) - 3.5)), (frames, 8, 8))


def write_task(folder, levels=(-0.1, 0.05, 0.1), keys="", evidence=EVIDENCE, frames=1, signed=False):
    (folder / "model.toml").write_text(MODEL)
    rows = ["file,answer,step"]
    for number, level in enumerate(levels):
        np.save(folder / f"clip{number}.npy", halves(level, frames))
        rows.append(f"clip{number}.npy,{'right' if level > 0 else 'left'},{level if signed else abs(level)}")
    (folder / "table.csv").write_text("\n".join(rows) + "\n")
    head = 'format = 1\nmodel = "model.toml"\nstimuli = "table.csv"\nlevel = "step"\n'
    (folder / "task.toml").write_text(f"{head}{keys}\n{evidence}")


def run_task(bipole, *options, name="task.toml", folder="out"):
    bipole("trials", name, "--backend", bipole.backend, "--resamples", 0, "-o", folder, "--force", *options)
    return read_rows(bipole.folder / folder / "trials.csv")


def read_rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])
