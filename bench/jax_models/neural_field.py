"""The example neural field, with its two blurs as one FFT or as matrix products."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def make_run(blurs: list[tuple[float, Any]], steps: int, by_fft: bool) -> Callable[..., Any]:
    """`blurs` has the weight and the matrix of each."""
    spectrum = np.fft.rfft2(sum(weight * np.outer(m[0], m[0]) for weight, m in blurs)).real.astype(np.float32)

    def interaction(rate: Any) -> Any:
        if by_fft:
            return jnp.fft.irfft2(jnp.fft.rfft2(rate) * spectrum)
        return sum(weight * matrix @ rate @ matrix for weight, matrix in blurs)

    def run(image: Any) -> Any:
        def step(_: int, u: Any) -> Any:
            return u + (-u - 0.5 + image + interaction(jax.nn.sigmoid(8 * u))) / 10

        return jax.lax.fori_loop(0, steps, step, jnp.full(image.shape, -0.5))

    return jax.jit(run)
