"""Reading any name, recordings, named inputs, tuning curves and the live view."""

import pickle

import numpy as np
import pytest
from model_files import IMAGE, blur, model_text, noise

import bipole

TEXT = model_text(
    ["v"],
    frame="drive = gain * blur(input, 1)",
    loop="gap = drive - v\ndv/dt = gap / 4",
    head="loops = 6",
    tables='[parameters]\ngain = 1.0\n[kernels.k]\nradius = 1\nvalue = "x"',
)


@pytest.fixture
def leak(tmp_path):
    (tmp_path / "leak.toml").write_text(TEXT)
    return tmp_path / "leak.toml"


def test_a_model_gives_any_name_as_if_it_were_an_output(leak):
    model, listed = bipole.Model(leak, IMAGE.shape), bipole.Model(leak, IMAGE.shape, save=["gap"])
    for each in model, listed:
        for frame in 1 - IMAGE, IMAGE:
            each.step(frame)
            each.iterate(2)
    before = model.read("v")
    assert list(model.outputs) == ["v"] and np.array_equal(model.read("gap"), listed.read("gap"))
    assert model.read("k").tolist() == [[-1, 0, 1]] * 3 and model.read("v") == pytest.approx(before, abs=1e-6)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).read("gap"), listed.read("gap"))


def test_a_name_that_cannot_be_computed_again_is_refused_until_it_is_there(leak):
    model = bipole.Model(leak, IMAGE.shape)
    model.step(IMAGE)
    model.set(gain=2)
    with pytest.raises(bipole.InputError, match="was not kept"):
        model.read("gap")
    model.iterate(1)
    assert model.read("gap") == pytest.approx(0.75 * blur(IMAGE, 1), abs=1e-4)


def test_record_and_every(leak):
    result = bipole.run(leak, IMAGE, record={"m": "mean(v, over=space)"}, save=["gap"])
    assert result.recorded["m"] == pytest.approx(blur(IMAGE, 1).mean() * (1 - 0.75 ** np.arange(1, 7)), rel=1e-4)
    assert list(result.areas) == ["gap"] and "svg" in result._repr_html_()
    film = list(bipole.stream(leak, IMAGE, every=2, record={"m": "mean(v, over=space)"}))
    assert [each.index for each in film] == [2, 4, 6] and film[1].recorded["loop"].tolist() == [3, 4]


def test_named_inputs_are_a_dict(tmp_path):
    tables = '[axes]\nc = { size = 2 }\n[inputs]\nleft = {}\ndrive = { axes = ["c"], signed = true }'
    (path := tmp_path / "m.toml").write_text(model_text(["a"], frame="a = left * drive", tables=tables))
    left, drive = noise(3, 5, 6), noise(3, 2, 5, 6) - 0.5
    assert bipole.run(path, {"left": left, "drive": drive}).areas["a"] == pytest.approx(left[2] * drive[2])
    batch = bipole.Model(path, (5, 6), batch=3)
    batch.step({"left": left, "drive": drive})
    assert batch.read("a") == pytest.approx(left[:, None] * drive)
    with pytest.raises(bipole.InputError, match="'drive' is missing"):
        bipole.run(path, {"left": left})


def test_a_model_in_ms_finishes_a_frame_before_the_next(tmp_path):
    head = 'time = { dt = "2 ms" }\ndisplay = { frame_rate = 50 }'
    (path := tmp_path / "m.toml").write_text(model_text({"t": "time"}, head=head))
    model = bipole.Model(path, IMAGE.shape)
    for _ in range(3):
        model.step(IMAGE)
    assert model.read("t") == 42


def test_tune(leak):
    table = bipole.tune(
        leak, "disc", sweep={"luminance": [0.2, 1], "gain": [1, 2]}, measure={"d": "centre(drive)"}, field=2
    )
    assert table["d"] == pytest.approx(table["luminance"] * table["gain"], rel=1e-4) and "svg" in table._repr_html_()
