"""The texture model, from the image to V4 after nine sweeps."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from scipy import fft


def make_run(reference: Any, size: int, device: str) -> Callable[..., Any]:
    p = reference.Params()
    shape = (fft.next_fast_len(size + 2 * p.pad, True),) * 2
    k = reference._kernels(shape, p)
    channels = np.arange(p.orientations)

    def held(values: Any) -> Any:
        array = np.asarray(values)
        return torch.tensor(array.astype(np.complex64 if np.iscomplexobj(array) else np.float32), device=device)

    def ring(psi: float) -> Any:
        return held(reference._ring(p.orientations, psi)[channels[:, None] - channels])

    def mix(x: Any, weights: Any) -> Any:
        return torch.einsum("ij,...jyx->...iyx", weights, x)

    def filtered(spectrum: Any, kernel: Any) -> Any:
        return torch.fft.irfft2(spectrum * kernel, shape)

    def competition(c: Any) -> Callable[[Any], Any]:
        pools = [(held(pool[0]), ring(psi)) for pool, psi in zip(k.pools[c], (c.psi_on, c.psi_off))]

        def compete(x: Any) -> Any:
            spectrum = torch.fft.rfft2(x)
            on, off = (mix(filtered(spectrum, pool), weights) for pool, weights in pools)
            return ((c.beta * on - c.delta * off) / (c.alpha + c.zeta * off)).relu()

        return compete

    in_v1, in_v2, in_v4 = map(competition, (p.v1_competition, p.v2_competition, p.v4_competition))
    lgn_kernel, simple, bipole, contrast = map(held, (k.lgn, k.simple, k.bipole, k.contrast))
    to_v2, to_v4 = ring(p.bipole_psi), ring(p.v4_psi)

    def complex_cells(image: Any) -> Any:
        margins = (p.pad, shape[0] - size - p.pad)
        lgn = filtered(torch.fft.rfft2(torch.nn.functional.pad(image - 1, margins * 2)), lgn_kernel)
        on, off = (filtered(torch.fft.rfft2(x.relu()), simple).relu() for x in (lgn, -lgn))
        return p.complex_gain * abs(p.simple_gate(on[0], off[1]) - p.simple_gate(off[0], on[1]))

    def sweep(drive: Any, v2: Any, v4: Any) -> tuple[Any, Any]:
        v1 = in_v1(p.v1_modulation(drive, v2))
        lobes = filtered(torch.fft.rfft2(mix(v1, to_v2)), bipole).relu()
        v2 = in_v2(p.v2_modulation(p.bipole_gate(lobes[0], lobes[1]), v4))
        borders = filtered(torch.fft.rfft2(mix(v2, to_v4))[:, None, None], contrast).relu().sum(1)
        return v2, in_v4(borders).sum(1)

    compiled = torch.compile(sweep, mode="reduce-overhead")

    def run(pixels: Any) -> Any:
        drive = complex_cells(held(pixels))
        v2, v4 = torch.zeros_like(drive), torch.zeros_like(drive)
        for _ in range(9):
            torch.compiler.cudagraph_mark_step_begin()
            v2, v4 = (x.clone() for x in compiled(drive, v2, v4))
        return v4[:, p.pad : p.pad + size, p.pad : p.pad + size]

    return run
