"""A batch of figure-ground trials, from the frames to V1's traces. The LIP race, which costs little, is left out."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .filters import blur_matrix


def make_run(reference: Any, steps: int = 1600) -> Callable[..., Any]:
    p, size = reference.STANDARD, reference.STANDARD.geometry.size
    areas = p.v1, p.mt, p.mst, p.v2, p.v4
    sides = [round(size / area.scale) for area in areas]
    n_v1, n_mt, n_mst, n_v2, n_v4 = sides
    h = reference.DT / p.tau

    def link(x: Any, side: int, before: float = 0, after: float = 0) -> Any:
        """Blur, change of grid and blur, as one matrix on each axis."""
        if side == x.shape[-1] and before == after == 0:
            return x
        m = blur_matrix(side, after) @ reference.resize_matrix(side, x.shape[-1]) @ blur_matrix(x.shape[-1], before)
        return m @ x @ m.T

    def mix(x: Any, sigma: float) -> Any:
        weights = reference.channel_matrix(len(x), sigma)
        return sum(weights[:, k, None, None] * x[k] for k in range(len(x)))

    def bipole(x: Any, shape: tuple[float, float, float]) -> Any:
        lobes = reference.bipole_lobes(*shape)
        r = lobes.shape[-1] // 2
        padded = jnp.pad(x, ((0, 0), (r, r), (r, r)), "edge")[:, None]
        spectra = np.fft.rfft2(lobes, padded.shape[2:]).astype(np.complex64)
        both = jnp.fft.irfft2(jnp.fft.rfft2(padded) * spectra, padded.shape[2:])[..., 2 * r :, 2 * r :]
        return both[:, 0] * both[:, 1]

    def cascade(a: Any, state: Any, drive: Any, feedback: Any = 0.0, inhibition: Any = 0.0) -> Any:
        def shunt(x: Any, excite: Any, inhibit: Any, *constants: float) -> Any:
            decay, ceiling, gain, c, d = (*constants, 0, 0)[:5]
            return decay * (a.rest - x) + (ceiling - gain * x) * excite - (c + d * x) * inhibit

        x1, x2, x3, y = state
        r1, r2, r3, ry = (jnp.maximum(x, 0) for x in state)
        return (
            shunt(x1, drive, inhibition, *a.stage1),
            shunt(x2, r1 * (1 + a.feedback[0] * feedback), 0.0, *a.stage2),
            shunt(x3, mix(link(r2, x1.shape[-1], a.centre[0]), a.centre[1]), ry, *a.stage3),
            shunt(y, r3, mix(link(ry, x1.shape[-1], a.surround[0]), a.surround[1]), *a.inter),
        )

    def cortex_rate(state: Any, motion: Any, attention: Any) -> Any:
        *cells, buffer = state
        v1, mt, mst, v2, v4 = (jnp.maximum(x[2], 0) for x in cells)
        to_mt, to_mst, to_v4 = p.input_sigma
        mt_sum, v2_sum = mt.sum(0, keepdims=True), v2.sum(0, keepdims=True)
        pooled = mix(link(v1**2, n_mt, to_mt), p.direction_sigma)
        centre, surround = (link(pooled, n_mt, sigma) for sigma in p.mt_contrast)
        from_above = link(link(mst, n_mt) + v2_sum, n_mt, p.mt.feedback[1])
        return (
            cascade(
                p.v1, cells[0], mix(buffer**2, p.direction_sigma), link(mt_sum + v2_sum, n_v1, 0, p.v1.feedback[1])
            ),
            cascade(p.mt, cells[1], centre, from_above, surround),
            cascade(p.mst, cells[2], mix(link(mt**2, n_mst, to_mst), p.direction_sigma)),
            cascade(p.v2, cells[3], bipole(mt_sum, p.v2_bipole), link(v4, n_v2, 0, p.v2.feedback[1])),
            cascade(p.v4, cells[4], bipole(link(v2, n_v4, to_v4), p.v4_bipole), attention),
            p.tau / p.tau_buffer * (-4 * buffer + (12 - 8 * buffer) * motion),
        )

    def retina_rate(state: Any, light: Any) -> Any:
        x, gate = state
        return -64 * x + (80 - 16 * x) * light, 16 - 16 * gate - (p.gate_c + 32 / 3 * gate) * light

    def midpoint(rate: Callable[..., Any], state: Any, *held: Any) -> Any:
        half = jax.tree.map(lambda x, k: x + 0.5 * h * k, state, rate(state, *held))
        return jax.tree.map(lambda x, k: x + h * k, state, rate(half, *held))

    def match(a: Any, b: Any) -> Any:
        return jnp.exp(-((a - b) ** 2) / (2 * p.match_sigma**2))

    offsets = np.arange(n_v4, dtype=np.float32) - (n_v4 - 1) / 2
    spot = p.attention * np.exp(-(offsets[:, None] ** 2 + offsets**2) / (2 * p.attention_sigma**2))
    spot = link(spot[None], n_v4, p.v4.feedback[1])

    def trial(frames: Any) -> Any:
        def sense(retina: Any, t: Any) -> Any:
            # The second retina sees each frame 40 steps later, which saves a delay line.
            shown = jnp.clip(t // reference.FRAME_STEPS - jnp.arange(2), 0, len(frames) - 1)
            retina = midpoint(retina_rate, retina, frames[shown])
            now, old = 2.5 * retina[0] * retina[1]
            shifts = [tuple(-d) for d in reference.SHIFTS]
            opponent = [match(old, jnp.roll(now, d, (0, 1))) - match(jnp.roll(old, d, (0, 1)), now) for d in shifts]
            pooled = link(jnp.maximum(jnp.stack(opponent), 0), size, 2.0)
            return retina, pooled / (1e-3 + pooled.sum(0))

        def advance(cortex: Any, motion: Any, t: Any) -> Any:
            total = jnp.maximum(cortex[0][2], 0).sum(0)
            probes = jnp.stack([total[r - 4 : r + 5, c - 4 : c + 5].mean() for r, c in p.geometry.sites()[:3]])
            attending = (p.attention_steps[0] <= t) & (t < p.attention_steps[1])
            return midpoint(cortex_rate, cortex, motion, spot * attending), probes

        def moving(state: Any, t: Any) -> Any:
            retina, motion = sense(state[0], t)
            cortex, probes = advance(state[1], motion, t)
            return (retina, cortex), probes

        light = jnp.stack([frames[0]] * 2)
        retina = 80 * light / (64 + 16 * light), (16 - p.gate_c * light) / (16 + 32 / 3 * light)
        cells = [(jnp.full((a.channels, n, n), a.start[0], jnp.float32),) * 4 for a, n in zip(areas, sides)]
        # As in bipole, the retina rests once it has settled on the last frame.
        settled = (len(frames) + 1) * reference.FRAME_STEPS + 46
        (_, cortex), early = jax.lax.scan(moving, (retina, (*cells, jnp.zeros((4, size, size)))), jnp.arange(settled))
        late = jax.lax.scan(lambda cortex, t: advance(cortex, 0.0, t), cortex, jnp.arange(settled, steps))[1]
        return jnp.concatenate([early, late])

    return jax.jit(jax.vmap(trial))
