"""Convolutions, circuits and interventions, against SciPy and the NumPy references."""

import re
import subprocess
import sys
from pathlib import Path

import motion
import numpy as np
import pytest
import texture
from helpers import BUILD, relative_error, sliding_texture
from scipy import ndimage

import bipole as bp

BORDERS = [("repeat", "nearest"), ("wrap", "wrap"), ("zero", "constant")]
RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("border, mode", BORDERS)
@pytest.mark.parametrize("sigma", [0, 0.7, 2.9, 3, 11, 80])
def test_gaussian(sigma, border, mode):
    planes = (RANDOM.random((2, 3, 1, 53)) > 0.5) * (RANDOM.random((2, 3, 37, 1)) > 0.3) * 1.0
    wanted = ndimage.gaussian_filter(planes, (0, 0, sigma, sigma), mode=mode, truncate=8)
    np.testing.assert_allclose(bp.gaussian(planes, sigma, border=border), wanted, atol=1e-3)


def test_fields_that_outgrow_the_cache():
    plane = RANDOM.random((2100, 2100), np.float32)
    for sigma in 1, 5:
        np.testing.assert_allclose(
            bp.gaussian(plane, sigma), ndimage.gaussian_filter(plane, sigma, mode="nearest"), atol=1e-3
        )
    box = bp.correlate(plane, np.full((11, 11), 1 / 121))
    np.testing.assert_allclose(box, ndimage.uniform_filter(plane, 11, mode="nearest"), atol=1e-5)


@pytest.mark.parametrize("border, mode", BORDERS)
@pytest.mark.parametrize("size", [(1, 1), (3, 5), (21, 15)])
def test_correlate(size, border, mode):
    planes, kernels = RANDOM.normal(size=(2, 23, 31)), RANDOM.normal(size=(5, *size))
    wanted = np.array([[ndimage.correlate(plane, kernel, mode=mode) for kernel in kernels] for plane in planes])
    assert relative_error(bp.correlate(planes, kernels, border=border), wanted) < 1e-5
    assert relative_error(bp.correlate(planes[0], kernels[0], border=border), wanted[0, 0]) < 1e-5


def test_a_circuit_follows_its_equations():
    image, kernels, weights = RANDOM.random((20, 24)), RANDOM.normal(size=(4, 3, 3)), RANDOM.normal(size=(4, 4))
    circuit = bp.Circuit("wrap")
    drive = circuit.mix(circuit.correlate(circuit.gaussian(circuit.input(), 1), kernels), weights)
    low = circuit.area("low", drive, feedback="high", gain=7)
    circuit.output("small", circuit.subsample(circuit.rectify(drive), 4))
    circuit.area("high", low, feedback="attention", sigma_on=0.5)
    model = bp.Model(circuit, image.shape, params={"link.high_to_low": 0.5})
    attention = RANDOM.random(image.shape)
    model.attend(attention)
    model.step(image)
    model.iterate(2)

    def blur(x, sigma):
        return ndimage.gaussian_filter(x, (0, sigma, sigma), mode="wrap", truncate=8)

    def area(x, feedback, sigma_on):
        m = np.maximum(x, 0) * (1 + feedback)
        on, off = (texture._mix(blur(m / (1 + m), sigma), psi) for sigma, psi in ((sigma_on, 0.2), (3, 2)))
        return np.maximum((2 * on - off) / (1 + 5 * off), 0)

    x = np.tensordot(weights, [ndimage.correlate(blur(image[None], 1)[0], k, mode="wrap") for k in kernels], 1)
    high = 0
    for _ in range(3):
        high = area(area(x, 3.5 * high, 1), 10 * attention, 0.5)
    assert relative_error(model.read("high"), high) < 1e-3
    assert relative_error(model.read("small"), np.maximum(x, 0).reshape(4, 5, 4, 6, 4).mean((2, 4))) < 1e-4
    assert model.outputs["small"].spacing == 4


def test_a_bipole_needs_both_lobes():
    circuit = bp.Circuit()
    circuit.output("grouped", circuit.bipole(circuit.input(), along=1.5, across=0.5, offset=8))
    model, image = bp.Model(circuit, (9, 41)), np.zeros((9, 41))
    responses = []
    for columns in np.s_[:18], np.s_[23:]:
        image[:, columns] = 1
        model.step(image)
        responses.append(model.read("grouped")[0, 4, 20])
    assert responses == pytest.approx([0, 1], abs=1e-3)


def test_an_attention_map_and_a_changed_gain_follow_the_papers_equations():
    frames, p = sliding_texture(2, 30, 40) / np.float32(255), motion.Params()
    where = np.zeros((30, 40), np.float32)
    where[:, :15] = 1
    model = bp.Model("motion", (30, 40), preset="paper", attend=(-2, 1), params={"mt.gain": 20})
    for frame in frames:
        model.step(frame)
    mt = model.read("mt")
    model.attend(where)
    model.set({"link.mt_to_v1": 0.1})
    model.iterate()
    v1 = motion.area(motion.detect(*(motion.contrast(frame, p) for frame in frames), p), 0.1 * mt, p.v1)
    assert relative_error(model.read("v1"), v1) < 1e-4
    assert relative_error(model.read("mt"), motion.area(v1, 20 * motion.attention((-2, 1), p) * where, p.mt)) < 2e-3


@pytest.mark.parametrize(
    "name, preset, area", [("texture", "fast", "v4"), ("contour", "video", "v1"), ("figure-ground", "fast", "v4")]
)
def test_attention_acts_where_the_map_says(name, preset, area):
    frames = bp.stimulus("two-bars").frames
    corner = np.zeros((128, 128))
    corner[16:48, 80:112] = 1
    totals = []
    for attention in corner, 0 * corner:
        model = bp.Model(name, (128, 128), preset=preset)
        model.attend(attention)
        for frame in frames:
            model.step(frame)
        model.iterate(30 if name == "figure-ground" else 0)
        totals.append(model.read(area).sum(0))
    place = np.unravel_index(np.abs(totals[0] - totals[1]).argmax(), totals[0].shape)
    assert corner[tuple(int((i + 0.5) * model.outputs[area].spacing) for i in place)] == 1


@pytest.mark.parametrize("program, backend", [("two_areas", "cpu"), ("emulated_two_areas", "cuda")])
def test_the_example_gives_the_same_numbers_in_both_languages(program, backend):
    def numbers(*command):
        return [float(text) for text in re.findall(r": (\S+)", subprocess.check_output(command, text=True))]

    linked, cut = numbers(sys.executable, Path(__file__).parents[2] / "examples/two_areas.py", "cpu")
    assert linked > 1.5 * cut > 0
    assert numbers(BUILD / "tests" / program, backend) == pytest.approx([linked, cut], rel=1e-4)
