import numpy as np
import pytest
from scipy import optimize, special, stats

LEVELS = np.array([0, 0.032, 0.064, 0.128, 0.256, 0.512])
CORRECT = np.array([48, 58, 71, 90, 97, 98])
COUNTS = "level,correct,total\n" + "".join(f"{x},{k},100\n" for x, k in zip(LEVELS, CORRECT))
SHAPES = {
    "weibull": (("alpha", "beta"), (0.1, 1.5), lambda x, a, b: 1 - np.exp(-((x / a) ** b))),
    "gauss": (("threshold", "width"), (0.07, 0.2), lambda x, m, w: special.ndtr((x - m) / w * 2 * special.ndtri(0.95))),
    "logistic": (("threshold", "width"), (0.07, 0.2), lambda x, m, w: special.expit((x - m) / w * 2 * np.log(19))),
}


def fit(bipole, text, *options, encoding="utf-8"):
    (bipole.folder / "data.csv").write_bytes(text.encode(encoding))
    return bipole.json("fit", "data.csv", *options)


@pytest.mark.parametrize("lapse", ["0.02", "free"])
@pytest.mark.parametrize("function", SHAPES)
def test_fits_match_scipy(bipole, function, lapse):
    names, start, shape = SHAPES[function]

    def curve(x, theta):
        return 0.5 + (0.5 - (theta[2] if lapse == "free" else 0.02)) * shape(x, *theta[:2])

    best = optimize.minimize(
        lambda theta: -stats.binom.logpmf(CORRECT, 100, curve(LEVELS, theta)).sum(),
        [*start, 0.02],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-11, "maxiter": 5000},
    )
    found = fit(bipole, COUNTS, "--function", function, "--lapse", lapse)
    assert [found[name] for name in names] == pytest.approx(best.x[:2], rel=1e-3)
    assert curve(found["threshold75"], best.x) == pytest.approx(0.75, abs=1e-4)
    assert found["deviance"] == pytest.approx(
        2 * (best.fun + stats.binom.logpmf(CORRECT, 100, CORRECT / 100).sum()), abs=1e-4
    )
    low, high = found["intervals"]["threshold75"]
    assert low < found["threshold75"] < high and not found["warnings"]


@pytest.mark.parametrize(
    "text, encoding",
    [
        (
            "Rt;COH;Correct\n"
            + "".join(f"0,5;{x};{int(i < k)}\n".replace(".", ",") for x, k in zip(LEVELS, CORRECT) for i in range(100)),
            "utf-8",
        ),
        ("Observer A\r\n\r\n" + COUNTS.upper().replace("\n", "\r\n,,\r\n"), "utf-8-sig"),
        (COUNTS.replace(",", "\t"), "utf-16"),
        ("sep=;\nMüller;;\n" + COUNTS.replace(",", " ; ").replace(".", ","), "cp1252"),
        ("level,correct,total\n" + "".join(f'"{100 * x:.1f} %",{k},"100"\n' for x, k in zip(LEVELS, CORRECT)), "utf-8"),
    ],
)
def test_spreadsheet_forms_give_the_same_fit(bipole, text, encoding):
    named = ["--encoding", encoding] * (encoding == "cp1252")
    assert fit(bipole, text, *named, encoding=encoding) == fit(bipole, COUNTS)


@pytest.mark.parametrize(
    "correct, words",
    [
        ([50, 50, 50, 50], "every answer"),
        ([24, 26, 25, 25], "does not change"),
        ([25, 25, 50, 50], "step"),
        ([25, 37, 50, 50], "step"),
    ],
)
@pytest.mark.parametrize("function", SHAPES)
def test_data_that_fix_no_threshold_get_a_warning_and_no_number(bipole, function, correct, words):
    found = fit(
        bipole,
        "level,correct,total\n" + "".join(f"{i + 1},{k},50\n" for i, k in enumerate(correct)),
        "--function",
        function,
    )
    assert found["threshold75"] is None and words in found["warnings"][0]


@pytest.mark.parametrize(
    "text, words",
    [
        ("a,b\n1,1\n", ["--correct", "a, b"]),
        ("level,correct\n", ["no rows"]),
        ("level,correct\n1,1\nhigh,0\n", ["line 3", "high"]),
        ("level,correct\n1,1\n#N/A,0\n", ["line 3", "not a number"]),
        ("level,correct\n1,7\n", ["line 2", "--total"]),
        ("level,correct,total\n1,0,2\n2,1,2\n3,1,2\n", ["one trial or several", "--total"]),
        ("level,correct,total\n1,7,5\n", ["line 2", "total"]),
        ("level,correct\n0,5,1\n", ["line 2", "decimal commas"]),
        ("level;correct\n1,234;1\n", ["line 2", "thousands"]),
        ("level,correct\n-1,1\n", ["negative", "gauss"]),
    ],
)
def test_bad_tables_name_the_cause(bipole, tmp_path, text, words):
    (tmp_path / "data.csv").write_text(text)
    message = bipole("fit", "data.csv", status=2).stderr
    assert all(word in message for word in words), message


TRIALS = [(x, int(i < k)) for x, k in zip(LEVELS, CORRECT) for i in range(100)]


def rows(form):
    return "".join(
        form.format(x=x, c=c, n=n, word=str(bool(c)).lower(), block=n // 100) for n, (x, c) in enumerate(TRIALS)
    )


@pytest.mark.parametrize(
    "text, words",
    [
        (
            "\ufeffcoherence,instr.keys,key_resp.keys,key_resp.corr,participant,\n,space,,,p01,\n0.5,,None,0,p01,\n"
            + rows("{x},,left,{c},p01,\n"),
            "correct 'key_resp.corr', one trial a row\n600 trials at 6 levels; 2 rows left out: 1 with no answer",
        ),
        (
            '"trial_type","response","coherence","correct"\n"rdk","null","0.5","false"\n'
            + rows('"html","null","",""\n"rdk","f","{x}","{word}"\n'),
            "601 rows left out",
        ),
        ("coherence,correct\n0.1,None\n0.1,NA\n0.1,NaN\n0.1,\n" + rows("{x},{c}\n"), "4 with no answer"),
        ("# coherence,correct\n" + rows("{x},{c}\n"), "0 rows left out"),
        ("# coherence correct\n" + rows("{x:.18e} {c:.18e}\n"), "level 'coherence'"),
        ("# level and correct follow\nlevel correct\n" + rows("{x} {c}\n"), "600 trials"),
        ("trial,block,coherence,choice,correct,rt\n" + rows("{n},{block},{x},1,{c},5\n"), "level 'coherence'"),
        ("trial,length,choice,correct,rt\n0,0.5,0,0,\n" + rows("{n},{x},1,{c},5\n"), "1 with no answer"),
        ("coherence,correct,total\n" + rows("{x},{c},{n}\n"), "column 'total' is ignored"),
        ("who," + COUNTS.replace("\n0", "\nA,0") + "Total,0.992,462,600\n", "1 of totals (line 8)"),
        (COUNTS + "Sum,462,600\n", "1 of totals"),
        (COUNTS + "0.992,462,600\n", "1 of totals"),
        (COUNTS + ",462,600\n", "1 with no level"),
    ],
)
def test_tables_as_experiment_software_saves_them(bipole, text, words):
    wanted = fit(bipole, COUNTS, "--resamples", 0)
    assert fit(bipole, text, "--resamples", 0)["alpha"] == wanted["alpha"]
    printed = bipole("fit", "data.csv", "--resamples", 0).stdout
    assert words in printed and "pools" not in printed


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_a_table_from_a_pipe(bipole, name):
    assert "600 trials" in bipole("fit", name, input=COUNTS).stdout


def test_no_answer_can_count_as_wrong_and_is_an_answer_in_go_no_go(bipole):
    text = "level,k.keys,k.corr\n1,None,0\n" + rows("{x},space,{c}\n")
    assert "601 trials" in bipole("fit", "-", "--missed", "wrong", input=text).stdout
    assert "602 trials" in bipole("fit", "-", input=text + "1,None,1\n").stdout


def test_pooled_subjects_and_conditions_are_warned_of(bipole):
    def warned(column, other):
        text = f"level,correct,{column}\n" + rows("{x},{c},A\n") + rows(other)
        return any(
            f"column '{column}' (A, B)" in warning for warning in fit(bipole, text, "--resamples", 0)["warnings"]
        )

    assert warned("Subject", "{x},{c},B\n") and warned("cue", "{x},1,B\n")
    assert not warned("side", "{x},{c},B\n")


def test_signed_levels_and_named_choices_get_advice(bipole):
    text = "level,correct,total\n-4,40,40\n-2,36,40\n-1,24,40\n1,24,40\n2,36,40\n4,40,40\n"
    assert "|level|" in fit(bipole, text, "--function", "gauss")["warnings"][-1]
    assert "--guess 0" in bipole("fit", "-", input="level,correct\n1,left\n", status=2).stderr
    assert "a.corr, b.corr" in bipole("fit", "-", input="level,a.corr,b.corr\n1,1,1\n", status=2).stderr
