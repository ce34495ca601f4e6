"""The example neural field, with its two blurs as one FFT or as matrix products."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

# More steps in one graph would save little, and take long to compile.
UNROLLED = 10


def make_run(blurs: list[tuple[float, Any]], steps: int, by_fft: bool, device: str) -> Callable[..., Any]:
    """`blurs` has the weight and the matrix of each."""
    kernel = torch.tensor(sum(weight * np.outer(m[0], m[0]) for weight, m in blurs), device=device)
    spectrum = torch.fft.rfft2(kernel).real.contiguous()
    matrices = [(weight, torch.tensor(matrix, device=device)) for weight, matrix in blurs]

    def interaction(rate: Any) -> Any:
        if by_fft:
            return torch.fft.irfft2(torch.fft.rfft2(rate) * spectrum)
        return sum(weight * (matrix @ rate @ matrix) for weight, matrix in matrices)

    def advance(u: Any, image: Any) -> Any:
        for _ in range(UNROLLED):
            u = u + (-u - 0.5 + image + interaction(torch.sigmoid(8 * u))) / 10
        return u

    compiled = torch.compile(advance, mode="reduce-overhead")

    def run(pixels: Any) -> Any:
        image = torch.tensor(pixels, device=device)
        u = torch.full_like(image, -0.5)
        for _ in range(steps // UNROLLED):
            torch.compiler.cudagraph_mark_step_begin()
            u = compiled(u, image).clone()
        return u

    return run
