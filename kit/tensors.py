"""Usage: tensors.py BACKEND. Holds results from PyTorch's and CuPy's tensors, and from two threads, to NumPy's."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal

import numpy as np

import bipole


def main(backend: Literal["cpu", "cuda"]) -> None:
    image = np.random.default_rng(0).random((96, 128), np.float32)
    frames = np.array([np.roll(image, t, 1) for t in range(3)])

    def flow_of(source: Any, dlpack: bool = False) -> Any:
        *_, last = bipole.stream("motion", source, backend=backend, dlpack=dlpack)
        return last.flow

    wanted = flow_of(frames)
    np.testing.assert_allclose(np.median(wanted, axis=(0, 1)), (1, 0), atol=0.1)
    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(flow_of, [frames] * 4):
            np.testing.assert_array_equal(found, wanted)
    notes = ["two threads agree"]
    for name in ["torch", "cupy"] if backend == "cuda" else ["torch"]:
        try:
            library = importlib.import_module(name)
        except ModuleNotFoundError:
            notes.append(f"{name} is skipped, as it is not installed")
            continue
        tensor = library.asarray(frames, device=backend) if name == "torch" else library.asarray(frames)
        found = library.from_dlpack(flow_of(tensor, dlpack=True))
        if found.device != tensor.device:
            sys.exit(f"{name} got its result on {found.device}")
        np.testing.assert_array_equal(np.array(found.tolist(), np.float32), wanted)
        notes.append(f"{name} agrees")
    print("; ".join(notes))


if __name__ == "__main__":
    main("cuda" if sys.argv[1] == "cuda" else "cpu")
