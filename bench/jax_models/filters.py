"""Separable filters."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from scipy import ndimage


def blur_matrix(size: int, sigma: float, mode: str = "nearest") -> Any:
    identity = np.eye(size, dtype=np.float32)
    return ndimage.gaussian_filter1d(identity, sigma, 0, mode=mode, truncate=3.0) if sigma > 0 else identity


def correlate(x: Any, taps: Any, axis: int, mode: str = "edge") -> Any:
    """A sum of shifted slices, which XLA fuses into one loop."""
    margins = [(0, 0)] * x.ndim
    margins[axis] = (len(taps) // 2, len(taps) // 2)
    padded = lax.optimization_barrier(jnp.pad(x, margins, mode))
    return sum(float(tap) * lax.slice_in_dim(padded, k, k + x.shape[axis], axis=axis) for k, tap in enumerate(taps))


def blur(x: Any, sigma: float) -> Any:
    offsets = np.arange(-int(3 * sigma + 0.5), int(3 * sigma + 0.5) + 1)
    taps = np.exp(-0.5 * (offsets / sigma) ** 2)
    return correlate(correlate(x, taps / taps.sum(), -2), taps / taps.sum(), -1)
