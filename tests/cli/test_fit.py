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
    assert fit(bipole, text, encoding=encoding) == fit(bipole, COUNTS)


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
