"""The quick, seeded form of the papers' experiments guards every value and verdict."""

import csv
import json
import re
from pathlib import Path

import pytest

# Each claim's kind, values and verdict, with the literal model's verdict. A change of one is a change of a finding.
EXPECTED = list(csv.DictReader(Path(__file__).with_name("claims.csv").read_text().splitlines()))
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def findings(row):
    return [row[key] for key in ("model", "claim", "kind", "holds", "literal")]


def claims(folder):
    return list(csv.DictReader((folder / "claims.csv").read_text().splitlines()))


@pytest.mark.parametrize("model", ["motion", "transparency", "texture", "contour", "figure-ground"])
def test_the_same_claims_hold(bipole, tmp_path, model):
    said = bipole("reproduce", model, "--quick", "--backend", "cpu", "-o", "out").stderr
    rows = claims(tmp_path / "out")
    wanted = [row for row in EXPECTED if row["model"] == model]
    assert [findings(row) for row in rows] == [findings(row) for row in wanted]
    for row, earlier in zip(rows, wanted):
        for found, value in zip(*(NUMBER.findall(each["measured"]) for each in (row, earlier)), strict=True):
            # Another instruction set may move the last digit, and a few close choices.
            last_digit = 10.0 ** -len(value.partition(".")[2])
            assert float(found) == pytest.approx(float(value), rel=0.03, abs=1.5 * last_digit), row
    predicted = [row["holds"] for row in rows if row["kind"] == "predicted"]
    count = f"{predicted.count('yes')} of {predicted.count('yes') + predicted.count('no')}"
    page = (tmp_path / "out/report.html").read_text()
    assert count in said and count in page
    assert not re.search(r"\d left", said), "the runs differ too much in length to tell the time left"
    assert all(row["note"] for row in rows if row["holds"] == "no"), "a failure needs its likely cause"
    assert "<svg" in page and 'src="data:image/png' in page and not re.search(r'src="(?!data:)|\bnan\b', page)


def test_an_interrupted_report_resumes_with_the_same_claims(bipole, tmp_path):
    command = "reproduce", "contour", "--quick", "--backend", "cpu", "-o", "out"
    bipole(*command)
    whole = claims(tmp_path / "out")
    record, measures = tmp_path / "out/run.json", tmp_path / "out/measures.jsonl"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"complete": False}))
    lines = measures.read_text().splitlines(keepends=True)
    measures.write_text("".join(lines[:-2]) + lines[-2][:20])
    assert "--force" in bipole(*command, "--seed", 9, status=2).stderr
    assert f"resuming after {len(lines) - 2}" in bipole(*command).stderr
    assert claims(tmp_path / "out") == whole


def test_the_manuals_counts_are_those_of_the_full_runs_table():
    root = Path(__file__).parents[2]
    rows, page = claims(root / "docs"), (root / "docs/validation.md").read_text()
    assert {tuple(findings(row)[:3]) for row in rows} >= {tuple(findings(row)[:3]) for row in EXPECTED}
    for model in *{row["model"] for row in rows}, "all":
        own = [row for row in rows if row["kind"] == "predicted" and model in (row["model"], "all")]
        holds, literal = ({row["claim"] for row in own if row[key] == "yes"} for key in ("holds", "literal"))
        assert f"| {model} | {len(own)} | {len(holds)} | {len(holds & literal)} | {len(literal)} |" in page
    readme = (root / "README.md").read_text()
    assert f"[{len(holds)} hold and {len(own) - len(holds)} fail]" in readme
    assert f"{len(holds & literal)} of the {len(holds)} hold" in readme
