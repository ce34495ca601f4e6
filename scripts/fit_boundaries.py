"""Fits the kernels of data/examples/boundaries.toml from a random start, and writes that file anew."""

import argparse
import json
import subprocess
from pathlib import Path

import numpy as np
import tomllib

MODEL = Path(__file__).parents[1] / "data/examples/boundaries.toml"
# Cross-entropy. The square favours boundaries that people agree on, and the weight makes up for their rarity.
DRAWN = "min(1, 3 * resize(moved(target), like=odds))^2"
LOSS = f"mean(10 * {DRAWN} * log(1 + exp(-odds)) + (1 - {DRAWN}) * log(1 + exp(odds)), over=space)"
DECIMALS = 4


def start_of(name: str, shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Edge filters and lobes start with their orientations, and all else as noise."""
    noise = random.uniform(-1, 1, shape)
    if name in ("v1_fine", "v1_coarse", "left_lobe", "right_lobe"):
        y, x = np.indices(shape[-2:]) - shape[-1] // 2
        degrees = [0, 90, 45, 135, 0, 90, 0, 90] if name.startswith("v1") else range(0, 180, 30)
        angle = np.radians(degrees[: shape[-3]])[:, None, None]
        along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
        if name == "v1_fine":
            return 0.3 * along
        if name == "v1_coarse":
            colours = np.equal.outer(range(3), [0, 0, 0, 0, 1, 1, 2, 2])
            return 0.05 * noise + 0.4 * colours[..., None, None] * along
        return 0.3 * np.exp(-((along + (2 if name == "left_lobe" else -2)) ** 2) / 4 - across**2)
    if name.endswith("_field"):
        return 0.6 / (shape[-1] - 1) * noise
    return {"v2_from_lgn": 0.9 * noise, "read_rest": np.full(shape, 0.3)}.get(name, 0.2 * noise)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="BSDS500's training set, as images/NAME.jpg and truth/NAME.mat")
    parser.add_argument("-o", "--output", type=Path, required=True, help="a folder, which gets boundaries.toml")
    parser.add_argument("--bipole", default="bipole")
    parser.add_argument("--epochs", type=int, default=250)
    parser.add_argument("--model", type=Path, default=MODEL, help="an edited copy of the file")
    options, for_train = parser.parse_known_args()

    text = options.model.read_text()
    kernels = tomllib.loads(text)["kernels"]
    shapes = {name: np.shape(kernel["values"]) for name, kernel in kernels.items()}
    random = np.random.default_rng(0)
    options.output.mkdir(parents=True, exist_ok=True)
    start = options.output / "start.toml"
    start.write_text(
        "".join(f"taps.{name} = {start_of(name, shape, random).ravel().tolist()}\n" for name, shape in shapes.items())
    )
    command = [options.bipole, "train", options.model, options.data / "images", "--targets", options.data / "truth"]
    command += ["--params", start, "--set", "distorts=true", "--free", "taps.*", "--loss", LOSS, "--batch", 2]
    command += ["--epochs", options.epochs, "--patience", options.epochs, "--hold-out", 0, "-o", options.output / "fit"]
    subprocess.run([str(word) for word in command + for_train], check=True)

    lines = [text.partition("[kernels]")[0] + "[kernels]"]
    for name, taps in tomllib.loads((options.output / "fit/best.toml").read_text())["taps"].items():
        rounded = np.round(np.reshape(taps, shapes[name]), DECIMALS).tolist()
        lines.append(f"{name} = {{ axes = {json.dumps(kernels[name]['axes'])}, values = {rounded} }}")
    (options.output / "boundaries.toml").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
