import json
import os
import subprocess
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

BUILD = Path(os.environ.get("BIPOLE_BUILD", "build")).resolve()


class Run:
    """A results folder."""

    def __init__(self, folder, messages):
        self.folder, self.messages = folder, messages

    @property
    def record(self):
        return json.loads((self.folder / "run.json").read_text())

    def area(self, name, index=-1):
        return np.load(sorted((self.folder / name).iterdir())[index])

    @property
    def flows(self):
        return np.array([read_flo(path) for path in sorted((self.folder / "flow").iterdir())])


def read_flo(path):
    width, height = np.fromfile(path, "<i4", 3)[1:]
    return np.fromfile(path, "<f4", offset=12).reshape(height, width, 2)


def read_frames(folder):
    images = [np.array(Image.open(path)) for path in sorted(folder.glob("0*.png"))]
    return np.array(images, np.float32) / (255 if images[0].dtype == np.uint8 else 65535)


def relative_error(found, wanted):
    assert found.shape == wanted.shape
    return np.linalg.norm(found.astype(float) - wanted) / np.linalg.norm(wanted.astype(float))


def sliding_texture(frames=3, height=48, width=64, velocity=(2, -1), seed=0):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((height, width)), 1.5, mode="wrap")
    image = np.clip(128 + 35 * noise / noise.std(), 0, 255).astype(np.uint8)
    return np.array([np.roll(image, (t * velocity[1], t * velocity[0]), (0, 1)) for t in range(frames)])


def ffmpeg(*arguments, **options):
    subprocess.run(["ffmpeg", "-v", "error", "-y", *map(str, arguments)], check=True, **options)


def encode(frames, path, *options):
    size = f"{frames.shape[2]}x{frames.shape[1]}"
    ffmpeg("-f", "rawvideo", "-pix_fmt", "gray", "-s", size, "-i", "-", *options, path, input=frames.tobytes())
    return path


def playable_frames(path):
    done = subprocess.run(
        ["ffmpeg", "-v", "error", "-i", path, "-vsync", "passthrough", "-f", "framecrc", "-"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stderr == ""
    return sum(not line.startswith("#") for line in done.stdout.splitlines())
