"""The Gaussian beside OpenCV's and SciPy's, and the models' kernels beside the machine's limits."""

from functools import partial
from typing import Any

import cv2
import numpy as np
from common import Bench, median_seconds, report, report_speed
from scipy import ndimage


def each_plane(planes: Any, sigma: float, out: Any) -> None:
    for plane, result in zip(planes, out):
        cv2.GaussianBlur(plane, (0, 0), sigma, result, borderType=cv2.BORDER_REPLICATE)


def gaussians(bench: Bench) -> None:
    planes = np.random.default_rng(0).random((8, 1080, 1920), np.float32)
    out = np.empty_like(planes)
    for sigma in 1, 3, 7, 24:
        opencv = median_seconds(partial(each_plane, planes, sigma, out), 5)
        row = bench.rows(f"gaussian/{sigma}")[0]
        scipy = median_seconds(
            partial(ndimage.gaussian_filter, planes, (0, sigma, sigma), output=out, mode="nearest"), 1
        )
        report_speed(f"Gaussian, sigma {sigma}, eight 1080p planes: speed over OpenCV", opencv, row["seconds"], 3)
        report_speed("  over SciPy", scipy, row["seconds"])
        report("  largest error", row["check"]["value"], at_most=1e-3)


def shares(bench: Bench) -> None:
    """Every kernel that takes a tenth of its model's time."""

    def by_name(*options: str) -> dict[str, Any]:
        return {row["name"]: row for row in bench.rows("model/,batch/figure-ground/8", *options)}

    together = by_name()
    alone = by_name("--threads", "1") if bench.backend == "cpu" else {}
    for row in together.values():
        if row.get("share_of_time", 0) <= 0.1:
            continue
        note = f"{row['share_of_time']:.0%} of the time, {1000 * row['seconds']:.0f} ms"
        note += f" with a spread of {row['spread']:.0%}; limit: {row['limit']}"
        goal = 0.5 if bench.backend == "cpu" else 0.7
        report(f"{row['name'].removeprefix('model/')}: share of the roofline", row["share_of_limit"], goal, note=note)
        if alone:
            speed = alone[row["name"]]["seconds"] / row["seconds"]
            report("  all threads over one", speed, 1.7 if row["limit"] == "arithmetic" else None)
    if alone:
        name = "batch/figure-ground/8"
        report(f"{name}: all threads over one", alone[name]["seconds"] / together[name]["seconds"], 1.7)
