"""Scores read and pair truths in the forms in which data sets come."""

import struct

import numpy as np
import pytest
from helpers import ffmpeg
from PIL import Image

Y, X = np.mgrid[:60, :120]


def disc(t=0, radius=12):
    return np.hypot(X - 20 - 8 * t, Y - 30) < radius


def save(path, values, **options):
    path.parent.mkdir(exist_ok=True)
    np.save(path, values) if path.suffix == ".npy" else Image.fromarray(values).save(path, **options)


def write_series(folder, name, numbers, step=1):
    for number, t in zip(numbers, range(0, 8, step)):
        save(folder / name.format(number), disc(t) * np.uint8(255))


@pytest.mark.parametrize(
    "name, numbers",
    [
        ("{:05}.png", range(1, 9)),
        ("{:05}_obj1.png", range(8)),
        ("cam2_{}.bmp", range(95, 135, 5)),
        ("{}.jpg", range(8)),
    ],
)
def test_a_whole_series_is_paired_in_order(bipole, tmp_path, name, numbers):
    write_series(tmp_path / "result", "{:06}.png", range(8))
    write_series(tmp_path / "truth", name, numbers)
    (found,) = bipole.json("score", "--masks", "result", "truth")["sequences"]
    assert found["j"] > 0.99 and found["frames"] == 6


def test_what_cannot_be_paired_for_certain_is_refused(bipole, tmp_path):
    write_series(tmp_path / "result", "{:06}.png", range(8))
    write_series(tmp_path / "sparse", "{}.png", [1, 3, 5, 7], step=2)
    assert "--offset 1" in bipole("score", "--masks", "result", "sparse", status=2).stderr
    assert bipole.json("score", "--masks", "result", "sparse", "--offset", 1)["j"] == 1
    for name in "{}_obj1.png", "{}_obj2.png":
        write_series(tmp_path / "objects", name, range(8))
    assert "more than one number" in bipole("score", "--masks", "result", "objects", status=2).stderr


LABELS = np.where(disc(), 1 + (X > 20), 0).astype(np.uint8)
WITH_VOID = np.where(disc(0, 16) & ~disc(), 255, LABELS).astype(np.uint8)


@pytest.mark.parametrize(
    "name, values",
    [
        ("white.png", np.dstack([0 * LABELS + 255] * 3 + [disc() * np.uint8(255)])),
        ("black.png", np.dstack([0 * LABELS] * 3 + [disc() * np.uint8(100)])),
        ("blue.png", np.dstack([0 * LABELS, 0 * LABELS, LABELS])),
        ("labels.png", LABELS),
        ("deep.png", LABELS.astype(np.uint16)),
        ("void.png", WITH_VOID),
        ("labels.npy", LABELS * np.int64(300)),
        ("real.npy", LABELS.astype(float)),
        ("void.npy", WITH_VOID.astype(np.int8)),
        ("graded.npy", 0.2 + 0.6 * disc()),
    ],
)
def test_masks_in_any_form(bipole, tmp_path, name, values):
    save(tmp_path / "result.png", disc(0, 14 if "void" in name else 12) * np.uint8(255))
    save(tmp_path / name, values)
    found = bipole.json("score", "--masks", "result.png", name)
    assert found["j"] == found["f"] == 1


@pytest.mark.parametrize("void", [(224, 224, 192), (255, 255, 255)])
def test_void_in_a_palette(bipole, tmp_path, void):
    save(tmp_path / "result.png", disc() * np.uint8(255))
    for labels in WITH_VOID, disc() * np.uint8(255):
        truth = Image.fromarray(labels, "P")
        truth.putpalette([0, 0, 0, 128, 0, 0, 0, 128, 0, *[0] * 756, *void])
        truth.save(tmp_path / "truth.png")
        assert bipole.json("score", "--masks", "result.png", "truth.png")["j"] == 1
    save(tmp_path / "empty.png", 0 * LABELS)
    assert bipole.json("score", "--masks", "empty.png", "truth.png")["j"] == 1


def test_boundaries_of_0_and_1_against_any_image(bipole, tmp_path):
    line = (Y == 30).astype(np.uint8)
    for result, truth in ("a.png", "a.bmp"), ("b.npy", "b.tif"), ("c.tif", "c.jpg"):
        save(tmp_path / "results" / result, line)
        save(tmp_path / "truths" / truth, 255 * line)
    found = bipole.json("score", "--boundaries", "results", "truths")
    assert found["ods"] == 1 and found["images"] == 3


def write_flo(path, u):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(b"PIEH" + struct.pack("<2i", 8, 8) + struct.pack("<2f", u, 0) * 64)


def test_folders_of_flow(bipole, tmp_path):
    (tmp_path / "kitti").mkdir()
    for t in range(3):
        write_flo(tmp_path / f"run/{t:06}.flo", t)
        write_flo(tmp_path / f"sintel/frame_{t + 1:04}.flo", t)
        write_flo(tmp_path / f"from1/{t + 1:06}.flo", t)
        write_flo(tmp_path / f"named/{t:06}_10.flo", t)
        codes = np.tile(np.array([2**15 + 64 * t, 2**15, 1], ">u2"), 64).tobytes()
        source = "-f", "rawvideo", "-pix_fmt", "rgb48be", "-s", "8x8", "-i", "-"
        ffmpeg(*source, "-update", 1, tmp_path / f"kitti/{t:06}_10.png", input=codes)
    for pair in ("run", "sintel"), ("run", "from1"), ("named", "kitti"), ("kitti", "named"):
        assert bipole.json("score", *pair)["epe"] == 0
    (tmp_path / "run/000002.flo").unlink()
    assert "--offset" in bipole("score", "run", "from1", status=2).stderr
    assert "only 2 of the 3" in bipole("score", "run", "from1", "--offset", 1).stderr
