"""Model files with a [trial] and a [decision], against a few lines of NumPy."""

import numpy as np
import pytest
from model_files import assert_close, blur, noise, results, write
from scipy import ndimage

FRAMES = noise(2, 6, 10)
TRIAL = '''format = 1
time = { dt = 0.5, method = "midpoint" }
[trial]
frame_steps = 8
stride = "stride"
period = "period"
sense_for = 20
[parameters]
steps = { value = 32, whole = true }
stride = { value = 1, whole = true }
period = { value = 1, whole = true }
gain = 0.1
[equations]
frame = "change = input - previous(input)"
sense = """
deye/dt = (change - eye) / 2
seen = eye^2
"""
loop = """
da/dt = seen - 0.2 * a + gain * slow(a * mean(a, over=space)) + 0.01 * (step < 12)
level = mean(a, over=space)
diverges(a, a > 1000)
"""
[decision]
steps = 40
samples = 3
start = "total = 1"
before = "drive = level - 0.1 * total"
loop = "dtotal/dt = drive - 0.05 * total"
after = "above = above + (total > 1.5)"
[outputs]
a = "a"
levels = "history(level)"
totals = "history(total)"
above = "above"
'''


def midpoint(state, rate, dt):
    return state + dt * rate(state + dt / 2 * rate(state))


def trial_in_numpy(stride, period):
    eye, a, held, levels = 0 * FRAMES[0], np.zeros(FRAMES[0].shape), 0, []
    for turn, step in enumerate(range(0, 32, stride)):
        levels.append(a.mean())
        # The last frame is shown again, so it changes nothing; the senses stop with the first loop from step 8 + 20.
        change = FRAMES[0] if step < 8 else FRAMES[1] - FRAMES[0] if step < 16 else 0
        seen = 0
        for _ in range(stride if step < 8 + -(-20 // (stride * period)) * stride * period else 0):
            eye = midpoint(eye, lambda now, change=change: (change - now) / 2, 0.5)
            seen = seen + eye**2 / stride
        dt, drive = 0.5 * stride, seen + 0.01 * (step < 12)
        halfway = a + dt / 2 * (drive - 0.2 * a + 0.1 * held)
        held = halfway * halfway.mean() if turn % period == 0 else held
        a = a + dt * (drive - 0.2 * halfway + 0.1 * held)
    totals = [1.0]
    for step in range(40):
        drive = levels[min(step // stride, len(levels) - 1)] - 0.1 * totals[-1]
        totals.append(midpoint(totals[-1], lambda now, drive=drive: drive - 0.05 * now, 0.5))
    return {"a": a, "levels": levels, "totals": totals[:-1], "above": (np.array(totals[1:]) > 1.5).sum()}


@pytest.mark.parametrize("stride, period", [(1, 1), (2, 1), (2, 4)])
def test_the_three_clocks(each_backend, stride, period):
    wanted = trial_in_numpy(stride, period)
    assert 0 < wanted["above"] < 40
    settings = "--set", f"stride={stride}", "--set", f"period={period}"
    run = each_backend.run(write(each_backend, TRIAL), FRAMES, "--save", ",".join([*wanted, "preview"]), *settings)
    assert_close({name: run.area(name) for name in wanted}, wanted)
    assert run.record["areas"]["levels"]["axes"] == ["step"] and "choice" not in run.record


def test_each_sample_of_a_decision_has_its_own_noise(bipole):
    text = TRIAL.replace("samples = 3", "samples = 4000").replace('"total = 1"', '"total = noise()"')
    text = text.replace("above + (total > 1.5)", "above + noise()")
    run = bipole.run(write(bipole, text), FRAMES, "--save", "above")
    assert run.record["areas"]["above"]["axes"] == ["sample"]
    assert run.area("above").std() == pytest.approx(np.sqrt(40), rel=0.05)


def test_a_divergence_is_named_with_its_step(bipole):
    text = TRIAL.replace("0.01 * (step < 12)", "1e4 * (step >= 5)")
    assert "area a diverged at step 6;" in bipole.run(write(bipole, text), FRAMES, status=1).messages
    text = TRIAL.replace("- 0.05 * total", "+ 1e9 * total")
    assert "the decision's" in bipole.run(write(bipole, text), FRAMES, "--save", "above", status=1).messages


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("steps = { value = 32, whole = true }\n", "", "line 3: a trial needs its length"),
        ("format = 1", "format = 1\nloops = 2", "line 2: 'loops' does not go with [trial]"),
        ("frame_steps = 8", "frame_steps = 0", "line 4: 'frame_steps'"),
        (
            'stride = "stride"',
            'stride = "3 + 0 * stride"',
            "line 3: '3 + 0 * stride' times 'period' must divide both 8 and 'steps'",
        ),
        ("sense_for = 20", "sense_for = 2", "at least 'frame_steps'"),
        ("sense_for = 20", "display = 7", "display of 7x7, but the frames are 10x6"),
        ("history(level)", "history(a)", "'a' has y and x"),
        ("history(level)", "history(change)", "so it has no history"),
        ("level - 0.1", "a - 0.1", "line 28: 'a' has y and x"),
        ("seen - 0.2", "total - 0.2", "line 20: 'total' belongs to [decision]"),
        ("level = mean", "seen = mean", "'seen' is a part of 'sense' already"),
        ("eye^2", "slow(eye)", "slow() belongs in the 'loop'"),
        ("eye^2", "history(eye)", "history() belongs in the outputs"),
        ("history(level)", "blur(history(level), 1)", "a cell for each step"),
        ("samples = 3", "samples = 1e9", "'samples' must be a whole number"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake(bipole, old, new, cause):
    assert TRIAL.count(old) == 1
    assert cause in bipole.run(write(bipole, TRIAL.replace(old, new)), FRAMES, status=2).messages


def bilinear(plane, height, width):
    places = [
        np.clip((np.arange(new) + 0.5) * old / new - 0.5, 0, old - 1) for new, old in zip((height, width), plane.shape)
    ]
    return ndimage.map_coordinates(plane.astype(float), np.meshgrid(*places, indexing="ij"), order=1)


def test_regrid_and_probe(each_backend):
    image = noise(31, 44)
    outputs = {
        "plain": "regrid(input, 3)",
        "between": "blur(regrid(blur(pos(centred)^2, 1.5), 3), 0.8)",
        "back": "regrid(regrid(input, 3), 1)",
        "probed": "probe(regrid(pos(centred), 3), 20 * component, 29, 5)",
    }
    found = results(each_backend, image, outputs, frame="centred = input - 0.5")
    positive = np.maximum(image - 0.5, 0)
    boxes = ndimage.uniform_filter(bilinear(bilinear(positive, 10, 15), 31, 44), 5, mode="nearest")
    wanted = {
        "plain": bilinear(image, 10, 15),
        "between": blur(bilinear(blur(positive**2, 1.5), 10, 15), 0.8),
        "back": bilinear(bilinear(image, 10, 15), 31, 44),
        "probed": boxes[29, [0, 20]],
    }
    assert_close(found, wanted, 3e-4)
