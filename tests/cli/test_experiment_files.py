import json
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from experiment_files import EVIDENCE, column, halves, read_rows, run_task, write_task
from helpers import BUILD, encode, read_frames, sliding_texture
from scipy import integrate, special, stats

FLOW = """format = 1
model = "motion"
stimuli = "clips/conditions.csv"
level = "speed"
[evidence]
right = "mean(flow[component=0], over=space)"
left = "-mean(flow[component=0], over=space)"
"""
TIMED = "bound = 3\nstep_ms = 10\ndelay_ms = 200\n"
NOISY = "pixel_noise = 0.1\nobserver_noise = 0.05\nset = { jitter = 0.1 }\n"


def write_clips(folder, clips):
    (folder / "clips").mkdir()
    rows = ["file,answer,speed"]
    for number, (frames, width, speed) in enumerate(clips):
        clip = sliding_texture(frames, 32, width, (speed, 0), seed=number)
        encode(clip, folder / f"clips/{number}.mkv", "-c:v", "ffv1")
        rows.append(f"{number}.mkv,{'right' if speed > 0 else 'left'},{abs(speed)}")
    (folder / "clips/conditions.csv").write_text("\n".join(rows))
    (folder / "task.toml").write_text(FLOW)


@pytest.mark.parametrize("preset", ["video", "paper"])
def test_evidence_is_what_a_run_gives_for_clips_of_any_length_and_size(bipole, tmp_path, preset):
    clips = [(5, 40, 2), (3, 40, -1), (4, 40, 1), (2, 40, -2), (3, 48, 2), (4, 40, -2)]
    write_clips(tmp_path, clips)
    rows = run_task(bipole, "--trials", 1, "--preset", preset)
    assert ",".join(rows[0]) == "trial,file,answer,speed,response,correct,rt,forced,choice,evidence.right,evidence.left"
    assert all(row["correct"] == "1" for row in rows)
    runs = [bipole.run("motion", f"clips/{row['file']}", "--preset", preset, "--save", "flow") for row in rows]
    assert column(rows, "evidence.right") == pytest.approx([run.flows[-1][..., 0].mean() for run in runs], rel=1e-5)


def test_a_model_that_sees_colour_and_shows_the_last_frame_twice(bipole, tmp_path):
    write_clips(tmp_path, [(3, 40, 2), (1, 40, 1)])
    evidence = '[evidence]\nright = "mean(boundaries, over=space)"\nleft = "0"\n'
    (tmp_path / "task.toml").write_text(FLOW.replace("motion", "segment").partition("[evidence]")[0] + evidence)
    rows = run_task(bipole, "--trials", 2)[::2]
    wanted = [bipole.run("segment", f"clips/{row['file']}", "--save", "boundaries").area("boundaries") for row in rows]
    assert column(rows, "evidence.right") == pytest.approx([area.mean() for area in wanted], rel=1e-4)


@pytest.mark.parametrize(
    "keys, deviation",
    [
        ("observer_noise = 0.05", 0.05),
        ("pixel_noise = 0.12", 0.12 / 32**0.5),
        ("set = { jitter = 0.2 }", 0.2 / 32**0.5),
        ("pixel_noise = 0.12\nset = { jitter = 0.16 }", 0.2 / 32**0.5),
    ],
)
def test_each_noise_has_the_size_that_it_is_given(bipole, tmp_path, keys, deviation):
    write_task(tmp_path, [0.03], keys)
    rows = run_task(bipole, "--trials", 4000)
    right, left = column(rows, "evidence.right"), column(rows, "evidence.left")
    assert [right.std(), left.std()] == pytest.approx([deviation] * 2, rel=0.04)
    assert abs(np.corrcoef(right, left)[0, 1]) < 0.05
    assert [row["response"] for row in rows] == list(np.where(right > left, "right", "left"))
    assert column(rows, "correct").mean() == pytest.approx(special.ndtr(0.03 / deviation / 2**0.5), abs=0.025)


def test_a_table_becomes_the_curve_that_the_noise_implies(bipole, tmp_path):
    write_task(tmp_path, np.linspace(-0.2, 0.2, 9), "observer_noise = 0.05", signed=True)
    found = bipole.json("trials", "task.toml", "--trials", 1000, "-o", "out")
    assert (found["function"], found["guess"], found["counted"]) == ("gauss", found["lapse"], "right") and found[
        "lapse"
    ] < 0.005
    assert found["threshold"] == pytest.approx(0, abs=0.004)
    assert found["width"] == pytest.approx(2 * 1.645 * 0.05 * 2**0.5, rel=0.05)
    assert "share of 'right'" in "".join(ElementTree.parse(tmp_path / "out/curve.svg").getroot().itertext())
    again = bipole.json("fit", "out/trials.csv", "--level", "step", "--response", "response")
    assert again["width"] == pytest.approx(found["width"])


def test_five_answers_and_ties(bipole, tmp_path):
    others = "".join(f'{name} = "0"\n' for name in ("left", "up", "down", "1"))
    write_task(tmp_path, [0.1], "observer_noise = 1", '[evidence]\nright = "1"\n' + others)
    share = integrate.quad(lambda x: stats.norm.pdf(x - 1) * special.ndtr(x) ** 4, -8, 9)[0]
    assert column(run_task(bipole, "--trials", 4000), "correct").mean() == pytest.approx(share, abs=0.025)
    assert json.loads((tmp_path / "out/fit.json").read_text())["guess"] == 0.2
    write_task(tmp_path, [0.1], "", '[evidence]\nright = "-1"\n' + others)
    answers, counts = np.unique([row["response"] for row in run_task(bipole, "--trials", 2000)], return_counts=True)
    assert list(answers) == ["1", "down", "left", "up"] and counts == pytest.approx([500] * 4, abs=65)


def test_two_intervals_have_noise_of_their_own(bipole, tmp_path):
    write_task(tmp_path, [0.0, 0.04], 'evidence = "probe(seen, 6, 3, 1)"\npixel_noise = 0.03', "")
    np.save(tmp_path / "clip1.npy", halves(0.04, frames=3))
    (tmp_path / "table.csv").write_text(
        "file1,file2,answer,step\nclip0.npy,clip1.npy,2,1\nclip1.npy,clip0.npy,first,1\n"
    )
    rows = run_task(bipole, "--trials", 2000, "--set", "jitter=0.04")
    assert (column(rows, "evidence.first") - column(rows, "evidence.second"))[:2000].std() == pytest.approx(
        0.05 * 2**0.5, rel=0.05
    )
    assert column(rows, "correct").mean() == pytest.approx(special.ndtr(0.02 / 0.05 / 2**0.5), abs=0.025)


def test_a_bound_gives_the_time_at_which_a_sum_reaches_it(bipole, tmp_path):
    write_task(tmp_path, [0.7, -0.1, 0.01], TIMED, frames=6)
    np.save(tmp_path / "clip2.npy", halves(0.01, frames=4))
    rows = run_task(bipole, "--trials", 1, "--trace")
    assert [(row["response"], row["rt"], row["forced"]) for row in rows] == [
        ("right", "240", "0"),
        ("left", "260", "0"),
        ("right", "240", "1"),
    ]
    assert column(rows, "evidence.right") == pytest.approx([4 * 0.85, 6 * 0.45, 4 * 0.505])
    traces = read_rows(tmp_path / "out/traces.csv")
    assert list(column(traces, "step")) == [*range(1, 5), *range(1, 7), *range(1, 5)]
    assert column(traces, "evidence.left")[:5] == pytest.approx([0.15] * 4 + [0.55])
    assert "ended before the bound" in (tmp_path / "out/fit.json").read_text() and (tmp_path / "out/rt.svg").exists()
    assert list(column(run_task(bipole, "--trials", 1, "--set", "urgency=0.2"), "rt")) == [230, 240, 240]


def test_on_one_image_a_step_is_a_loop_and_equations_keep_their_values(bipole, tmp_path):
    evidence = (
        'equations = "count = count + rate"\nparameters = { rate = 0.5 }\n[evidence]\nright = "count"\nleft = "0"'
    )
    write_task(tmp_path, [0.1], TIMED, evidence)
    assert column(run_task(bipole, "--trials", 9, "--iterations", 20), "rt").tolist() == [230] * 9


def test_a_race_with_noise_matches_a_simulation(bipole, tmp_path):
    write_task(tmp_path, [0.1], TIMED + "observer_noise = 0.4", frames=40)
    rows = run_task(bipole, "--trials", 3000)
    sums = np.random.default_rng(0).normal([0.55, 0.45], 0.4, (50000, 40, 2)).cumsum(1)
    last = (sums.max(2) >= 3).argmax(1)
    assert column(rows, "rt").mean() == pytest.approx(200 + 10 * (last.mean() + 1), abs=1)
    assert column(rows, "correct").mean() == pytest.approx(1 - sums[np.arange(50000), last].argmax(1).mean(), abs=0.03)


@pytest.mark.parametrize("keys", [NOISY, NOISY + TIMED])
def test_files_are_byte_equal_for_any_threads_batch_and_ranks(bipole, tmp_path, keys):
    write_task(tmp_path, keys=keys, frames=14)
    np.save(tmp_path / "clip1.npy", halves(0.05, frames=5))

    def files(folder):
        return [(tmp_path / folder / name).read_bytes() for name in ("trials.csv", "traces.csv")]

    options = ["--trials", "5", "--trace", "--sweep", "gain=1,2"]
    for threads, batch in (1, 1), (2, 4), (3, 15):
        run_task(bipole, *options, "--threads", threads, "--batch", batch, folder=f"in{batch}")
    assert files("in1") == files("in4") == files("in15")
    assert run_task(bipole, "--trials", 5, "--sweep", "gain=1,2") == read_rows(tmp_path / "in1/trials.csv")
    assert run_task(bipole, *options, "--seed", 1) != read_rows(tmp_path / "in1/trials.csv")
    if shutil.which("mpirun") is None:
        pytest.skip("mpirun is not installed")
    launch = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2", BUILD / "bipole", "trials", "task.toml"]
    subprocess.run([*launch, *options, "--batch", "2", "--backend", "cpu", "-o", "two"], cwd=tmp_path, check=True)
    assert files("two") == files("in1")


def test_every_back_end_gives_the_same_trials(each_backend, bipole, tmp_path):
    write_task(tmp_path, keys=NOISY + TIMED, frames=8)
    small_dots = "--set", "size=8", "--set", "frames=4", "--set", "radius=2", "--sweep", "coherence=0.5"
    for name, options in ("task.toml", ()), ("dots", small_dots):
        ours, theirs = (run_task(one, "--trials", 3, *options, name=name) for one in (bipole, each_backend))
        assert [(row["response"], row["rt"]) for row in ours] == [(row["response"], row["rt"]) for row in theirs]
        assert column(theirs, "evidence.left") == pytest.approx(column(ours, "evidence.left"), abs=1e-5)


def test_a_cut_ensemble_resumes_unless_a_file_has_changed(bipole, tmp_path):
    write_task(tmp_path, keys=NOISY + TIMED, frames=9)
    run_task(bipole, "--trials", 6, "--trace")
    whole = {name: (tmp_path / "out" / name).read_bytes() for name in ("trials.csv", "traces.csv", "fit.json")}
    (tmp_path / "out/trials.csv").write_bytes(whole["trials.csv"][:500])
    (tmp_path / "out/traces.csv").write_bytes(whole["traces.csv"][:-7])
    command = "trials", "task.toml", "--backend", "cpu", "--resamples", 0, "--trials", 6, "-o", "out"
    for name, change, words in [
        ("clip1.npy", lambda old: old[:-4] + bytes(4), "table.csv: line 3, or its clip1.npy, has changed"),
        ("table.csv", lambda old: old.replace(b"0.05", b"0.06"), "table.csv: line 3"),
        ("table.csv", lambda old: old + b"clip0.npy,left,1\n", "in number"),
        ("model.toml", lambda old: old.replace(b"gain *", b"2 * gain *"), "model.toml has changed"),
        ("task.toml", lambda old: old.replace(b"/ 32", b"/ 33"), "task.toml has changed"),
    ]:
        kept = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(change(kept))
        assert words in bipole(*command, "--trace", status=2).stderr
        (tmp_path / name).write_bytes(kept)
    assert "trace" in bipole(*command, status=2).stderr
    assert "resuming at trial" in bipole(*command, "--trace").stderr
    assert {name: (tmp_path / "out" / name).read_bytes() for name in whole} == whole


@pytest.mark.parametrize(
    "row, words",
    [
        ("absent.npy,left,1", "absent.npy"),
        ("model.toml,left,1", "model.toml"),
        ("cut.npy,left,1", "cut short in frame 2"),
        (",left,1", "names no file"),
        ("clip0.npy,lft,1", "'lft' is not one of the experiment's: right, left"),
        ("clip0.npy,left,high", "'high' in column 'step' is not a number"),
        ("clip0.npy,left,0,5", "decimal commas"),
    ],
)
def test_a_bad_row_is_named_before_the_first_trial(bipole, tmp_path, row, words):
    write_task(tmp_path, frames=3)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "clip0.npy").read_bytes()[:-9])
    (tmp_path / "table.csv").write_text((tmp_path / "table.csv").read_text() + row)
    message = bipole("trials", "task.toml", "-o", "out", status=2).stderr
    assert "table.csv: line 5: " in message and words in message and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "keys, evidence, words",
    [
        ("pixel_nose = 1", EVIDENCE, "line 5: unknown key 'pixel_nose'; the nearest is 'pixel_noise'"),
        ("set = { gian = 1 }", EVIDENCE, "line 5: unknown parameter 'gian'; the nearest is 'gain'"),
        (
            "",
            EVIDENCE.replace("seen * (x <", "sen * (x <"),
            "task.toml: line 8: unknown name 'sen'; the nearest is 'seen'",
        ),
        ("", '[evidence]\nright = "seen"\nleft = "0"', "line 7: this must come to one number"),
        ("", '[evidence]\nright = "1"', "needs from 2 to"),
        ("", EVIDENCE + "bound = 1", "belongs above the first [table]"),
        ("bound = 1", EVIDENCE, "needs 'step_ms'"),
        ('evidence = "1"', "", "'file1' and 'file2'"),
        ('stimulus = "dots"', EVIDENCE, "give only one"),
        ('by = ["cue"]', EVIDENCE, "no column 'cue'"),
        ('curve = "up"', EVIDENCE, "'up' must be one of the answers"),
    ],
)
def test_mistakes_in_the_file_are_named(bipole, tmp_path, keys, evidence, words):
    write_task(tmp_path, keys=keys, evidence=evidence)
    assert words in bipole("trials", "task.toml", "-o", "out", status=2).stderr
    assert not (tmp_path / "out").exists()


def test_the_two_kinds_of_file_are_told_apart_and_nan_is_no_evidence(bipole, tmp_path):
    write_task(tmp_path, evidence=EVIDENCE.replace("/ 32", "* log(-mean(seen, over=space))"))
    assert "this is a model file" in bipole("trials", "model.toml", "-o", "out", status=2).stderr
    assert "'bipole trials' runs it" in bipole("run", "task.toml", "clip0.npy", "-o", "out", status=2).stderr
    assert "'right' is not a finite number in trial 0" in bipole("trials", "task.toml", "-o", "out", status=1).stderr


def test_a_spreadsheets_table_with_a_subjects_columns(bipole, tmp_path):
    write_task(tmp_path, keys='observer_noise = 0.05\nby = "cue"')
    lines = ["Day 1;;", "File;Answer;Step;cue;response;note;side"]
    for cue in "valid", "none":
        lines += [f'.\\clip1.npy;RIGHT;0,05;{cue};left;"=1+1, or\nso";a', f"clip2.npy;right;0,1;{cue};right;-2;a"]
    (tmp_path / "table.csv").write_bytes(
        "\r\n".join([*lines, "clip1.npy;;0,1;none", "clip2.npy;right;0,1;none;;;b"]).encode("utf-16")
    )
    rows = run_task(bipole, "--trials", 2)
    assert (rows[0]["Step"], rows[0]["table.response"], rows[0]["note"], rows[2]["note"]) == (
        "0.05",
        "left",
        "'=1+1, or so",
        "-2",
    )
    assert rows[8]["correct"] == "" and rows[8]["response"] in ("left", "right")
    done = bipole("trials", "task.toml", "--backend", "cpu", "--trials", 2, "-o", "out", "--json")
    assert [curve["group"] for curve in json.loads(done.stdout)["curves"]] == [{"cue": "valid"}, {"cue": "none"}]
    assert "pools the 3 values of column 'side'" in done.stderr and "no right answer" in done.stdout


def test_a_models_key_that_the_experiment_has_too(bipole, tmp_path):
    write_task(tmp_path, [0.1])
    (tmp_path / "model.toml").write_text((tmp_path / "model.toml").read_text().replace("gain", "bound"))
    assert column(run_task(bipole, "--trials", 1, "--set", "model.bound=2"), "evidence.right") == pytest.approx([1.1])


@pytest.mark.parametrize(
    "name, options",
    [
        ("layers", "--sweep layers=2,7 --trials 6 --set size=16 --set frames=3"),
        ("figure-ground", "--preset fast --sweep coherence=0.5 --trials 4"),
    ],
)
def test_a_copy_of_a_built_in_file_makes_the_same_choices(bipole, tmp_path, name, options):
    (tmp_path / "mine.toml").write_text(bipole("show", name, "--trials").stdout)
    built_in, copy = (run_task(bipole, *options.split(), name=each) for each in (name, "mine.toml"))
    assert built_in == copy and "evidence.target" in copy[0]


def test_a_share_of_the_dots_moves(bipole):
    frames = read_frames(bipole.stimulus("coherent-dots", "--size", 200, "--frames", 5, "--set", "coherence=0.4"))
    assert frames.mean((1, 2)) == pytest.approx([0.1] * 5, abs=0.01)
    kept = [(np.roll(frames[:-1], jump, 2) * frames[1:]).sum() / frames[1:].sum() for jump in (2, -2)]
    assert kept == pytest.approx([0.4 + 0.6 * 0.1, 0.1], abs=0.015)


def test_dots_are_judged_sooner_and_better_as_more_of_them_move(bipole):
    rows = run_task(bipole, "--sweep", "coherence=0,0.512", "--trials", 24, name="dots")
    assert [row["answer"] for row in rows[:2]] == ["right", "left"]
    correct, times = (column(rows, name).reshape(2, -1).mean(1) for name in ("correct", "rt"))
    assert 0.2 < correct[0] < 0.8 and correct[1] == 1 and times == pytest.approx([790, 465], rel=0.15)


def test_any_built_in_stimulus_is_drawn_anew_for_each_trial(bipole, tmp_path):
    text = FLOW.replace(
        'stimuli = "clips/conditions.csv"\nlevel = "speed"', 'stimulus = "dot-objects"\nanswer = "right"'
    )
    (tmp_path / "task.toml").write_text(
        text.replace("component=0", "component=1") + "[set]\nwidth = 48\nheight = 48\nframes = 3"
    )
    rows = run_task(bipole, "--trials", 5)
    assert len(set(column(rows, "evidence.right"))) == 5 and column(rows, "correct").all()


@pytest.mark.parametrize(
    "old, new, message",
    [
        ('m = "motion"', 'm = "motoin"', "unknown signal 'motoin'"),
        ('m = "motion"', 'mm = "motion"', "unknown equation 'mm'"),
        ('[feed]\ncurrent = "current"\nm = "motion"', "", "[feed] must say"),
        ('"bar-grid"', '"popout"', "this one has pixels"),
    ],
)
def test_a_mistake_in_what_is_fed_is_named(bipole, tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(bipole("show", "contour", "--trials").stdout.replace(old, new))
    said = bipole("trials", "mine.toml", "-o", "out", status=2).stderr
    assert message in said and "mine.toml: line" in said


def test_a_fed_model_offers_only_the_parameters_that_matter(bipole):
    keys = bipole.json("params", "coherence", "--trials")
    assert {"decay", "pool", "eta", "dots"} <= keys.keys() and not keys.keys() & {
        "input_gain",
        "guide.finest",
        "pixel_noise",
    }
