"""A grey model's preview shows its input in colour."""

import subprocess

import numpy as np
import pytest
from PIL import Image

LEFT, RIGHT = (200, 60, 40), (40, 90, 220)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.npy", "a.mp4", "turned.jpg"])
def test_the_input_keeps_its_colours(bipole, tmp_path, name):
    image = np.empty((200, 300, 3), np.uint8)
    image[:, :150], image[:, 150:] = LEFT, RIGHT
    Image.fromarray(image).save(tmp_path / "a.png")
    Image.fromarray(image).save(tmp_path / "a.tif")
    np.save(tmp_path / "a.npy", image)
    subprocess.run(["ffmpeg", "-v", "error", "-i", "a.png", "-pix_fmt", "yuv420p", "a.mp4"], cwd=tmp_path, check=True)
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(np.rot90(image)).save(tmp_path / "turned.jpg", exif=exif)
    preview = np.array(Image.open(bipole.run("contour", name).folder / "preview.png"), int)
    assert np.abs(preview[100, [70, 230]] - [LEFT, RIGHT]).max() <= 6
    # The label above it has smooth edges, which a font of dots has not.
    assert len(np.unique(preview[:16, :100])) > 20
