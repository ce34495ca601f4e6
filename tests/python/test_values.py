"""A parameter that is a value for each trial gives what one wiring for each value gives."""

import numpy as np
import pytest
from helpers import sliding_texture
from model_files import EXAMPLES

import bipole

FRAMES = sliding_texture(3, 36, 44)


def last(model, output, frames):
    for frame in frames:
        model.step(frame)
    model.iterate(2)
    return model.read(output)


@pytest.mark.parametrize(
    "name, preset, key, values, output",
    [
        (EXAMPLES / "neural-field.toml", None, "excitation", [0, 1, 2.5], "u"),
        (EXAMPLES / "neural-field.toml", None, "tau", [5, 10, 20], "u"),
        ("motion", "paper", "v1.gain", [0, 30, 100], "mt"),
        ("motion", "video", "feedback_gain", [0.01, 1, 5], "mt"),
        ("transparency", "dots", "decay", [0.001, 0.01, 0.1], "mt"),
        ("texture", "fast", "link.v4_to_v2", [0, 0.5, 1], "v2"),
        ("contour", "video", "g0", [1, 2, 3], "v1"),
    ],
)
def test_a_batch_takes_a_value_for_each_trial(name, preset, key, values, output):
    options = {"preset": preset, "backend": "cpu"}
    alone = [last(bipole.Model(name, (36, 44), params={key: value}, **options), output, FRAMES) for value in values]
    assert not np.array_equal(alone[0], alone[2])
    batch = bipole.Model(name, (36, 44), batch=3, **options)
    for order in [2, 1, 0], [0, 1, 2]:
        batch.reset()
        batch.set({key: [values[i] for i in order]})
        found = last(batch, output, np.repeat(FRAMES[:, None], 3, 1))
        assert found == pytest.approx(np.array(alone)[order], abs=2e-5 * np.abs(alone).max())


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"tau": [5, 10]}, "2 values for a batch of 3"),
        ({"tau": [5, 10, -1]}, "tau"),
        ({"iterations": [1, 2, 3]}, "iterations"),
    ],
)
def test_values_that_do_not_fit_change_nothing(changes, message):
    model = bipole.Model(EXAMPLES / "neural-field.toml", (16, 16), batch=3, backend="cpu")
    before = dict(model.params)
    with pytest.raises(bipole.InputError, match=message):
        model.set(changes)
    assert model.params == before


def test_a_sweep_in_one_batch_gives_the_trials_of_one_value_at_a_time():
    sweep = {"decay": [0.01, 0.3, 3], "eta": [0.9, 1]}
    together, apart = (bipole.trials("coherence", sweep=sweep, trials=20, batch=n, backend="cpu") for n in (120, 1))
    assert together.tobytes() == apart.tobytes()
    assert together["correct"][20:40].mean() > together["correct"][80:100].mean() + 0.2
