"""Text stays text, a mask is a mask, objects can be pickled, and a fork hangs nothing."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import encode, sliding_texture

import bipole as bp

SEEN = 'format = 1\n[outputs]\nmap = "attention"\nframe = "input"\n'
NOISY = (
    'format = 1\noutputs = ["v"]\nparameters.gain = 1.0\nequations.loop = "dv/dt = gain * input + attention + noise()"'
)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "seen.toml").write_text(SEEN)
    (tmp_path / "noisy.toml").write_text(NOISY)
    return tmp_path


@pytest.mark.parametrize("names", [["1_2", "12", "007"], ["1.1", "1.10", "2"], ["nan", "inf", "1"], ["7", "8", "9"]])
def test_a_column_of_text_stays_text(files, names):
    task = {"model": files / "seen.toml", "evidence": {"up": "mean(frame, over=space)", "down": 0}}
    stimuli = {"stimulus": [np.ones((8, 8))] * 3, "name": names, "number": [1, 2, 3], "real": [0.5, 1, 2]}
    table = bp.trials(task, stimuli=stimuli, trials=1, backend="cpu")
    assert list(table["name"]) == names and [table[key].dtype.kind for key in ("number", "real")] == ["i", "f"]
    np.save(files / "a.npy", np.ones((8, 8)))
    (files / "table.csv").write_text("\n".join(["file,name", *(f"a.npy,{name}" for name in names)]))
    from_a_file = bp.trials(task, stimuli=files / "table.csv", trials=1, backend="cpu")
    assert list(map(str, from_a_file["name"])) == names


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [int, np.uint8, np.uint16, bool])
def test_a_mask_of_0_and_1_is_black_and_white(files, kind):
    mask = np.eye(8).astype(kind)
    model = bp.Model(files / "seen.toml", (8, 8), backend="cpu")
    model.attend(mask)
    model.step(mask)
    for found in model.read("map"), model.read("frame"), bp.run(files / "seen.toml", mask).areas["frame"]:
        assert np.array_equal(found, np.eye(8))


def test_a_film_that_fades_out_is_no_mask_and_ten_bits_get_a_warning(files):
    model = bp.Model(files / "seen.toml", (8, 8), backend="cpu")
    for brightest in 200, 1:
        model.step(brightest * np.eye(8, dtype=np.uint8))
    assert model.read("frame").max() == pytest.approx(1 / 255)
    with pytest.warns(UserWarning, match="nearly black"):
        bp.Model(files / "seen.toml", (8, 8), backend="cpu").step(1023 * np.eye(8, dtype=np.uint16))


def test_a_plain_reset_goes_on_to_new_trials(files):
    model = bp.Model(files / "noisy.toml", (4, 4), batch=2, backend="cpu")

    def trials(*first):
        model.reset(*first)
        model.step(np.zeros((2, 4, 4)))
        return model.read("v")

    in_turn = np.concatenate([trials() for _ in range(3)])
    assert len({each.tobytes() for each in in_turn}) == 6
    assert np.array_equal(trials(3), in_turn[3:5])


def traced_input():
    circuit = bp.Circuit()
    trace = circuit.state("v", like=circuit.input())
    circuit.set_rate(trace, 0.3 * (circuit.area("v1", circuit.input(), sigma_off=3) - trace))
    return circuit


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_circuits_and_models_go_on_where_they_were(files, duplicate):
    frames = sliding_texture(4) * np.float32(0.97) ** np.arange(4)[:, None, None] / 255
    assert np.array_equal(*(bp.run(each, frames).areas["v"] for each in (traced_input(), duplicate(traced_input()))))
    for name, output in (traced_input(), "v"), (files / "noisy.toml", "v"), ("motion", "flow"):
        model = bp.Model(name, frames.shape[1:], backend="cpu")
        if name == files / "noisy.toml":
            model.reset(5)
            model.set(gain=0.3)
            model.attend(frames[0])
        for frame in frames[:3]:
            model.step(frame)
        both = model, duplicate(model)
        for step in lambda each: each.iterate(2), lambda each: each.step(frames[3]):
            for each in both:
                step(each)
            assert np.array_equal(*(each.read(output) for each in both))


def test_a_pickle_is_refused_once_its_model_file_has_changed(files):
    stored = pickle.dumps(bp.Model(files / "noisy.toml", (4, 4), backend="cpu"))
    (files / "noisy.toml").write_text(NOISY.replace("gain *", "-gain *"))
    with pytest.raises(bp.InputError, match="has changed"):
        pickle.loads(stored)


def test_fit_leaves_masked_trials_out():
    levels, correct = [0.02, 0.04, 0.08, 0.16, 0.32], np.ma.masked_equal([52, 60, 80, 97, -1], -1)
    assert bp.fit(levels, correct, 100).alpha == bp.fit(levels[:4], correct.compressed(), 100).alpha


@pytest.mark.parametrize("call", ["bipole.stream('motion', 'clip.mp4', backend='cpu')", "bipole.frames('clip.mp4')"])
def test_a_stream_from_before_a_fork_raises_and_the_child_can_end(tmp_path, call):
    encode(sliding_texture(40), tmp_path / "clip.mp4")
    script = f"""
import os, sys, bipole
results = {call}
next(results)
if os.fork() == 0:
    try:
        list(results)
    except RuntimeError as error:
        print(error)
    del results
    sys.exit(0)
assert os.wait()[1] == 0 and len(list(results)) > 30
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and "before a fork" in done.stdout, done.stderr
