"""The texture and contour models beside their NumPy references, and texture on photographs."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np
from common import Bench, median_seconds, report, report_speed
from scipy import ndimage


def texture_speed(bench: Bench) -> None:
    import texture

    image = texture.popout_bar(50, 10)
    reference = median_seconds(lambda: texture.run(image))
    ours = bench.model_seconds("texture", image, "--preset", "fast")
    report_speed("texture fast, 270x270: speed over NumPy", reference, ours, 20)

    photo = cv2.imread(str(bench.scene("1920x1080", 1) / "000000.png"), cv2.IMREAD_GRAYSCALE)
    report(
        "texture fast, 1080p with preview: peak GB",
        bench.run("texture", photo, "--preset", "fast")["peak_bytes"] / 1e9,
        at_most=1.5,
    )
    whole, tenth, prime, even = (
        bench.model_seconds("texture", photo[:h, :w], "--preset", "fast")
        for h, w in ((1080, 1920), (342, 607), (509, 509), (512, 512))
    )
    report("texture fast: time for 1080p over a tenth of its pixels", whole / tenth, at_most=13, note=f"{whole:.2f} s")
    report("texture fast: time for 509x509 over 512x512", prime / even, at_most=1.2)


def contour_speed(bench: Bench) -> None:
    import contour

    p = contour.Params()
    angles = contour.line_stimuli(200, 25, np.random.default_rng(0))[0]
    images = np.array([contour.render(grid, p) for grid in angles])
    currents = contour.bar_currents(angles, p)

    def batch() -> None:
        contour.relax(np.array([contour.feedforward(contour.to_tiles(image, p.rf), p) for image in images]), p)

    ours = bench.batch_seconds("contour", "paper", images.astype(bool), 200)
    report_speed("contour, 200 images in a batch: speed over NumPy", median_seconds(batch), ours, 10)
    # With 3 px tiles the filters cost next to nothing, which leaves the recurrent steps.
    ours = bench.batch_seconds("contour", "paper", images[:, :45, :45].astype(bool), 200, "rf=3")
    report_speed(
        "contour, its recurrent steps alone: speed over NumPy", median_seconds(lambda: contour.relax(currents, p)), ours
    )


def border_contrast(bench: Bench, name: str, image: Any, labels: Any) -> None:
    """Mean V4 within 16 px of a true border, over that more than 40 px from any."""
    distance = ndimage.distance_transform_edt(ndimage.morphological_gradient(labels, 2) == 0)
    ratios = []
    for options in [], ["--no-feedback"]:
        bench.run("texture", image, "--preset", "photo", *options)
        v4 = np.load(bench.out / "v4/000000.npy").mean(0)
        ratios.append(v4[distance <= 16].mean() / v4[distance > 40].mean())
    report(f"texture photo, {name}: V4 on borders over inside", ratios[0], note=f"{ratios[1]:.2f} without feedback")


def mosaics(bench: Bench, data: Path) -> None:
    def read(path: str) -> Any:
        return cv2.imread(str(data / path), cv2.IMREAD_GRAYSCALE)

    tiles = [read(f"brodatz/D{number}.png")[:256, :256] for number in (15, 37, 65, 68)]
    labels = np.kron([[0, 1], [2, 3]], np.ones((256, 256), int))
    border_contrast(bench, "Brodatz", np.block([tiles[:2], tiles[2:]]), labels)
    for number in "000", "001", "002":
        border_contrast(bench, f"Outex {number}", read(f"outex/{number}.png"), read("outex/gt.png"))


def main(bench: Bench) -> None:
    texture_speed(bench)
    contour_speed(bench)
    if bench.data is None:
        print("skipped without --data: the texture mosaics")
    else:
        mosaics(bench, bench.data)
