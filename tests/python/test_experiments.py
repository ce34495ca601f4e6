import pickle

import numpy as np
import pytest
from experiment_files import column, halves, run_task, write_task
from helpers import sliding_texture

import bipole as package

NOISY = """format = 1
outputs = ["seen"]
[equations]
loop = "seen = input * (1 + attention) + noise()"
"""


def test_a_file_and_arrays_give_the_commands_trials(bipole, tmp_path):
    levels = [-0.1, 0.05, 0.1]
    write_task(tmp_path, levels, "pixel_noise = 0.2")
    rows = run_task(bipole, "--trials", 7, "--seed", 2)
    evidence = {"right": "sum(seen * (x >= 4), over=space) / 32", "left": "sum(seen * (x < 4), over=space) / 32"}
    as_dict = {"model": tmp_path / "model.toml", "level": "step", "pixel_noise": 0.2, "evidence": evidence}
    arrays = {
        "stimulus": np.array([halves(x) for x in levels]),
        "answer": ["left", "right", "right"],
        "step": np.abs(levels),
    }
    for experiment, stimuli in (tmp_path / "task.toml", None), (tmp_path / "task.toml", arrays), (as_dict, arrays):
        table = package.trials(experiment, stimuli=stimuli, trials=7, seed=2, backend="cpu")
        assert table["evidence.left"].tolist() == column(rows, "evidence.left").tolist()
        assert table["response"].tolist() == [row["response"] for row in rows]
        assert table["correct"].dtype == int and table["step"][0] == 0.1

    kept = {"stimuli": arrays, "trials": 2, "output": tmp_path / "kept", "trace": True}
    assert package.trials(as_dict, **kept).tobytes() == package.trials(as_dict, **kept).tobytes()
    arrays["stimulus"][1, 0, 0, 0] = 0
    with pytest.raises(package.InputError, match="stimuli, row 1, or its stimulus-1.npy, has changed"):
        package.trials(as_dict, **kept)
    with pytest.raises(package.InputError, match="one length"):
        package.trials(as_dict, stimuli=arrays | {"step": [1]})


@pytest.mark.parametrize(
    "model, preset, output",
    [
        ("motion", "video", "flow"),
        ("motion", "paper", "mt"),
        ("texture", "fast", "v4"),
        ("transparency", None, "mt"),
        ("segment", None, "figure"),
    ],
)
def test_a_batch_gives_what_its_trials_give_alone(model, preset, output):
    clips = np.array([sliding_texture(3, 32, 40, (speed, 0), seed=speed + 2) for speed in (-2, 1, 2)])

    def played(frames, **batch):
        simulation = package.Model(model, (32, 40), preset=preset, backend="cpu", **batch)
        for frame in frames:
            simulation.step(frame)
        assert np.array_equal(np.from_dlpack(simulation.tensor(output)), simulation.read(output))
        return simulation.read(output)

    alone = np.array([played(clip) for clip in clips])
    assert np.array_equal(played(clips.swapaxes(0, 1), batch=3), alone)
    assert np.array_equal(played(clips[:1].swapaxes(0, 1), batch=1), alone[:1])


def test_trials_of_a_batch_have_their_own_numbers_and_maps(tmp_path):
    (tmp_path / "noisy.toml").write_text(NOISY)
    model = package.Model(tmp_path / "noisy.toml", (4, 6), batch=3, backend="cpu")

    def seen(first_trial=None):
        model.reset(first_trial)
        model.step(np.ones((3, 4, 6)))
        return model.read("seen")

    first = seen()
    assert not np.array_equal(first[0], first[1]) and np.array_equal(seen(1)[:2], first[1:])
    model.attend(np.ones((4, 6)))
    assert seen(1)[:2] == pytest.approx(first[1:] + 1, abs=1e-6)
    model.attend(np.ones((3, 4, 6)) * np.array([0, 0.5, 1])[:, None, None])
    assert (seen(0) - first).mean((1, 2)) == pytest.approx([0, 0.5, 1], abs=1e-6)
    with pytest.raises(package.InputError, match=r"a batch takes \(3, 4, 6\)"):
        model.step(np.ones((4, 6)))
    with pytest.raises(package.InputError, match="cannot start"):
        model.reset(16_000_000)
    (tmp_path / "own.toml").write_text(NOISY + "[parameters]\nbatch = 1.0")
    assert package.Model(tmp_path / "own.toml", (4, 6), batch=2.5).params["batch"] == 2.5


def test_fits_take_the_commands_options_and_can_be_compared(bipole):
    levels, counts = [1, 2, 4, 8, 16, 32], ([9, 12, 35, 70, 90, 92], [8, 7, 15, 40, 75, 90])
    rows = [f"{group},{x},{k},100" for group, own in enumerate(counts) for x, k in zip(levels, own)]
    (bipole.folder / "data.csv").write_text("\n".join(["group,level,correct,total", *rows]))
    wanted = bipole.json("fit", "data.csv", "--by", "group", "--log", "--guess", "tied", "--threshold", 0.6)
    first, second = (
        package.fit(levels, own, 100, function="gauss", log=True, guess="tied", threshold=0.6) for own in counts
    )
    assert first.guess == first.lapse == wanted["curves"][0]["guess"]
    assert first.at(first.threshold_at) == pytest.approx(0.6)
    difference = wanted["differences"][0]
    assert pickle.loads(pickle.dumps(second)).minus(first)["threshold"] == (
        difference["threshold"],
        *difference["intervals"]["threshold"],
    )
