"""The texture model, from the image to V4 after nine sweeps."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import fft


def make_run(reference: Any, size: int) -> Callable[..., Any]:
    p = reference.Params()
    shape = (fft.next_fast_len(size + 2 * p.pad, True),) * 2
    k = reference._kernels(shape, p)
    channels = np.arange(p.orientations)

    def mix(x: Any, psi: float) -> Any:
        return jnp.einsum("ij,...jyx->...iyx", reference._ring(p.orientations, psi)[channels[:, None] - channels], x)

    def subfield(spectrum: Any, kernel: Any) -> Any:
        return jnp.maximum(jnp.fft.irfft2(spectrum * kernel, shape), 0)

    def compete(x: Any, c: Any) -> Any:
        spectrum = jnp.fft.rfft2(x)
        on, off = (
            mix(jnp.fft.irfft2(spectrum * pool[0], shape), psi) for pool, psi in zip(k.pools[c], (c.psi_on, c.psi_off))
        )
        return jnp.maximum((c.beta * on - c.delta * off) / (c.alpha + c.zeta * off), 0)

    def run(image: Any) -> Any:
        margins = (p.pad, shape[0] - size - p.pad)
        lgn = jnp.fft.irfft2(jnp.fft.rfft2(jnp.pad(image - 1, (margins, margins))) * k.lgn, shape)
        on, off = jnp.fft.rfft2(jnp.maximum(lgn, 0)), jnp.fft.rfft2(jnp.maximum(-lgn, 0))
        left, right = k.simple
        light = p.simple_gate(subfield(on, left), subfield(off, right))
        complex_cells = p.complex_gain * abs(light - p.simple_gate(subfield(off, left), subfield(on, right)))

        def borders(source: Any) -> Any:
            return compete(subfield(source, k.contrast[0]) + subfield(source, k.contrast[1]), p.v4_competition).sum(0)

        def sweep(_: int, state: Any) -> Any:
            v1 = compete(p.v1_modulation(complex_cells, state[0]), p.v1_competition)
            source = jnp.fft.rfft2(mix(v1, p.bipole_psi))
            grouped = p.bipole_gate(*(subfield(source, lobe) for lobe in k.bipole))
            v2 = compete(p.v2_modulation(grouped, state[1]), p.v2_competition)
            return v2, jax.lax.map(borders, jnp.fft.rfft2(mix(v2, p.v4_psi)))

        rest = jnp.zeros_like(complex_cells)
        return jax.lax.fori_loop(0, 9, sweep, (rest, rest))[1][:, p.pad : p.pad + size, p.pad : p.pad + size]

    return jax.jit(run)
