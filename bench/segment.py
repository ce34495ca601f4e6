"""The scores of `segment` beside the published ones, what each feedback link adds to them, and its speed."""

import csv
import os
import shutil
import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from common import Bench, report

BOUNDARY_LINKS = "surfaces_to_v1", "surfaces_to_v2", "v2_to_v1", "v4_to_v1"
FITTED_PARTS = {
    "the fitted areas": "drawn.fitted=0",
    "their feedback": "fitted.feedback=false",
    "their bipoles": "fitted.link.bipoles=0",
}
FIGURE_LINKS = (
    *("surfaces_to_v2", "mst_to_v1"),
    *(f"figure_to_{to}" for to in ("figure", "mst", "colour", "heading", "place")),
)
SCENES = {
    "one object": "",
    "parallax": "camera=2 rocks=6 speed=3",
    "parallax and a tilt": "camera=2 tilt=2 rocks=6 speed=3",
    "an advance and a pan": "advance=0.01 pan=2 rocks=6 speed=3",
    "a pan against the travel": "camera=2 pan=-3.5 rocks=6 speed=3",
    "spray": "spray=3",
    "growth": "growth=0.04 object_size=0.35",
    "two objects": "objects=2 speed=5",
}
WITHOUT_REMEDIES = "mst.nearest=0", "figure.coherence_half=0.001", "link.figure_to_mst=0", "ground.yielding=0"
HELD_OUT_SEEDS = range(11, 19)


def run_each(bench: Bench, inputs: list[Path], output: str, *options: object) -> Path:
    """Returns a folder with a run for each input."""
    folder = bench.folder / "runs"
    shutil.rmtree(folder, ignore_errors=True)

    def run(path: Path) -> None:
        where = "--backend", bench.backend, "--threads", 1, "-o", folder / path.stem
        bench.call("run", "segment", path, "--save", output, *where, *options)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(run, inputs))
    return folder


def boundaries(bench: Bench, data: Path) -> None:
    check = data / "scorer-check"
    ours = bench.call("score", "--boundaries", check / "png", check / "groundTruth", "--thresholds", 5)
    theirs = np.loadtxt(check / "test_2/eval_bdry.txt")
    gap = max(abs(ours["ods"] - theirs[3]), abs(ours["ois"] - theirs[6]))
    report("boundary scorer: ODS and OIS off the benchmark's own by", gap, at_most=0.002)

    def score(images: list[Path], thresholds: int, *options: object) -> dict[str, Any]:
        runs = run_each(bench, images, "boundaries", *options)
        return bench.call("score", "--boundaries", runs, data / "truth", "--thresholds", thresholds)

    images = sorted((data / "images").glob("*.jpg"), key=lambda path: int(path.stem))
    fitted, held_out = images[0::2], images[1::2]
    print("BSDS500; published on its test set: Canny 0.611, SED 0.707, gPb 0.729, people 0.803")
    for name, half, goal in ("fitted", fitted, None), ("held out", held_out, 0.74):
        found = score(half, 99)
        report(f"  segment, {name}: ODS", found["ods"], goal, note=f"OIS {found['ois']:.3f}")
    few = 24  # thresholds
    whole = score(held_out, few)["ods"]
    report("  segment fast, held out: ODS", score(held_out, few, "--preset", "fast")["ods"])
    report("  ODS lost without feedback", whole - score(held_out, few, "--no-feedback")["ods"], 0.015)
    for name, setting in FITTED_PARTS.items():
        report(f"    without {name}", whole - score(held_out, few, "--set", setting)["ods"])
    for link in BOUNDARY_LINKS:
        report(f"    without {link}", whole - score(held_out, few, "--set", f"link.{link}=0")["ods"])


def figures(bench: Bench, data: Path) -> None:
    def score(sequences: list[Path], *options: object) -> dict[str, Any]:
        return bench.call("score", "--masks", run_each(bench, sequences, "masks", *options), data / "masks")

    sequences = sorted((data / "frames").iterdir())
    with open(data / "published.csv") as file:
        published = {row.pop("sequence"): row for row in csv.DictReader(file)}

    def others(names: list[str]) -> str:
        methods = published[names[0]]
        return ", ".join(f"{by} {np.mean([float(published[name][by]) for name in names]):.2f}" for by in methods)

    whole = score(sequences)
    for row in whole["sequences"]:
        report(f"  {row['name']}: J", row["j"], note=others([row["name"]]))
    report("segment, DAVIS, fitted: J", whole["j"], 0.74, note=f"F {whole['f']:.3f}; {others(list(published))}")
    report("  every second one: J", np.mean([row["j"] for row in whole["sequences"][1::2]]))
    report("  segment fast: J", score(sequences, "--preset", "fast")["j"])
    report("  J lost without feedback", whole["j"] - score(sequences, "--no-feedback")["j"], 0.04)
    for link in FIGURE_LINKS:
        report(f"    without {link}", whole["j"] - score(sequences, "--set", f"link.{link}=0")["j"])


def scenes(bench: Bench) -> None:
    folder = bench.folder / "scene-with-masks"

    def overlap(*settings: str) -> float:
        bench.run("segment", folder, "--save", "masks", *(f"--set={each}" for each in settings))
        return bench.call("score", "--masks", bench.out / "masks", folder / "masks")["j"]

    for name, settings in SCENES.items():
        options = [f"--set={each}" for each in f"objects=1 object_size=0.2 {settings}".split()]
        overlaps, without = [], []
        for seed in HELD_OUT_SEEDS:
            size = "--size", "432x240", "--frames", 24
            bench.call("stimulus", "scene", *size, "--seed", seed, *options, "-o", folder, "--force")
            overlaps.append(overlap())
            without.append(overlap(*WITHOUT_REMEDIES))
        note = f"{statistics.mean(without):.3g} without the stages for these"
        report(f"segment, rendered scenes with {name}, held out: J", statistics.mean(overlaps), note=note)


def speed(bench: Bench, name: str, clip: Any, *frames: object) -> None:
    def seconds(model: str, *options: object) -> float:
        records = [bench.run(model, clip, *frames, *options) for _ in range(2)]
        return statistics.median(record["seconds"]["model"] / record["results"] for record in records)

    motion = seconds("motion", "--save", "flow")
    for preset, goal in ("video", 2.5), ("fast", 1.5):
        ours = seconds("segment", "--preset", preset, "--save", "figure,boundaries")
        note = f"{1000 * ours:.0f} ms against {1000 * motion:.0f} ms"
        report(f"segment {preset}, {name}: time over motion video", ours / motion, at_most=goal, note=note)


def main(bench: Bench) -> None:
    if bench.data is None:
        print("skipped without --data: scores on BSDS500 and DAVIS, and speed on real footage")
    else:
        speed(bench, "854x480 footage", bench.data / "davis2016/frames/dog")
        speed(bench, "1080p footage", bench.data / "video/rooftop_1080p_10bit.mp4", "--frames", "0:16")
        boundaries(bench, bench.data / "bsds500")
        figures(bench, bench.data / "davis2016")
    scenes(bench)
    paths = sorted(bench.scene("3840x2160", 4).glob("*.png"))
    short, long = (bench.run("segment", paths * repeats)["peak_bytes"] for repeats in (2, 8))
    report("segment, 4K: peak memory, 32 frames over 8", long / short, at_most=1.15, note=f"{long / 1e9:.2f} GB")
