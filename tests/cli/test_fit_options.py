"""Groups, choices between two answers, free rates, and overdispersion."""

from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import optimize, special, stats

WIDTH = 2 * special.ndtri(0.95)


def fit(bipole, header, rows, *options):
    (bipole.folder / "data.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return bipole.json("fit", "data.csv", *options)


def likeliest(log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-10, "maxiter": 10000, "maxfev": 10000}
    return optimize.minimize(lambda x: -log_likelihood(*x).sum(), start, method="Nelder-Mead", options=options).x


@pytest.mark.parametrize("guess", ["free", "tied"])
def test_a_fitted_guess_rate_matches_scipy(bipole, guess):
    x = np.arange(-8, 9, 2)
    k = np.random.default_rng(1).binomial(200, 0.1 + 0.84 * special.ndtr((x - 1) / 2))

    def curve(x, middle, width, lapse, floor=None):
        floor = lapse if floor is None else floor
        return floor + (1 - floor - lapse) * special.ndtr((x - middle) / width * WIDTH)

    best = likeliest(
        lambda *theta: stats.binom.logpmf(k, 200, curve(x, *theta)), [1, 6, 0.06, 0.1][: 3 + (guess == "free")]
    )
    options = "--function", "gauss", "--guess", guess, "--threshold", 0.4, *["--lapse", "free"] * (guess == "free")
    found = fit(bipole, "level,correct,total", zip(x, k, [200] * 9), *options)
    assert [found[name] for name in ("threshold", "width", "lapse", "guess")] == pytest.approx(
        [*best[:3], best[-1]], rel=2e-3
    )
    assert curve(found["threshold_at"], *best) == pytest.approx(0.4, abs=1e-3)
    for name in "guess", "threshold_at":
        assert found["intervals"][name][0] < found[name] < found["intervals"][name][1]


@pytest.mark.parametrize("answers", [("slower", "faster"), ("No", "Yes"), (1, 2), (-1, 1), (0, 1)])
def test_two_answers_over_a_logarithmic_level(bipole, answers):
    random = np.random.default_rng(2)
    x = np.exp(random.normal(1, 0.5, 400)).round(3)
    high = random.random(400) < special.ndtr((np.log(x) - 1.1) / 0.3)
    best = likeliest(
        lambda middle, width: stats.bernoulli.logpmf(high, special.ndtr(np.log(x / middle) / width * WIDTH)), [3, 1]
    )
    rows = [(-0.01, answers[0]), (2, "None"), *((level, answers[int(says)]) for level, says in zip(x, high))]
    options = "--log", "--lapse", 0, "--resamples", 0, "--plot", "curve.svg"
    found = fit(bipole, "level,said", rows, "--response", "said", *options)
    assert [found["threshold"], found["width"]] == pytest.approx(best, rel=1e-3) and found["counted"] == str(answers[1])
    assert "1 of 401 trials have a negative level" in found["warnings"][0]
    assert 6 <= len(ElementTree.parse(bipole.folder / "curve.svg").findall(".//{*}circle")) <= 9
    other = fit(bipole, "level,said", rows, "--response", f"said={answers[0]}", *options)
    assert other["width"] == pytest.approx(-found["width"], rel=1e-3)


def observer(random, alpha, trials=100):
    levels = np.array([0.02, 0.04, 0.08, 0.16, 0.32])
    return list(zip(levels, random.binomial(trials, 1 - 0.5 * np.exp(-((levels / alpha) ** 2))), [trials] * 5))


def test_groups_get_their_own_curves_and_differences(bipole):
    random = np.random.default_rng(3)
    groups = {(who, cue): observer(random, alpha) for who in (10, 9) for cue, alpha in (("on", 0.05), ("<off>", 0.15))}
    rows = [(*group, *row) for group, own in groups.items() for row in own]
    found = fit(bipole, "subject,cue,level,correct,total", rows, "--by", "subject,cue", "--plot", "all.svg")
    assert [tuple(curve["group"].values()) for curve in found["curves"]] == [
        ("9", "<off>"),
        ("9", "on"),
        ("10", "<off>"),
        ("10", "on"),
    ]
    assert len(found["differences"]) == 4 and not found["warnings"]
    for difference in found["differences"]:
        low, high = difference["intervals"]["alpha"]
        assert low < (0 if difference["group"]["cue"] == difference["minus"]["cue"] else -0.1) < high < low + 0.1
    assert "subject=9, cue=<off>" in "".join(ElementTree.parse(bipole.folder / "all.svg").getroot().itertext())
    alone = bipole.json("fit", "data.csv", "--where", "subject=9.0", "--where", "cue=ON")
    assert alone.items() <= found["curves"][1].items()
    assert "--by cue" in bipole.json("fit", "data.csv", "--by", "subject", "--resamples", 0)["warnings"][0]


def test_the_intervals_of_differences_cover_the_truth_and_many_groups_get_panels(bipole):
    random = np.random.default_rng(4)
    rows = [(who, cue, *row) for who in range(150) for cue in (0, 1) for row in observer(random, 0.07 + 0.02 * cue)]
    found = fit(bipole, "who,cue,level,correct,total", rows, "--by", "who,cue", "--resamples", 200, "--plot", "all.svg")
    ends = [each["intervals"]["alpha"] for each in found["differences"] if each["group"]["who"] == each["minus"]["who"]]
    covers = [low < 0.02 < high for low, high in ends if low is not None]
    assert len(covers) > 140 and 0.89 < np.mean(covers) < 0.99
    assert len(ElementTree.parse(bipole.folder / "all.svg").getroot().findall("{*}g")) == 300


def scattered_blocks(random):
    x = np.repeat(np.arange(-3, 4), 3)
    p, weight = special.ndtr(x / 1.5), 1 / 0.25**2 - 1
    return x, random.binomial(60, random.beta(p * weight, (1 - p) * weight))


def test_overdispersion_matches_scipy(bipole):
    x, k = scattered_blocks(np.random.default_rng(5))

    def log_likelihood(middle, width, eta):
        p, weight = special.ndtr((x - middle) / width * WIDTH), 1 / eta**2 - 1
        return stats.betabinom.logpmf(k, 60, p * weight, (1 - p) * weight)

    found = fit(
        bipole,
        "level,correct,total",
        zip(x, k, [60] * 21),
        "--function",
        "gauss",
        "--guess",
        0,
        "--lapse",
        0,
        "--overdispersion",
    )
    assert [found[name] for name in ("threshold", "width", "eta")] == pytest.approx(
        likeliest(log_likelihood, [0.1, 5, 0.2]), abs=1e-3
    )


def test_only_overdispersed_intervals_cover_an_unsteady_observer(bipole):
    random = np.random.default_rng(6)
    rows = [(who, x, k, 60) for who in range(100) for x, k in zip(*scattered_blocks(random))]

    def coverage(*options):
        found = fit(
            bipole,
            "who,level,correct,total",
            rows,
            "--by",
            "who",
            "--function",
            "gauss",
            "--guess",
            0,
            "--resamples",
            120,
            *options,
        )
        return np.mean([np.prod(curve["intervals"]["threshold"]) < 0 for curve in found["curves"]])

    assert coverage() < 0.75 and coverage("--overdispersion") > 0.87


@pytest.mark.parametrize(
    "options, words",
    [
        ("--response said", "line 4: 'up' is a third answer"),
        ("--response said=down", "no row has the answer 'down'"),
        ("--response said=left --by who", "no column 'who' for --by"),
        ("--response said=left --log", "negative level"),
        ("--response said=left --threshold 75", "--threshold is a share"),
        ("--response said=left --guess half", "'free' or 'tied'"),
        ("--response said=left --where said", "COL=VALUE"),
        ("", "--correct or --response"),
    ],
)
def test_bad_options_name_the_cause(bipole, options, words):
    assert words in bipole("fit", "-", *options.split(), input="level,said\n-1,left\n1,right\n2,up\n", status=2).stderr
