"""What people's own tables need from `fit` and `--match`, with no options."""

import numpy as np
import pytest
from experiment_files import run_task, write_task
from scipy import special
from test_match import LEVELS, OPPONENT, match, write_counts


def write(bipole, name, header, rows):
    (bipole.folder / name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def observer(seed, alpha=0.08):
    levels = np.tile([0.02, 0.04, 0.08, 0.16, 0.32], 100)
    return list(zip(levels, 1 * (np.random.default_rng(seed).random(500) < 1 - 0.5 * np.exp(-((levels / alpha) ** 2)))))


def test_lapses_do_not_flatten_the_default_curve(bipole):
    x = np.array([0.02, 0.04, 0.06, 0.08, 0.12, 0.16, 0.32])
    write(
        bipole, "a.csv", "level,correct,total", zip(x, np.round(9700 - 4700 * np.exp(-((x / 0.08) ** 2))), [10000] * 7)
    )
    found, strict = bipole.json("fit", "a.csv"), bipole.json("fit", "a.csv", "--lapse", 0)
    assert [found[name] for name in ("alpha", "beta", "lapse")] == pytest.approx([0.08, 2, 0.03], rel=0.01)
    assert strict["lapse"] == 0 and strict["beta"] < 1.5 and "fits poorly" in strict["warnings"][0]


def test_a_gumbel_over_decibels_is_the_weibull(bipole):
    write(bipole, "linear.csv", "level,correct", observer(1))
    write(bipole, "db.csv", "level,correct", [(20 * np.log10(x), hit) for x, hit in observer(1)])
    assert "--function gumbel" in bipole("fit", "db.csv", status=2).stderr
    weibull, gumbel = bipole.json("fit", "linear.csv"), bipole.json("fit", "db.csv", "--function", "gumbel")
    assert 10 ** (np.array(gumbel["intervals"]["threshold75"]) / 20) == pytest.approx(
        weibull["intervals"]["threshold75"], rel=1e-3
    )
    assert 35.33 / gumbel["width"] == pytest.approx(weibull["beta"], rel=1e-3)


def test_several_files_with_their_columns_in_any_order(bipole):
    write(bipole, "a.csv", "coherence,key.corr,participant", [(*row, "p1") for row in observer(1)])
    write(bipole, "b.csv", "participant,key.corr,coherence", [("p2", hit, x) for x, hit in observer(2, 0.12)])
    alone = [bipole.json("fit", name)["alpha"] for name in ("a.csv", "b.csv")]
    (bipole.folder / "both.csv").write_text("".join((bipole.folder / f"{name}.csv").read_text() for name in "ab"))
    for arguments in "a.csv b.csv --by participant", "a.csv b.csv --by file", "both.csv --by participant":
        assert [curve["alpha"] for curve in bipole.json("fit", *arguments.split())["curves"]] == alone
    assert bipole.json("fit", "a.csv", "b.csv", "--where", "participant=p2")["alpha"] == alone[1]
    assert "--by file" in bipole.json("fit", "a.csv", "b.csv")["warnings"][-1]
    assert "given twice" in bipole("fit", "a.csv", "./a.csv", status=2).stderr
    assert "is the input" in bipole("fit", "a.csv", "b.csv", "--plot", "b.csv", status=2).stderr


def test_where_takes_lists_and_leaves_out(bipole):
    random = np.random.default_rng(1)
    x = np.tile(np.linspace(-1, 1, 9), 90)
    choices = np.where(random.random(810) < 0.1, 0, np.where(random.random(810) < special.ndtr(x / 0.3), 1, -1))
    rows = list(zip(x, choices, np.arange(810) // 270))
    write(bipole, "all.csv", "contrast,choice,block", rows)
    write(bipole, "some.csv", "contrast,choice,block", [row for row in rows if row[1] != 0 and row[2] != 1])
    assert "--where choice!=VALUE" in bipole("fit", "all.csv", "--response", "choice", status=2).stderr
    wanted = bipole.json("fit", "some.csv", "--response", "choice")
    for first, second in ("choice!=0", "block=0,2"), ("choice=-1,1", "block!=1,7"):
        assert bipole.json("fit", "all.csv", "--response", "choice", "--where", first, "--where", second) == wanted
    assert "'3' in column" in bipole("fit", "some.csv", "--response", "choice", "--where", "block=0,3", status=2).stderr


@pytest.mark.parametrize("code", [-1, 0, -999, 9999])
def test_a_time_that_stands_for_no_answer_is_left_out(bipole, code):
    rows = [(*row, 0.4 + number % 7 / 10) for number, row in enumerate(observer(1))]
    write(bipole, "clean.csv", "level,correct,rt", rows)
    write(bipole, "coded.csv", "level,correct,rt", rows + [(0.32, 0, code)] * 25)
    assert bipole.json("fit", "coded.csv") == bipole.json("fit", "clean.csv")


def test_a_yes_no_task_gets_the_share_of_yes(bipole, tmp_path):
    evidence = '[evidence]\nno = 0.05\nyes = "sum(seen * (2 * (x >= 4) - 1), over=space) / 32"'
    write_task(tmp_path, [0, 0.02, 0.04, 0.06, 0.08, 0.16], "observer_noise = 0.015", evidence)
    table = (tmp_path / "table.csv").read_text()
    (tmp_path / "table.csv").write_text(table.replace("left", "no").replace("right", "yes"))
    found = bipole.json("trials", "task.toml", "--trials", 2000, "-o", "out")
    assert found["counted"] == "yes" and found["threshold75"] == pytest.approx(0.0643, rel=0.03)
    assert bipole.json("fit", "out/trials.csv", "--level", "step")["threshold75"] == pytest.approx(found["threshold75"])


def test_a_parameter_can_be_the_level_but_not_a_column(bipole, tmp_path):
    write_task(tmp_path)
    task = (tmp_path / "task.toml").read_text()
    (tmp_path / "swept.toml").write_text(task.replace('level = "step"', 'level = "pixel_noise"'))
    assert len(run_task(bipole, "--sweep", "pixel_noise=0.1,0.2", "--trials", 2, name="swept.toml")) == 12
    assert "needs values" in bipole("trials", "swept.toml", "-o", "none", status=2).stderr
    (tmp_path / "table.csv").write_text("file,answer,step,pixel_noise\nclip0.npy,left,1,0.3\n")
    assert "'pixel_noise' has a parameter's name" in bipole("trials", "task.toml", "-o", "none", status=2).stderr


def test_match_scores_responses_against_answers(bipole, tmp_path):
    write_task(tmp_path, [*LEVELS, *(-level for level in LEVELS)], "observer_noise = 0.05", OPPONENT)
    rows = run_task(bipole, "--set", "observer_noise=0.1", "--trials", 400, folder="own")
    write(bipole, "data.csv", "step,answer,response", [(row["step"], row["answer"], row["response"]) for row in rows])
    found = match(bipole, "observer_noise", "--trials", 10)
    low, high = found["intervals"]["observer_noise"]
    assert 0.08 < low < 0.1 < high < 0.12 and not found["warnings"]
    write(bipole, "data.csv", "step,answer,choice", [(row["step"], row["answer"], row["choice"]) for row in rows])
    assert "spell them alike" in bipole("fit", "data.csv", "--level", "step", status=2).stderr
    write(bipole, "data.csv", "step,response", [(row["step"], row["response"]) for row in rows])
    refused = bipole("trials", "task.toml", "--match", "data.csv", "--free", "gain", "-o", "none", status=2)
    assert "different right answers" in refused.stderr


def test_a_matchs_interval_is_that_of_theory(bipole, tmp_path):
    write_counts(tmp_path, 0.08)
    write_task(tmp_path, LEVELS, "observer_noise = 0.1", OPPONENT)
    z = np.array(LEVELS[:4]) / 0.08 / 2**0.5
    information = (4000 * (z * np.exp(-(z**2) / 2)) ** 2 / (2 * np.pi * special.ndtr(z) * special.ndtr(-z))).sum()
    low, high = match(bipole, "observer_noise", "--trials", 100)["intervals"]["observer_noise"]
    # The model's own 100,000 decisions are a sample too.
    assert np.log(high / low) / 2 == pytest.approx(1.96 * (1.2 / information) ** 0.5, rel=0.2)


def test_match_shows_a_trade_off_and_a_poor_fit(bipole, tmp_path):
    write_counts(tmp_path, 0.08)
    write_task(tmp_path, LEVELS, "observer_noise = 0.05")
    found = match(bipole, "gain,observer_noise", "--trials", 5)
    assert all(high > 5 * low for low, high in found["intervals"].values())
    assert any("'gain' and 'observer_noise' trade off" in warning for warning in found["warnings"])
    write(bipole, "data.csv", "step,correct,total", [(level, 300, 400) for level in LEVELS])
    assert "fits poorly" in match(bipole, "observer_noise", "--trials", 5, "--force")["warnings"][-1]


def test_an_encoding_is_declared_and_never_guessed(bipole):
    rows = [(*row, site) for site in ("Zürich", "Genève") for row in observer(1)]
    write(bipole, "clean.csv", "level,correct,site", rows)
    text, wanted = (bipole.folder / "clean.csv").read_text(), bipole.json("fit", "clean.csv", "--by", "site")
    for encoding, line in ("cp1252", 2), ("macintosh", 2), ("utf-16le", 1):
        (bipole.folder / "a.csv").write_bytes(text.encode(encoding))
        said = bipole("fit", "a.csv", status=2).stderr
        assert f"line {line} is not UTF-8" in said and "--encoding" in said
        assert bipole.json("fit", "a.csv", "--by", "site", "--encoding", encoding) == wanted
    assert "is unknown" in bipole("fit", "a.csv", "--encoding", "klingon", status=2).stderr


def test_no_trial_is_dropped_for_a_word_or_an_empty_cell_beside_it(bipole):
    rows = [(*row, "mean" if number == 7 else "", "on" * (number % 2)) for number, row in enumerate(observer(1))]
    write(bipole, "a.csv", "level,correct,word,cue", rows)
    assert "500 trials at 5 levels; 0 rows left out" in bipole("fit", "a.csv", "--by", "cue").stdout
