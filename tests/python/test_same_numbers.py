"""Python and the command give the same numbers, bit for bit."""

import json
import pickle

import numpy as np
import pytest
from helpers import encode, read_flo, read_frames, sliding_texture

import bipole as bp

CASES = [
    ("motion", "video", 4, {}, []),
    ("motion", "paper", 2, {"iterations": 3, "attend": (2, -1)}, ["--iterations", 3, "--attend", "2,-1"]),
    ("motion", "paper", 4, {"iterations": 2, "scale": 0.5}, ["--iterations", 2, "--scale", 0.5]),
    ("transparency", "video", 3, {"feedback": False}, ["--no-feedback"]),
    ("texture", "fast", 1, {"params": {"link.v4_to_v2": 0.5}}, ["--set", "link.v4_to_v2=0.5"]),
    ("contour", "video", 3, {"seed": 4}, ["--seed", 4]),
]


@pytest.mark.parametrize("model, preset, count, keywords, options", CASES)
def test_run(bipole, model, preset, count, keywords, options):
    frames = sliding_texture(count)
    result = bp.run(model, frames, preset=preset, backend="cpu", **keywords)
    names = [*result.areas, *(["flow"] if result.flow is not None else [])]
    command = bipole.run(model, frames, "--preset", preset, "--save", ",".join(names), *options)
    assert result.params == command.record["params"]
    assert len(result.areas) >= 2
    for name, values in result.areas.items():
        np.testing.assert_array_equal(values, command.area(name), strict=True)
    if model in ("motion", "transparency"):
        np.testing.assert_array_equal(result.flow, command.flows, strict=True)
    # Every output's folder is known to --force.
    bipole(
        "run", model, f"input{bipole.runs}.npy", "--preset", preset, "--save", "none", "-o", command.folder, "--force"
    )
    assert [path.name for path in command.folder.iterdir()] == ["run.json"]


def test_a_figure_ground_trial(bipole):
    folder = bipole.stimulus("two-bars")
    result = bp.run("figure-ground", folder, preset="fast", seed=3, backend="cpu")
    command = bipole.run("figure-ground", folder, "--preset", "fast", "--seed", 3, "--save", "v4,traces")
    assert (result.choice, result.reaction_time_ms) == (command.record["choice"], command.record["reaction_time_ms"])
    assert result.index == 1600
    for name in "v4", "traces":
        np.testing.assert_array_equal(result.areas[name], command.area(name))


def test_a_video_is_streamed_and_stepped_alike(bipole, tmp_path):
    video = encode(sliding_texture(6), tmp_path / "clip.mp4")
    flows = bipole.run("motion", video, "--save", "flow", "--frames", "1:5").flows
    results = list(bp.stream("motion", video, span=(1, 5), backend="cpu"))
    assert [result.index for result in results] == [1, 2, 3]
    np.testing.assert_array_equal([result.flow for result in results], flows)
    model = bp.Model("motion", shape=(48, 64), backend="cpu")
    stepped = [model.read("flow") for frame in list(bp.frames(video))[1:5] if model.step(frame)]
    np.testing.assert_array_equal(stepped, flows)


def test_stimuli(bipole):
    folder = bipole.stimulus("scene", "--size", "60x40", "--frames", 3, "--seed", 2, "--bits", 16)
    scene = bp.stimulus("scene", width=60, height=40, frames=3, seed=2)
    np.testing.assert_allclose(scene.frames, read_frames(folder), atol=1e-5)
    np.testing.assert_array_equal(scene.flow[1], read_flo(folder / "truth/000001.flo"))
    assert bp.stimulus("popout").flow is None


def test_trials_and_their_fit(bipole, tmp_path):
    levels = np.array([0.032, 0.128, 0.256])
    table = bp.trials(
        "coherence", sweep={"coherence": levels}, trials=100, seed=1, backend="cpu", output=tmp_path / "py"
    )
    options = "--sweep", "coherence=0.032,0.128,0.256", "--seed", 1, "--backend", "cpu"
    bipole("trials", "coherence", *options, "-o", "cli")
    assert (tmp_path / "py/trials.csv").read_bytes() == (tmp_path / "cli/trials.csv").read_bytes()
    wanted = np.genfromtxt(tmp_path / "cli/trials.csv", delimiter=",", names=True)
    for name in set(table.dtype.names) & set(wanted.dtype.names) - {"response"}:
        np.testing.assert_array_equal(table[name], wanted[name])
    assert table["response"].tolist() == [("right", "left")[choice - 1] for choice in table["choice"]]
    fitted, stored = (
        bp.fit(table["coherence"], table["correct"], seed=1),
        json.loads((tmp_path / "cli/fit.json").read_text()),
    )
    assert (fitted.alpha, fitted["beta"], fitted.deviance) == (stored["alpha"], stored["beta"], stored["deviance"])
    assert list(fitted.intervals["threshold75"]) == stored["intervals"]["threshold75"]
    assert pickle.loads(pickle.dumps(fitted)).at(fitted.threshold75) == pytest.approx(0.75)
    assert bp.fit(levels, table["correct"].reshape(3, -1).sum(1), 100).alpha == fitted.alpha


def test_words_and_flags_can_be_swept():
    table = bp.trials("contour", sweep={"wiring": ["recurrent", "additive"], "wrap": [True, False]}, trials=1)
    assert table[["wiring", "wrap"]].tolist() == [(w, f) for w in ("recurrent", "additive") for f in (True, False)]
