"""V1-V2-V4 texture segregation (Thielscher & Neumann 2007, J Comput Neurosci 22:255-282).

The specification is docs/models/texture.md.  Images are float in [0, 1] (1 = white), indexed
[y, x] with y down.  Angle a is the direction (cos a, sin a) in (x, y): 0 is horizontal, 90 deg
vertical, 45 deg looks like a backslash.  Channel k prefers lines at k * 180 / 8 degrees.

Usage: python3 texture.py [maxima] [convergence] [density] [alignment] [textures] [noise]
(default: all; "noise" is 141 recurrent runs, the others together about 35).
"""
from __future__ import annotations

import sys
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

Array = NDArray[np.float32]
Spectrum = NDArray[np.complex64]
Maps = dict[str, Array]
Line = tuple[float, float, float, float]  # centre x, centre y, angle in degrees, length


@dataclass(frozen=True)
class Gate:
    """Soft AND of two subfields."""
    a: float
    b: float
    d: float
    e: float

    def __call__(self, p: Array, q: Array) -> Array:
        total = p + q
        return (self.a * total + 2 * self.b * p * q) / (self.a * self.d + self.e * total)


@dataclass(frozen=True)
class Modulation:
    """Saturating gain control of the input c by the feedback h."""
    alpha: float
    beta: float
    gamma: float
    gain: float

    def __call__(self, c: Array, h: Array | float) -> Array:
        m = c * (1 + self.gain * h)
        return self.beta * m / (self.alpha + self.gamma * m)


@dataclass(frozen=True)
class Competition:
    """Shunting centre-surround stage; sigma_* in pixels, psi_* in radians."""
    beta: float
    delta: float
    zeta: float
    sigma_on: float
    sigma_off: float
    alpha: float = 1.0
    psi_on: float = 0.2
    psi_off: float = 2.0


@dataclass(frozen=True)
class Params:
    """Lengths in pixels, psi in radians; sigma pairs are (along, across) the kernel's axis."""
    orientations: int = 8
    pad: int = 72
    lgn_sigma: tuple[float, float] = (0.8, 2.4)  # centre, surround
    simple_sigma: tuple[float, float] = (2.8, 0.8)
    simple_shift: float = 0.64
    simple_gate: Gate = Gate(1.0, 10000.0, 0.05, 100.0)
    complex_gain: float = 0.1
    v1_modulation: Modulation = Modulation(12.0, 0.73, 3.7, 25.0)
    v1_competition: Competition = Competition(2.8, 3.5, 5.0, 1.0, 3.0)
    bipole_psi: float = 0.3
    bipole_sigma: tuple[float, float] = (22.0, 1.0)
    bipole_shift: float = 2.0
    bipole_slope: float = 0.8
    bipole_offset: float = 9.0
    bipole_gate: Gate = Gate(2.3, 2600.0, 0.15, 100.0)
    v2_modulation: Modulation = Modulation(12.0, 0.85, 4.2, 20.0)
    v2_competition: Competition = Competition(2.9, 3.1, 50.0, 2.0, 6.0)
    v4_psi: float = 0.4
    v4_sigma: tuple[float, float] = (22.0, 8.0)
    v4_shift: float = 16.0
    v4_flank: float = 1.25
    v4_competition: Competition = Competition(10.6, 9.9, 1000.0, 8.0, 24.0)


def _ring(n: int, psi: float) -> Array:
    """Unit-sum Gaussian over n orientation channels, indexed by channel difference."""
    w = np.exp(-0.5 * (fft.fftfreq(n) * np.pi / psi) ** 2)
    return (w / w.sum()).astype(np.float32)


def _mix(x: Array, psi: float) -> Array:
    """Circular blur along the first (orientation) axis."""
    k = np.arange(len(x))
    return np.einsum("ij,jyx->iyx", _ring(len(x), psi)[k[:, None] - k], x)


def _rectify(x: Array) -> Array:
    return np.maximum(x, 0)


class _Kernels:
    """Spectra of all kernels on one periodic grid."""

    def __init__(self, shape: tuple[int, int], p: Params) -> None:
        self.shape = shape
        angles = np.arange(p.orientations) * np.pi / p.orientations

        def spectrum(kernels: object) -> Spectrum:
            return fft.rfft2(np.asarray(kernels, np.float32))

        def lobe(a: float, side: int) -> NDArray:
            cut = special.expit(p.bipole_slope * side * self.axes(a)[0] + p.bipole_offset)
            return self.gauss(*p.bipole_sigma, a, du=side * p.bipole_shift) * cut

        def contrast(a: float, side: int) -> NDArray:
            flank = self.gauss(*p.v4_sigma, a, dv=side * p.v4_shift)
            return self.gauss(*p.v4_sigma, a) - p.v4_flank * flank

        def pool(psi: float, sigma: float) -> Array:  # symmetric, so the 3-D spectrum is real
            ring = fft.fft(_ring(p.orientations, psi)).real
            return ring[:, None, None] * spectrum(self.gauss(sigma, sigma)).real

        centre, surround = (self.gauss(s, s) for s in p.lgn_sigma)
        self.lgn = spectrum(centre - surround)
        self.simple = [spectrum([self.gauss(*p.simple_sigma, a, dv=side * p.simple_shift)
                                 for a in angles]) for side in (-1, 1)]
        self.bipole = [spectrum([lobe(a, side) for a in angles]) for side in (-1, 1)]
        self.contrast = [spectrum([contrast(a, side) for a in angles]) for side in (-1, 1)]
        self.pools = {c: (pool(c.psi_on, c.sigma_on), pool(c.psi_off, c.sigma_off))
                      for c in (p.v1_competition, p.v2_competition, p.v4_competition)}

    def axes(self, a: float) -> tuple[NDArray, NDArray]:
        """Offsets along (u) and across (v) the direction a; the origin is index [0, 0]."""
        y, x = np.ix_(*(fft.fftfreq(n) * n for n in self.shape))
        return x * np.cos(a) + y * np.sin(a), y * np.cos(a) - x * np.sin(a)

    def gauss(self, su: float, sv: float, a: float = 0, du: float = 0, dv: float = 0) -> NDArray:
        u, v = self.axes(a)
        g = np.exp(-0.5 * (((u - du) / su) ** 2 + ((v - dv) / sv) ** 2))
        return g / g.sum()

    def subfield(self, x: Spectrum, kernel: Spectrum) -> Array:
        """Rectified convolution."""
        return _rectify(fft.irfft2(x * kernel, self.shape))

    def compete(self, x: Array, c: Competition) -> Array:
        spectrum = fft.rfftn(x)
        on, off = (fft.irfftn(spectrum * pool, x.shape) for pool in self.pools[c])
        return _rectify((c.beta * on - c.delta * off) / (c.alpha + c.zeta * off))


_kernels = lru_cache(maxsize=4)(_Kernels)


def sweeps(image: NDArray, params: Params = Params()) -> Iterator[Maps]:
    """Yield the maps after each V1 -> V2 -> V4 sweep; the first is the feedforward model."""
    p, (h, w) = params, image.shape
    shape = (fft.next_fast_len(h + 2 * p.pad, True), fft.next_fast_len(w + 2 * p.pad, True))
    k = _kernels(shape, p)
    crop = np.s_[..., p.pad:p.pad + h, p.pad:p.pad + w]
    padded = np.zeros(shape, np.float32)
    padded[crop] = image - 1  # white becomes 0; the LGN kernel sums to zero

    lgn = fft.irfft2(fft.rfft2(padded) * k.lgn, shape)
    on, off = fft.rfft2(_rectify(lgn)), fft.rfft2(_rectify(-lgn))
    left, right = k.simple
    light_dark = p.simple_gate(k.subfield(on, left), k.subfield(off, right))
    dark_light = p.simple_gate(k.subfield(off, left), k.subfield(on, right))
    c1 = p.complex_gain * np.abs(light_dark - dark_light)

    v2 = v4 = 0.0
    while True:
        v1 = k.compete(p.v1_modulation(c1, v2), p.v1_competition)
        source = fft.rfft2(_mix(v1, p.bipole_psi))
        c2 = p.bipole_gate(*(k.subfield(source, lobe) for lobe in k.bipole))
        v2 = k.compete(p.v2_modulation(c2, v4), p.v2_competition)
        v4 = np.empty_like(v2)
        for theta, source in enumerate(fft.rfft2(_mix(v2, p.v4_psi))):
            c4 = k.subfield(source, k.contrast[0]) + k.subfield(source, k.contrast[1])
            v4[theta] = k.compete(c4, p.v4_competition).sum(axis=0)  # axis 0 is phi
        yield {"v1": v1[crop], "v2": v2[crop], "v4": v4[crop]}


def run(image: NDArray, params: Params = Params(), iterations: int = 9,
        feedback: bool = True) -> Maps:
    """Maps "v1", "v2", "v4", each orientation x H x W.  Without feedback one sweep is final."""
    if image.ndim != 2 or iterations < 1:
        raise ValueError("need a 2-D image and at least one iteration")
    return next(islice(sweeps(image, params), iterations - 1 if feedback else 0, None))


# ---------------------------------------------------------------------------------- stimuli

def draw(size: int, lines: Iterable[Line], width: float = 2.0) -> Array:
    """Black anti-aliased lines on white; coordinates are relative to the image centre."""
    y, x = np.indices((size, size)) - (size - 1) / 2
    ink = np.zeros((size, size))
    for cx, cy, angle, length in lines:
        c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        u, v = (x - cx) * c + (y - cy) * s, (y - cy) * c - (x - cx) * s
        cover = np.clip((length + 1) / 2 - abs(u), 0, 1) * np.clip((width + 1) / 2 - abs(v), 0, 1)
        ink = np.maximum(ink, cover)
    return (1 - ink).astype(np.float32)


def _noise(seed: int) -> Iterator[float]:
    """Uniform numbers in [0, 1) from a 32-bit LCG that any language can repeat."""
    while True:
        seed = (1664525 * seed + 1013904223) % 2**32
        yield seed / 2**32


def popout_bar(oc: float, bn: float, alignment: float = 90, size: int = 270, seed: int = 1) -> Array:
    """12 x 12 lines with a vertical bar of 6 x 2.  Neighbours differ by bn degrees, and by oc
    across the bar's outline.  alignment is the bar lines' mean angle (90 = aligned, 0 = not)."""
    r, lines = _noise(seed), []
    for i, j in np.ndindex(12, 12):
        inside = 3 <= i <= 8 and 5 <= j <= 6
        angle = alignment - bn * (abs(i - 5) + abs(j - 5) - 2) - (0 if inside else oc - bn)
        lines.append((20 * (j - 5.5) + 2 * next(r) - 1, 20 * (i - 5.5) + 2 * next(r) - 1, angle, 12))
    return draw(size, lines)


def density_array(spacing: int, target: bool, seed: int = 1) -> Array:
    """Lines at 135 degrees; the target is the central one turned to 45."""
    r, n = _noise(seed), 142 // spacing
    return draw(300, [(spacing * j + 2 * next(r) - 1, spacing * i + 2 * next(r) - 1,
                       45 if target and i == j == 0 else 135, 8)
                      for i in range(-n, n + 1) for j in range(-n, n + 1)])


def crossed_grating() -> Array:
    """Fig. 3B: eleven long vertical lines under an X."""
    return draw(270, [(20 * j, 0, 90, 200) for j in range(-5, 6)] + [(0, 0, a, 120) for a in (45, 135)])


def texture_pair(kind: str, seed: int = 1) -> Array:
    """Fig. 9 "A" to "D": two textures that meet at the vertical midline."""
    r, lines = _noise(seed), []
    for i, j in np.ndindex(16, 16):
        right = j >= 8
        angles = {"A": [] if next(r) < 0.2 else [45, 135] if right else [0, 90],
                  "B": [135 if (i + j) % 2 else 0 if right else 90],
                  "C": [45 if (i if right else j) % 2 else 135],
                  "D": [135] if (i + right) % 2 else []}[kind]
        lines += [(15 * (j - 7.5), 15 * (i - 7.5), a, 12) for a in angles]
    return draw(270, lines)


# ------------------------------------------------------------------------------ experiments

MODELS = ("feedforward", "recurrent")


def box_mean(x: Array, outer: tuple[int, int], hole: tuple[int, int] = (0, 0)) -> float:
    """Mean over all channels in a centred box minus a centred hole, as (half width, half height)."""
    dy, dx = np.ix_(*(abs(np.arange(n) - (n - 1) / 2) for n in x.shape[-2:]))
    return float(x[:, (dx < outer[0]) & (dy < outer[1]) & ~((dx < hole[0]) & (dy < hole[1]))].mean())


def bar_readout(v4: Array) -> tuple[float, float]:
    """Mean inner and mean surround activity for popout_bar."""
    return box_mean(v4, (30, 70)), box_mean(v4, (80, 80), (30, 70))


def _both(image: Array, p: Params) -> list[Maps]:
    """Feedforward and recurrent result (sweeps 1 and 9) of a single run."""
    return list(islice(sweeps(image, p), 0, 9, 8))


def _row(label: str, values: Iterable[float], digits: int = 3) -> None:
    print(f"{label:<52}", *(f"{v:7.{digits}f}" for v in values), flush=True)


def _threshold(ocs: list[int], ratios: NDArray, level: float) -> float:
    """First OC at which the ratio reaches the level, interpolated linearly; nan if never."""
    if ratios.max() < level:
        return np.nan
    i = int(np.argmax(ratios >= level))
    return float(np.interp(level, ratios[i - 1:i + 1], ocs[i - 1:i + 1])) if i else ocs[0]


def maxima(p: Params) -> None:
    for name, image in ("3A", popout_bar(50, 10)), ("3B", crossed_grating()):
        for model, maps in zip(MODELS, _both(image, p)):
            _row(f"Fig. {name} {model}: max V1, V2, V4", (m.max() for m in maps.values()))
            if name == "3B":
                _row("  mean V4 on the X", [box_mean(maps["v4"], (40, 40))], 4)


def convergence(p: Params) -> None:
    states = list(islice(sweeps(popout_bar(50, 10), p), 9))
    for area, last in states[-1].items():
        _row(f"Fig. 3A {area}: L2 distance of sweep 1..8 to sweep 9",
             (np.linalg.norm(s[area] - last) / np.linalg.norm(last) for s in states[:-1]))


def density(p: Params) -> None:
    spacings = (14, 17, 20, 23, 28, 35, 47, 71)
    _row("Fig. 4 spacing", spacings, 0)
    for target in True, False:
        results = [_both(density_array(s, target), p) for s in spacings]
        for m, model in enumerate(MODELS):
            _row(f"  target={target} {model}: inner V4 x 1000",
                 (1000 * box_mean(r[m]["v4"], (40, 40)) for r in results), 2)
        _row("  max V4, recurrent", (r[1]["v4"].max() for r in results))
        ff, rec = results[spacings.index(35)]
        gain = {a: rec[a].mean() / ff[a].mean() for a in ("v1", "v2")}
        _row("  spacing 35, V1, V2: mean, recurrent / feedforward", gain.values())
        _row("  the same with each map divided by its maximum",
             (g * ff[a].max() / rec[a].max() for a, g in gain.items()))


def alignment(p: Params) -> None:
    ocs = range(10, 61, 10)
    _row("Fig. 5 OC", ocs, 0)
    for name, angle in ("aligned", 90), ("non-aligned", 0):
        _row(f"  {name}: inner / surround",
             (np.divide(*bar_readout(run(popout_bar(oc, 10, angle), p)["v4"])) for oc in ocs), 2)


def textures(p: Params) -> None:
    for kind in "ABCD":
        for model, maps in zip(MODELS, _both(texture_pair(kind), p)):
            border, interior = box_mean(maps["v4"], (20, 75)), box_mean(maps["v4"], (75, 75), (40, 75))
            _row(f"Fig. 9{kind} {model}: maxima; border, interior x 1000",
                 [m.max() for m in maps.values()] + [1000 * border, 1000 * interior])


def noise(p: Params) -> None:
    tonic = np.array([0.0022, 0.0154])
    for bn in range(0, 31, 5):
        ocs = [bn] + [oc for oc in (10, 20, 30, 40, 50, 70, 90) if oc > bn]
        means = np.mean([[[bar_readout(maps["v4"]) for maps in _both(popout_bar(oc, bn, a, 250, seed), p)]
                          for oc in ocs] for seed, a in ((1, 90), (2, 45), (3, 0))], axis=0)
        inner, surround = means[..., 0], means[..., 1]  # OC x model
        ratio, plain = inner / (surround + tonic), inner / np.maximum(surround, 1e-3)
        if bn == 0:
            reference = ratio[ocs.index(20)]
            _row("Figs. 6, 7 reference ratio: feedforward, recurrent", reference)
        _row(f"BN {bn}: OC", ocs, 0)
        for m, model in enumerate(MODELS):
            _row(f"  {model}: inner x 1000", 1000 * inner[:, m], 2)
            _row(f"  {model}: surround x 1000", 1000 * surround[:, m], 2)
            _row(f"  {model}: threshold OC, paper's rule, plain rule",
                 [_threshold(ocs, ratio[:, m], reference[m]), _threshold(ocs, plain[:, m], 1.25)], 0)


if __name__ == "__main__":
    experiments = {f.__name__: f for f in (maxima, convergence, density, alignment, textures, noise)}
    if not set(sys.argv[1:]) <= set(experiments):
        sys.exit(__doc__)
    for experiment in sys.argv[1:] or experiments:
        experiments[experiment](Params())
