"""What `bipole bench` reports. No test here depends on how long anything takes."""

from xml.etree import ElementTree

import pytest


def test_the_gaussian_rows_are_checked_and_consistent(bipole):
    record = bipole.json("bench", "--backend", "cpu", "--filter", "gaussian")
    assert [row["name"] for row in record["rows"]] == [f"gaussian/{sigma}" for sigma in (1, 3, 7, 24)]
    copies = [copy["gb_per_s"] * 1e9 for copy in record["limits"]["copies"]]
    for row in record["rows"]:
        assert 0 < row["check"]["value"] < 1e-3
        assert row["gpx_per_s"] * row["seconds"] == pytest.approx(8 * 1920 * 1080 / 1e9)
        arithmetic, at_limit = (
            row["flops"] / record["limits"]["gflop_per_s"] / 1e9,
            row["share_of_limit"] * row["seconds"],
        )
        assert (
            max(arithmetic, row["bytes"] / max(copies)) * 0.999 <= at_limit <= arithmetic + row["bytes"] / min(copies)
        )
    # Nine taps on each axis; one read and one write.
    assert (record["rows"][0]["flops"], record["rows"][0]["bytes"]) == (36 * 8 * 1920 * 1080, 8 * 8 * 1920 * 1080)


def test_a_model_is_split_into_its_kernels_and_plotted(bipole):
    model, *kernels = bipole.json("bench", "--filter", "figure-ground/fast", "--plot", "roof.svg")["rows"]
    assert model["check"]["passed"]
    assert model["gpx_per_s"] * model["seconds"] == pytest.approx(128 * 128 / 1e9)
    assert 1e6 < model["memory"] < 1e7
    assert sum(row["share_of_time"] for row in kernels) == pytest.approx(1)
    assert sum(row["flops"] for row in kernels) == pytest.approx(model["flops"])
    assert "figure-ground" in "".join(ElementTree.parse(bipole.folder / "roof.svg").getroot().itertext())


def test_the_table_sets_the_methods_side_by_side(bipole):
    table = bipole("bench", "--filter", "method/24,batch/coherence/10").stdout
    for name in "method/24/direct  ", "method/24/coarse (chosen)", "method/24/fft  ", "batch/coherence/1000":
        assert name in table
    assert "FAILED" not in table


def test_mistakes_are_named_before_anything_runs(bipole):
    assert "size/motion/4k" in bipole("bench", "--list").stdout
    assert "'gauß'" in bipole("bench", "--filter", "gauß", status=2).stderr
    assert "--plot" in bipole("bench", "--plot", "missing/roof.svg", status=2).stderr
