"""No chain of grids moves the picture. A ramp shows where each cell takes itself to be."""

import random

import numpy as np
import pytest
from model_files import assert_close, model_text, noise, results, write

TILES = "[kernels]\n" + "\n".join(f'tile{n} = {{ tile = {n}, value = "1 / {n * n} + 0 * x" }}' for n in (2, 3, 4))
COARSER = [
    "shrink({a}, {n})",
    "subsample({a}, {n}, 0)",
    "subsample({a}, {n}, 0, centred=1)",
    "correlate({a}, tile{n})",
    "resize({a}, like=subsample({a}, {n}, 0))",
    "(subsample({a}, {n}, 0) + resize({a}, like=subsample({a}, {n}, 0))) / 2",
    "shrink(extend({a}, 3, mirror=1), {n})",
]


@pytest.mark.parametrize("seed", range(30))
def test_random_chains_of_grids_keep_the_picture_in_place(bipole, seed):
    source = random.Random(seed)
    height, width = source.randint(150, 190), source.randint(150, 190)
    lines, spacing = ["a0 = stack(x, y, over=way)"], 1
    if seed % 3 == 0:
        lines[0] = "a0 = regrid(stack(x, y, over=way), 1.3)"
    for link in 1, 2:
        factor = source.choice([2, 3, 4])
        spacing *= factor
        lines.append(f"a{link} = " + source.choice(COARSER).format(a=f"a{link - 1}", n=factor))
    outputs = {way: f"{way}(a2, like=input)" for way in ("resize", "interpolate", "enlarge")}
    outputs |= {"probed": "probe(a2, 77, 70, 3)", "cells": "a2", "finer": "resize(resize(a2, like=a1), like=input)"}
    text = model_text(outputs, frame="\n".join(lines), tables=f"[axes]\nway = {{ size = 2 }}\n{TILES}")
    run = bipole.run(write(bipole, text), noise(height, width))
    wanted = np.mgrid[:height, :width][::-1, 60:90, 60:90]
    # Lanczos's kernel itself bends a ramp by a hundredth of a cell.
    for name, limit in ("resize", 0.1), ("finer", 0.1), ("interpolate", 0.04 * spacing), ("enlarge", 0.66 * spacing):
        assert np.abs(run.area(name)[:, 60:90, 60:90] - wanted).max() < limit + 0.05, name
    assert run.area("probed") == pytest.approx([77, 70], abs=0.15)
    origin, step = run.record["origins"]["cells"][0], run.record["areas"]["cells"]["spacing"]
    assert run.area("cells")[0, 4, 4] == pytest.approx(origin + 4 * step, abs=0.15)


def test_shrink_takes_block_means_at_any_size(each_backend):
    image = noise(13, 19)
    outputs = {"once": "shrink(input, 4)", "twice": "shrink(shrink(input, 2), 2)"}
    outputs |= {"back": "enlarge(shrink(input, 4), like=input)", "ramp": "resize(shrink(x, 4), like=input)"}
    means = np.array([[image[y : y + 4, x : x + 4].mean() for x in range(0, 19, 4)] for y in range(0, 13, 4)])
    wanted = {"once": means, "twice": means, "back": means.repeat(4, 0).repeat(4, 1)[:13, :19]}
    wanted["ramp"] = np.tile(np.clip(np.arange(19), 1.5, 17), (13, 1))
    assert_close(results(each_backend, image, outputs), wanted)


def test_grids_that_differ_only_in_their_origin_are_brought_together(bipole):
    found = results(bipole, noise(32, 32), {"gap": "shrink(x, 4) - subsample(x, 4, 0)"})["gap"]
    assert np.abs(found[:, 1:-1]).max() < 1e-5


def test_a_used_models_grid_and_a_coarse_flow_keep_their_places(bipole):
    write(bipole, model_text({"places": "subsample(x, 8, 0)"}), "used.toml")
    outputs = {"flow": "stack(m.places, m.places, over=component)"}
    text = model_text(outputs, head='use.m = { model = "used.toml" }')
    flow = bipole.run(write(bipole, text), noise(64, 64)).flows[0]
    assert np.abs(flow[0, :57, 0] - np.arange(57)).max() < 1e-4


def test_a_mistake_names_a_tiles_spacing(bipole):
    text = model_text({"a": "correlate(input, tile4) + input"}, tables=TILES)
    assert "cells of 4 px" in bipole.run(write(bipole, text), noise(32, 32), status=2).messages
