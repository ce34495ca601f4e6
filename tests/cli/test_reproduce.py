"""The quick, seeded form of the papers' experiments guards every claim that holds."""

import csv
import re
from collections import Counter

import pytest

# Claims in all, and those that do not hold.
EXPECTED = {
    "motion": (11, ["with the 2007 parameters"]),
    "transparency": (15, ["matches the monkeys", "grows with speed"]),
    "texture": (
        36,
        [
            "3A, recurrent: maximum of V4",
            "3B, feedforward: maximum of V1",
            "3B, recurrent: maximum of V4",
            "spacing 17",
            "spacing 35",
            "spacing 71",
            "lowers the mean",
            "size of the alignment",
            "paper's rule",
            "6B",
            "9A: maximum",
            "9B: maximum",
            "9D: the border",
        ],
    ),
    "contour": (
        23,
        [
            "Fig. 3: recurrent",
            "rates, feedforward",
            "only slightly",
            "beats specific mul",
            "diagonal side",
            "spurious",
            "hides the figure",
        ],
    ),
    "figure-ground": (13, ["forced decision"]),
}


@pytest.mark.parametrize("model", EXPECTED)
def test_the_same_claims_hold(bipole, tmp_path, model):
    bipole("reproduce", model, "--quick", "--backend", "cpu", "-o", "out")
    rows = list(csv.DictReader((tmp_path / "out/claims.csv").read_text().splitlines()))
    count, failing = EXPECTED[model]
    assert Counter(row["model"] for row in rows) == {model: count}
    for row in rows:
        assert row["holds"] == ("no" if any(words in row["claim"] for words in failing) else "yes"), row
    page = (tmp_path / "out/report.html").read_text()
    assert page.count("<svg") >= 5 and "src=" not in page and not re.search(r"\bnan\b", page)
