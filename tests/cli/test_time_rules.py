"""The rules of time in model files: previous, [use], frames, settle, trials and --no-feedback."""

import random

import numpy as np
import pytest
from experiment_files import column, run_task
from helpers import sliding_texture
from model_files import assert_close, model_text, noise, results, write

NAMES = "a", "b", "c"
USED = 'format = 1\nframes = {frames}\noutputs = ["sum"]\nloops = 3\nparameters.frame_iterations = 2\n'
USED += 'equations.loop = "sum = 0.5 * sum + input - 0.25 * previous(input)"\n'


def used_sums(clip, frames):
    """What USED gives on each frame."""
    total, sums = 0, []
    for t, image in enumerate(clip):
        for _ in range(0 if t < frames - 1 else 3 if len(clip) == frames else 2):
            total = 0.5 * total + image - 0.25 * (clip[t - 1] if t else 0)
        sums.append(total)
    return sums


def random_formula(source, terms):
    return " + ".join(f"{source.uniform(-0.5, 0.5):.2f} * {source.choice(terms)}" for _ in range(3)) + " + 0 * input"


@pytest.mark.parametrize("seed", range(40))
def test_random_files_keep_the_rules(bipole, seed):
    source = random.Random(seed)
    own_frames, used_frames, loops = source.choice([1, 2]), source.choice([0, 1, 2]), source.randint(1, 3)
    needed = max(own_frames, used_frames)
    clip = noise(source.randint(needed, 4), 3, 5, seed=seed).astype(float)
    # `lit` and `seen` depend on the frame alone, and the other names on the loop.
    terms = ["input", "previous(input)", "previous(2 * input)", "lit", "previous(lit)", "seen", "previous(seen)", "v"]
    terms += ["previous(v)", *NAMES, *(f"previous({name})" for name in NAMES)]
    terms += ["m.sum", "previous(m.sum)"] * bool(used_frames)
    loop = [(name, f"{random_formula(source, terms)} + 0.1 * {name}") for name in NAMES]
    rate = random_formula(source, [term for term in terms if term != "v"]) + " - 0.5 * v"

    sums = used_sums(clip, used_frames) if used_frames else [0] * len(clip)
    now = dict.fromkeys(["input", "lit", "seen", "v", "m.sum", "2 * input", *NAMES], 0.0)
    for t, image in enumerate(clip):
        before = dict(now)
        now |= {"input": image, "2 * input": 2 * image, "m.sum": sums[t], "lit": image + 0.5 * before["lit"]}
        now["seen"] = 1 - image

        def value(text, before=before, now=now):
            for name, number in zip(before, range(99)):
                text = text.replace(f"previous({name})", f"before[{number}]")
            return eval(text.replace("m.sum", "used"), now | {"before": list(before.values()), "used": now["m.sum"]})

        for _ in range(loops * (t >= needed - 1)):
            for name, text in loop:
                now[name] = value(text)
            now["v"] = now["v"] + value(rate)

    write(bipole, USED.format(frames=max(used_frames, 1)), "used.toml")
    head = f"frames = {own_frames}\n{source.choice(['loops', 'settle'])} = {loops}\n"
    head += 'use.m = { model = "used.toml" }' * bool(used_frames)
    lines = "\n".join(["seen = 1 - input", *(f"{name} = {text}" for name, text in loop), f"dv/dt = {rate}"])
    parts = {"frame": "lit = input + 0.5 * previous(lit)", "loop": lines, "head": head}
    assert_close(results(bipole, clip, [*NAMES, "v"], "--axes", "THW", **parts), {k: now[k] for k in [*NAMES, "v"]})


@pytest.mark.parametrize("seed", range(12))
def test_a_history_is_what_each_step_of_a_random_trial_saw(bipole, seed):
    source = random.Random(seed)
    frame_steps, count, has_sense = source.choice([1, 2, 3, 5, 6]), source.randint(1, 4), seed % 2 == 1
    steps, clip = frame_steps * count + source.randint(0, 4), noise(count, 3, 5, seed=seed)
    seen = "seen = mean(input - 0.5 * previous(input), over=space)"
    text = model_text(
        {name: f"history({name})" for name in ("s", "w")},
        loop=f"{seen * (not has_sense)}\ns = seen + 0.1 * step\ndw/dt = s",
        head=f"trial.frame_steps = {frame_steps}\nparameters.steps = {{ value = {steps}, whole = true }}",
        tables=f'sense = "{seen}"' * has_sense,
    )
    run = bipole.run(write(bipole, text), clip, "--axes", "THW")
    shown = np.concatenate([[0], clip.mean((1, 2))[np.minimum(np.arange(steps), count - 1)]])
    frame = np.arange(steps) // frame_steps
    wanted = shown[frame + 1] - 0.5 * shown[frame] + 0.1 * np.arange(steps)
    assert_close({name: run.area(name) for name in "sw"}, {"s": wanted, "w": np.cumsum([0, *wanted[:-1]])})


@pytest.mark.parametrize("count", [2, 3])
def test_a_used_model_gives_what_it_gives_alone(bipole, count):
    frames = sliding_texture(count)
    text = 'format = 1\nuse.mt = { model = "motion", preset = "paper" }\noutputs.flow = "mt.flow"\n'
    alone = bipole.run("motion", frames, "--preset", "paper", "--save", "flow").flows
    assert np.array_equal(bipole.run(write(bipole, text), frames, "--save", "flow").flows, alone)


def test_a_used_model_takes_those_loops_in_an_experiment_too(bipole, tmp_path):
    write(bipole, USED.format(frames=2), "used.toml")
    write(bipole, 'format = 1\nuse.m = { model = "used.toml", optional = true }\noutputs.sum = "m.sum"\n')
    clips = [noise(count, 8, 8) for count in (2, 3)]
    for clip in clips:
        np.save(tmp_path / f"{len(clip)}.npy", clip)
    (tmp_path / "table.csv").write_text("file\n2.npy\n3.npy\n")
    task = 'model = "model.toml"\nstimuli = "table.csv"\nevidence = { a = "mean(sum, over=space)", b = 0 }'
    write(bipole, f"format = 1\n{task}", "task.toml")
    found = column(run_task(bipole, "--trials", 1), "evidence.a")
    assert found == pytest.approx([used_sums(clip, 2)[-1].mean() for clip in clips], rel=1e-5)


@pytest.mark.parametrize(
    "frame, loop",
    [
        ("", "a = input + previous(b)\nb = a"),
        ("", "a = input + previous(blur(b, 1))\nb = a"),
        ("a = input + b", "b = a"),
        ("a = input + previous(b)\nb = a", ""),
        ("a = input + b", "db/dt = a - b"),
        ("", "da/dt = input - a + previous(b)\ndb/dt = a - b"),
        ("", "c = 2 * b\nda/dt = input - a + previous(c)\ndb/dt = a - b"),
        ("", "da/dt = input - a + blur(previous(a), 1)"),
    ],
)
def test_no_feedback_cuts_every_way_back(bipole, frame, loop):
    clip = noise(4, 6, 6)
    assert_close(results(bipole, clip, ["a"], "--no-feedback", frame=frame, loop=loop), {"a": clip[-1]})
    assert np.abs(results(bipole, clip, ["a"], frame=frame, loop=loop)["a"] - clip[-1]).max() > 0.1


def test_no_feedback_leaves_a_delay(bipole):
    clip, frame = noise(4, 6, 6), "late = previous(early)\nlater = early\nearly = input"
    found = results(bipole, clip, ["late", "later"], "--no-feedback", frame=frame, loop="a = input + b\nb = a")
    assert_close(found, {"late": clip[-2], "later": clip[-2]})


def test_a_trials_dt_can_be_a_parameter(bipole):
    head = "trial.frame_steps = 4\nparameters = { steps = { value = 4, whole = true }, dt = 1.0 }"
    assert results(bipole, noise(3, 5), ["v"], "--set", "dt=0.5", loop="dv/dt = 1", head=head)["v"] == 2
