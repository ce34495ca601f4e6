"""The command on each page of the gallery gives the effect that the page describes."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

GALLERY = Path(__file__).parents[2] / "docs/gallery"


@pytest.fixture
def page(bipole):
    def follow(name):
        command = re.search(r"```sh\n(.*?)```", (GALLERY / f"{name}.md").read_text(), re.DOTALL)[1]
        path = f"{bipole.program.parent}:{os.environ['PATH']}"
        subprocess.run(["bash", "-ec", command], cwd=bipole.folder, env=os.environ | {"PATH": path}, check=True)
        table = bipole.folder / "out/tuning.csv"
        return np.genfromtxt(table, delimiter=",", names=True) if table.exists() else None

    return follow


def test_mt_follows_a_plaid_and_v1_its_gratings(page):
    table = page("v1-mt")
    v1, mt = (table[name].reshape(2, 12) for name in ("v1", "mt"))
    assert v1[0].argmax() == mt[0].argmax() == mt[1].argmax() == 0
    assert set(np.argsort(v1[1])[-2:]) == {2, 10} and v1[1, 0] < v1[1, 2] / 2


def test_the_field_shrinks_and_suppresses(page):
    weak, strong = page("supralinear")["rate"].reshape(2, -1)
    assert strong.argmax() < weak.argmax() and strong[-1] < strong.max() / 2 and weak[-1] > 0.7 * weak.max()


def test_response_gain_and_contrast_gain(page):
    rates = page("attention")["rate"].reshape(2, 2, -1)
    narrow, wide = rates[:, 1] / rates[:, 0]
    assert narrow.min() > 1.6 and wide[0] > 1.5 and wide[-1] < 1.05


def test_reversed_dots_reverse_the_tuning(page):
    table = page("binocular")
    same, reversed_ = table["energy"].reshape(2, -1)
    assert table["disparity"][same.argmax()] == table["disparity"][reversed_.argmin()] == 0.125


def test_a_border_belongs_to_its_disc(page):
    table = page("ownership")
    for side, other, place in ("right", "left", 0.6), ("left", "right", -0.6):
        best = table[table[side].argmax()]
        assert best["offset_x"] == pytest.approx(place, abs=0.06) and best[other] < best[side] / 10


def test_the_odd_lines_are_salient(page, bipole):
    page("saliency")
    saliency = np.load(bipole.folder / "out/saliency/000000.npy")
    regions = np.array(Image.open(bipole.folder / "lines/truth/regions.png"))[5::10, 5::10]
    is_odd = regions != regions[0, 0]
    assert is_odd.flat[saliency.argmax()] and saliency[is_odd].mean() > 1.2 * saliency[~is_odd].mean()


def test_grey_is_brighter_on_a_dark_ground(page):
    brightness = page("odog")["brightness"]
    assert brightness[:4].min() > 1 and brightness[5:].max() < -1


def test_fine_gratings_are_lost_in_the_periphery(page):
    passed = page("fovea")["passed"].reshape(3, 4)
    assert (np.diff(passed, axis=0) < 0).all() and passed[0, 2] > 0.8 and passed[2, 2] < 0.05 < 0.4 < passed[2, 0]
