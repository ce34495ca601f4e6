"""One frame of the paper's motion model."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .filters import blur, blur_matrix, correlate


def make_step(p: Any) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Returns `contrast(frame)` and `step(earlier contrast, mt, frame)`, which gives the next three."""
    r, side = p.radius, 2 * p.radius + 1
    velocities = [(vx, vy) for vy in range(-r, r + 1) for vx in range(-r, r + 1)]
    x = np.arange(-int(4 * p.sigma_contrast + 0.5), int(4 * p.sigma_contrast + 0.5) + 1)
    g = np.exp(-0.5 * (x / p.sigma_contrast) ** 2)
    g /= g.sum()
    derivatives = g, x * g / p.sigma_contrast**2, (x**2 - g @ x**2) * g / p.sigma_contrast**4
    angles = np.arange(p.orientations, dtype=np.float32)[:, None, None] * np.float32(np.pi / p.orientations)

    def contrast(frame: Any) -> Any:
        xx, xy, yy = (correlate(correlate(frame, derivatives[2 - n], 1), derivatives[n], 0) for n in range(3))
        c, s = np.cos(angles), np.sin(angles)
        steered = jnp.maximum(c * c * xx + 2 * c * s * xy + s * s * yy, 0)
        return steered / (p.eps_contrast + blur(steered.sum(0), p.sigma_norm))

    def padded(a: Any) -> Any:
        return jax.lax.optimization_barrier(jnp.pad(a, ((0, 0), (r, r), (r, r))))

    def half(own: Any, other: Any, shift: Any) -> Any:
        moved = (jax.lax.dynamic_slice(plane, (r + shift[1], r + shift[0]), own.shape[1:]) for plane in other)
        return jnp.maximum(blur(sum(a * b for a, b in zip(own, moved)), p.sigma_match), 0)

    def compete(squared: Any, area: Any) -> Any:
        mix = blur_matrix(side, area.sigma_velocity, "constant")
        pooled = jnp.tensordot(np.kron(mix, mix), squared, 1)
        return pooled / (area.semisaturation + pooled.sum(0))

    def step(earlier: Any, mt: Any, frame: Any) -> tuple[Any, Any, Any]:
        later = contrast(frame)
        wide = padded(earlier), padded(later)

        def modulated(item: Any) -> Any:
            shift, plane = item
            feedback = jax.lax.dynamic_slice(plane, (r - shift[1], r - shift[0]), frame.shape)
            drive = half(earlier, wide[1], shift) / (1 + half(later, wide[0], shift))
            return ((drive + p.v1.baseline) * (1 + p.v1.gain * feedback)) ** 2

        v1 = compete(jax.lax.map(modulated, (jnp.array(velocities), padded(mt))), p.v1)
        mt = compete(jax.lax.map(lambda plane: blur((plane + p.mt.baseline) ** 2, p.mt.sigma_space), v1), p.mt)
        return later, mt, mt.argmax(0)

    return jax.jit(contrast), jax.jit(step, donate_argnums=1)
