"""Model files and circuits in Python."""

import subprocess

import numpy as np
import pytest
from helpers import BUILD, Run, sliding_texture
from model_files import EXAMPLES, assert_close, blur, model_text, noise

import bipole as bp


@pytest.fixture
def save(tmp_path):
    def write(*outputs, **parts):
        (tmp_path / "model.toml").write_text(model_text(*outputs, **parts))
        return tmp_path / "model.toml"

    return write


def test_run_stream_and_the_command_agree(bipole):
    frames, path = sliding_texture(4), EXAMPLES / "moving-figure.toml"
    whole = bp.run(path, frames, params={"mt": {"search_radius": 2}}, memory=0.2, backend="cpu")
    streamed = list(bp.stream(str(path), frames, params={"mt.search_radius": 2, "memory": 0.2}, backend="cpu"))
    run = bipole.run(path, frames, "--save", "figure,flow", "--set", "mt.search_radius=2", "--set", "memory=0.2")
    assert np.array_equal(whole.flow, run.flows) and np.array_equal([each.flow for each in streamed], run.flows)
    assert np.array_equal(whole.areas["figure"], run.area("figure"))
    assert np.array_equal(streamed[-1].areas["figure"], run.area("figure"))


def test_set_attend_and_reset(save):
    loop = "du/dt = gain * input * (1 + attention) + sigma * noise()"
    path = save(["u"], start="u = 1", loop=loop, tables="[parameters]\ngain = 0\nsigma = 0")
    image, where = noise(6, 9), noise(6, 9, seed=1)
    model = bp.Model(path, image.shape)
    path.unlink()
    model.step(image)
    model.set(gain=2)
    model.iterate()
    model.attend(where)
    model.set(dt=0.5)
    model.iterate(2)
    assert_close({"u": model.read("u")}, {"u": 1 + 2 * image + 2 * image * (1 + where)})
    model.set(gain=0, sigma=1)
    draws = []
    for _ in range(2):
        model.reset(0)
        model.step(image)
        draws.append(model.read("u"))
    assert np.array_equal(*draws) and 0.3 < draws[0].std() < 0.7


def test_attention_needs_an_equation_that_reads_it(save):
    with pytest.raises(bp.InputError, match="no equation reads 'attention'"):
        bp.Model(save(["input"]), (2, 2)).attend(np.ones((2, 2)))


def test_colour(save):
    path, frames = save({"blue": "input[colour=2]"}, head='input = "colour"'), noise(2, 5, 7, 3)
    model = bp.Model(path, (5, 7))
    model.step(frames[1])
    assert np.array_equal(model.read("blue"), frames[1, ..., 2])
    assert np.array_equal(bp.run(path, frames).areas["blue"], frames[1, ..., 2])
    assert np.array_equal(list(bp.frames(frames, colour=True)), frames)


def test_an_output_named_flow_that_is_none_is_an_area(save):
    result = bp.run(save({"flow": "mean(input, over=space)"}), np.full((3, 3), 0.5))
    assert result.flow is None and result.areas["flow"] == pytest.approx(0.5)


def field_circuit():
    circuit = bp.Circuit("mirror")
    image = circuit.input()
    pair = circuit.mix(image - circuit.previous(image), [[1], [-1]])
    u = circuit.state("u", like=pair)
    pool = circuit.resize(circuit.subsample(u, 1), like=u)
    circuit.set_rate(u, (-u + 2 * circuit.apply("max", pair, 0) ** 2 / (np.float32(1) + circuit.gaussian(pool, 1))) / 4)
    edges = circuit.correlate(1 - image, noise(2, 3, 3) - 0.5)
    circuit.area("v1", circuit.bipole(edges + u, 2, 1, 1), feedback="v1", gain=3)
    return circuit


def test_a_circuit_has_arithmetic_and_time():
    frames, u, before = noise(3, 9, 11), np.zeros((2, 9, 11)), 0
    for frame in frames:
        pair, before = np.array([frame - before, before - frame]), frame
        for _ in range(2):
            u = u + 0.5 * (-u + 2 * np.maximum(pair, 0) ** 2 / (1 + blur(u, 1, "mirror"))) / 4
    assert_close(bp.run(field_circuit(), frames, iterations=2, dt=0.5).areas, {"u": u}, 1e-4)


def test_a_saved_circuit_runs_as_a_file_and_can_be_loaded_and_extended(tmp_path):
    frames, path, circuit = noise(3, 9, 11), tmp_path / "circuit.toml", field_circuit()
    wanted = bp.run(circuit, frames).areas["v1"]
    circuit.save(path)
    np.save(tmp_path / "clip.npy", frames)
    subprocess.run([BUILD / "bipole", "run", path, "clip.npy", "--save", "v1", "-o", "out"], cwd=tmp_path, check=True)
    assert np.array_equal(Run(tmp_path / "out", "").area("v1"), wanted) and wanted.max() > 0

    loaded = bp.Circuit.load(path)
    for each in circuit, loaded:
        each.area("v2", each.mix(3 * each.layer("v1"), [[1, 2]]) + each.input(), feedback="v2")
        each.area("v3", each.layer("u"), feedback="v1")
    loaded.save(path)
    assert bp.params(path) == bp.params(circuit) and bp.params(path)["v1.gain"] == 3
    for name, values in bp.run(circuit, frames).areas.items():
        assert np.array_equal(bp.run(path, frames).areas[name], values)


def test_a_circuit_names_the_mistakes_of_its_arithmetic():
    circuit = bp.Circuit()
    image = circuit.input()
    for mistake, cause in (
        (lambda: image + circuit.subsample(image, 2), "different sizes"),
        (lambda: circuit.mix(image, np.ones((2, 1))) * circuit.mix(image, np.ones((3, 1))), "2 and 3 features"),
        (lambda: circuit.rectify(image + bp.Circuit().input()), "another circuit"),
        (lambda: image * np.nan, "finite"),
        (lambda: circuit.set_rate(image, 1), "only a state"),
        (lambda: circuit.layer("v9"), "'v9'"),
        (lambda: bp.Circuit.load(EXAMPLES / "moving-figure.toml"), "cannot hold"),
    ):
        with pytest.raises(bp.InputError, match=cause):
            mistake()
