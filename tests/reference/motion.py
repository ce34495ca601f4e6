"""V1-MT motion model with feature attention (Bayerl & Neumann 2007, BioSystems 89:208).

Specification: docs/models/motion.md. Images are float in [0, 1], x right, y down. Velocities
are (vx, vy) in pixels per frame; populations are indexed [vy + R, vx + R, y, x].
`python motion.py [repetitions]` runs the paper's experiments (the paper uses 12).
"""
from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Callable, Iterator, Optional, Sequence

import numpy as np
from scipy import ndimage, stats

Array = np.ndarray
Velocity = tuple[int, int]
F32 = np.float32


@dataclass(frozen=True)
class Area:
    baseline: float        # A
    semisaturation: float  # B
    gain: float            # C
    sigma_space: float     # pixels; 0 means no pooling
    sigma_velocity: float  # pixels per frame
    subtract: float = 0.0  # share of the mean activity taken off (2004 form only)


@dataclass(frozen=True)
class Params:
    radius: int = 5  # velocities -R..R on both axes
    orientations: int = 8
    sigma_contrast: float = 2 ** 0.5
    sigma_norm: float = 1.0
    eps_contrast: float = 0.01
    sigma_match: float = 1.0
    v1: Area = Area(0.0, 0.001, 500.0, 0.0, 1.0)
    mt: Area = Area(0.025, 0.001, 1.0, 7.0, 1.0)
    attention_peak: float = 0.2
    attention_sigma: float = 2.0
    signed: bool = False    # keep the sign of the contrast (2004 form only)
    opponency: float = 0.0  # subtractive weight of the opposite half-detector (2004 form only)


PARAMS_2004 = Params(sigma_contrast=1.0, signed=True, opponency=0.5,
                     v1=Area(0.0, 0.01, 100.0, 0.0, 0.75, 0.5), mt=Area(0.0, 0.01, 0.0, 7.0, 0.75, 0.5))


def blur(a: Array, sigma: float, axes: tuple[int, int] = (-2, -1), mode: str = "nearest") -> Array:
    """Separable unit-sum Gaussian of radius int(3 sigma + 0.5)."""
    for axis in axes if sigma > 0 else ():
        a = ndimage.gaussian_filter1d(a, sigma, axis, mode=mode, truncate=3.0)
    return a


def shift(a: Array, dx: int, dy: int) -> Array:
    """out[..., y, x] = a[..., y + dy, x + dx], and 0 where that lies outside."""
    h, w = a.shape[-2:]
    out = np.zeros_like(a)
    if abs(dx) < w and abs(dy) < h:
        out[..., max(-dy, 0):h - max(dy, 0), max(-dx, 0):w - max(dx, 0)] = \
            a[..., max(dy, 0):h + min(dy, 0), max(dx, 0):w + min(dx, 0)]
    return out


def per_velocity(radius: int, plane: Callable[[int, int], Array]) -> Array:
    """Stack plane(vx, vy) into a population."""
    span = range(-radius, radius + 1)
    return np.array([[plane(vx, vy) for vx in span] for vy in span], F32)


def derivative(image: Array, sigma: float, nx: int, ny: int) -> Array:
    """Sampled Gaussian derivative, radius int(4 sigma + 0.5), exactly blind to a constant."""
    x = np.arange(-int(4 * sigma + 0.5), int(4 * sigma + 0.5) + 1)
    g = np.exp(-x ** 2 / (2 * sigma ** 2))
    g /= g.sum()
    taps = (g, x * g / sigma ** 2, (x ** 2 - g @ x ** 2) * g / sigma ** 4)
    rows = ndimage.correlate1d(image, taps[nx], 1, mode="nearest")
    return ndimage.correlate1d(rows, taps[ny], 0, mode="nearest")


def contrast(image: Array, p: Params) -> Array:
    """Eq. 1: rectified, normalised oriented contrast, orientations x H x W."""
    xx, xy, yy = (derivative(image, p.sigma_contrast, 2 - n, n) for n in range(3))
    angle = np.arange(p.orientations)[:, None, None] * np.pi / p.orientations
    c, s = np.cos(angle).astype(F32), np.sin(angle).astype(F32)
    r = c * c * xx + 2 * c * s * xy + s * s * yy
    r = r if p.signed else np.maximum(r, 0)
    return r / (p.eps_contrast + blur(np.abs(r).sum(0), p.sigma_norm))


def detect(c0: Array, c1: Array, p: Params) -> Array:
    """Eqs. 2-3: Reichardt detectors with divisive opponency, located in the earlier frame."""
    def half(a: Array, b: Array) -> Array:
        match = per_velocity(p.radius, lambda vx, vy: np.einsum("ahw,ahw->hw", a, shift(b, vx, vy)))
        return np.maximum(blur(match, p.sigma_match), 0)
    plus, minus = half(c0, c1), half(c1, c0)
    return np.maximum(plus - p.opponency * minus, 0) / (1 + minus)


def area(drive: Array, feedback: Array | float, a: Area) -> Array:
    """Eqs. 4-6: modulate, square and pool, normalise over velocities."""
    v = (drive + a.baseline) * (1 + a.gain * feedback)
    v = blur(blur(v * v, a.sigma_space), a.sigma_velocity, (0, 1), "constant")
    total = v.sum((0, 1))
    if a.subtract:
        v = np.maximum(v - a.subtract / len(v) ** 2 * total, 0)
    return v / (a.semisaturation + total)


def attention(attend: Optional[Velocity], p: Params) -> Array | float:
    if attend is None:
        return 0.0
    vy, vx = np.mgrid[-p.radius:p.radius + 1, -p.radius:p.radius + 1]
    d2 = (vx - attend[0]) ** 2 + (vy - attend[1]) ** 2
    return (p.attention_peak * np.exp(-d2 / (2 * p.attention_sigma ** 2))).astype(F32)[..., None, None]


def read_out(mt: Array, subpixel: bool = False) -> Array:
    """Velocity of the most active cell, H x W x (vx, vy); optionally a parabola through its log."""
    n, r = len(mt), len(mt) // 2
    flat = mt.reshape(n * n, *mt.shape[2:])
    best = flat.argmax(0)
    best[flat[n * n // 2] >= 0.9999 * flat.max(0)] = n * n // 2  # rest wins a tie
    flow = np.stack([best % n - r, best // n - r], -1).astype(F32)
    for axis, step in enumerate((1, n) if subpixel else ()):
        inner = np.abs(flow[..., axis]) < r
        lo, mid, hi = (np.log(np.take_along_axis(flat, (best + k * step * inner)[None], 0)[0] + 1e-30)
                       for k in (-1, 0, 1))
        flow[..., axis] += np.clip(0.5 * (hi - lo) / np.maximum(2 * mid - lo - hi, 1e-4), -0.5, 0.5)
    return flow


def steps(frames: Sequence[Array], p: Params, iterations: int,
          attend: Optional[Velocity] = None) -> Iterator[tuple[Array, Array]]:
    """Yield (V1, MT) after each iteration; see `run`."""
    sequence, r = len(frames) > 2, p.radius
    if len(frames) < 2 or iterations < 1 or (sequence and iterations >= len(frames)):
        raise ValueError("need a frame pair, or at least iterations + 1 frames")
    bias, feedback = attention(attend, p), 0.0
    later = contrast(np.asarray(frames[0], F32), p)
    for t in range(iterations):
        if sequence or t == 0:
            earlier, later = later, contrast(np.asarray(frames[t + 1], F32), p)
            drive = detect(earlier, later, p)
        v1 = area(drive, feedback, p.v1)
        mt = area(v1, bias, p.mt)
        yield v1, mt
        feedback = per_velocity(r, lambda vx, vy: shift(mt[vy + r, vx + r], -vx, -vy)) if sequence else mt


def run(frames: Sequence[Array], params: Params = Params(), iterations: Optional[int] = None,
        attend: Optional[Velocity] = None) -> dict[str, Array]:
    """Two frames: iterate on that pair (8 times by default). More: one iteration per new
    frame, with the feedback moved along each cell's velocity. The result is located in
    the earlier frame of the last pair used."""
    if iterations is None:
        iterations = 8 if len(frames) == 2 else len(frames) - 1
    for v1, mt in steps(frames, params, iterations, attend):
        pass
    return {"v1": v1, "mt": mt, "flow": read_out(mt)}


# ---- Natural video: coarse to fine, few hypotheses per site (not in the paper) ----

@dataclass(frozen=True)
class PyramidParams:
    levels: int = 5
    finest: int = 0  # last level computed; 1 quarters the cost
    radius: int = 4  # dense grid of the coarsest level: reach radius * 2 ** (levels - 1)
    reaches: tuple[int, ...] = (8, 2)  # one competition per entry, among sites this far away
    iterations: int = 2
    gain: float = 500.0
    refinements: int = 2
    gate_contrast: float = 0.05
    gate_motion: float = 0.5


def halve(a: Array) -> Array:
    return 0.25 * (a[..., ::2, ::2] + a[..., ::2, 1::2] + a[..., 1::2, ::2] + a[..., 1::2, 1::2])


def double(flow: Array) -> Array:
    return ndimage.zoom(flow, (1, 2, 2), order=1, mode="nearest", grid_mode=True)


def neighbour(a: Array, dx: int, dy: int) -> Array:
    """As `shift`, with the edge value repeated."""
    h, w = a.shape[-2:]
    return a.take(np.arange(h) + dy, -2, mode="clip").take(np.arange(w) + dx, -1, mode="clip")


def gated_pool(a: Array, guide: Array, distances: Sequence[int]) -> Array:
    """Three-tap passes along x, then y, that do not cross steps of the guide."""
    for dx, dy in [step for d in distances for step in ((d, 0), (0, d))]:
        w0, w1 = (np.exp(-np.abs(guide - neighbour(guide, k * dx, k * dy)).sum(0)) for k in (-1, 1))
        a = (a + w0 * neighbour(a, -dx, -dy) + w1 * neighbour(a, dx, dy)) / (1 + w0 + w1)
    return a


def edges(image: Array) -> Array:
    g = np.array([derivative(image, 1.0, 1, 0), derivative(image, 1.0, 0, 1)])
    return g / np.sqrt(0.003 ** 2 + blur((g * g).sum(0), 1.0))


def follow(f: Array, flow: Array) -> tuple[Array, Array]:
    """Sample f where each pixel goes with its site's velocity; say whether that is inside."""
    h, w = f.shape[1:]
    y, x = np.indices((h, w), F32) + flow[::-1].repeat(2, 1).repeat(2, 2)
    moved = np.array([ndimage.map_coordinates(c, (y, x), order=1, mode="nearest") for c in f])
    return moved, (x > -0.5) & (x < w - 0.5) & (y > -0.5) & (y < h - 0.5)


def compete(f0: Array, f1: Array, form: Array, hypotheses: Array, p: PyramidParams) -> Array:
    """Eqs. 4-6 over a list of K x 2 x h x w velocities; returns each site's winner."""
    mismatch = [halve(np.where(inside, ((f0 - moved) ** 2).sum(0), F32(0.6)))
                for moved, inside in (follow(f1, u) for u in hypotheses)]
    drive, mt = np.exp(-0.5 * np.array(mismatch)), 0.0
    for _ in range(p.iterations):
        v1 = (drive * (1 + p.gain * mt)) ** 2
        mt = gated_pool((v1 / (0.001 + v1.sum(0))) ** 2, form, (1, 2))
        mt /= 0.001 + mt.sum(0)
    mt[0] *= 1.001  # the incumbent wins a near tie
    return np.take_along_axis(hypotheses, mt.argmax(0)[None, None], 0)[0]


def refine(f0: Array, f1: Array, form: Array, flow: Array, p: PyramidParams) -> Array:
    """Sub-pixel read-out: pool each site's mismatch as a paraboloid over velocity, take the vertex."""
    moved, inside = follow(f1, flow)
    e, mean = f0 - moved, 0.5 * (f0 + moved)
    jx, jy = (0.5 * (neighbour(mean, dx, dy) - neighbour(mean, -dx, -dy)) for dx, dy in ((1, 0), (0, 1)))
    xx, xy, yy, ex, ey, ee = (halve((a * b).sum(0) * inside) for a, b in
                              ((jx, jx), (jx, jy), (jy, jy), (jx, e), (jy, e), (e, e)))
    xx, yy, (u, v) = xx + 0.02, yy + 0.02, flow
    weight = (halve(inside.astype(F32)) + 0.001) / (0.1 + ee)
    terms = weight * np.array([xx, xy, yy, xx * u + xy * v + ex, xy * u + yy * v + ey])
    xx, xy, yy, bx, by = gated_pool(terms, np.concatenate([form, flow / p.gate_motion]), (1, 2, 4))
    flow = np.array([yy * bx - xy * by, xx * by - xy * bx]) / (xx * yy - xy * xy)
    return ndimage.median_filter(flow, (1, 5, 5), mode="nearest")


def run_pyramid(frames: Sequence[Array], params: PyramidParams = PyramidParams()) -> dict[str, Array]:
    """Dense sub-pixel "flow" (H x W x 2) of one frame pair. A site is a 2 x 2 block of a level."""
    if len(frames) != 2 or not 0 <= params.finest < params.levels:
        raise ValueError("need a frame pair and 0 <= finest < levels")
    p, (h, w), unit = params, np.shape(frames[0]), 2 ** params.levels
    pyramid = [np.pad(np.asarray(frames, F32), ((0, 0), (0, -h % unit), (0, -w % unit)), "edge")]
    for _ in range(p.levels - 1):
        pyramid.append(halve(blur(pyramid[-1], 0.7)))
    flow = None
    for first, second in pyramid[p.finest:][::-1]:
        level = edges(first), edges(second), halve(first)[None] / p.gate_contrast
        if flow is None:
            span = range(-p.radius, p.radius + 1)
            grid = [(0, 0)] + [(vx, vy) for vy in span for vx in span if vx or vy]
            flow = compete(*level, np.array(grid, F32)[..., None, None] + 0 * level[2], p)
        else:
            flow = 2 * double(flow)
        for d in p.reaches:
            offsets = (0, 0), (d, 0), (-d, 0), (0, d), (0, -d)
            flow = compete(*level, np.array([neighbour(flow, *o) for o in offsets]), p)
        for _ in range(p.refinements):
            flow = refine(*level, flow, p)
    for _ in range(p.finest + 1):
        flow = double(flow)
    return {"flow": 2 ** p.finest * flow[:, :h, :w].transpose(1, 2, 0)}


# ---- Stimuli ----

DIRECTIONS: list[Velocity] = [(3, 0), (2, -2), (0, -3), (-2, -2), (-3, 0), (-2, 2), (0, 3), (2, 2)]


def random_dots(velocities: Sequence[Velocity], rng: np.random.Generator, frames: int = 9,
                size: int = 80, density: float = 0.6) -> Array:
    """One-pixel white dots shared equally among transparent layers that wrap round."""
    out = np.zeros((frames, size, size), F32)
    for vx, vy in velocities:
        y, x = np.divmod(rng.choice(size * size, int(density * size * size / len(velocities)), False), size)
        for t in range(frames):
            out[t, (y + t * vy) % size, (x + t * vx) % size] = 1
    return out


def dot_objects(rng: np.random.Generator, frames: int = 9, size: int = 192,
                speeds: Sequence[int] = (3, -3, 1)) -> tuple[Array, Array]:
    """Dotted discs, top to bottom, moving sideways over a sinking dotted ground.
    Returns the frames and the labels (0 ground, 1.. discs) of the last frame but one."""
    out, labels = random_dots([(0, 2)], rng, frames, size), np.zeros((frames, size, size), int)
    y, x = np.mgrid[:size, :size]
    for k, vx in enumerate(speeds):
        dots = random_dots([(vx, 0)], rng, frames, size)
        for t in range(frames):
            cx, cy = size / 2 + vx * (t - frames + 2), size * (k + 0.5) / len(speeds)
            disc = np.hypot(x - cx, y - cy) < size / 8
            out[t, disc], labels[t, disc] = dots[t, disc], k + 1
    return out, labels[-2]


def rectangle(width: int, height: int, velocity: Velocity, frames: int = 2, size: int = 96) -> Array:
    """A white rectangle on black whose path is centred in the image."""
    out = np.zeros((frames, size, size), F32)
    for t in range(frames):
        x = (size - width) // 2 + (t - frames // 2) * velocity[0]
        y = (size - height) // 2 + (t - frames // 2) * velocity[1]
        out[t, y:y + height, x:x + width] = 1
    return out


# ---- The paper's experiments ----

def cells(frames: Array, p: Params, attend: Optional[Velocity]) -> Array:
    """The central MT cells tuned to DIRECTIONS: iterations x 8."""
    r, c = p.radius, frames.shape[-1] // 2
    return np.array([[mt[vy + r, vx + r, c, c] for vx, vy in DIRECTIONS]
                     for _, mt in steps(frames, p, len(frames) - 1, attend)])


def auroc(response: Array, present: Array, noise: float, rng: np.random.Generator) -> float:
    response = response[..., None] + rng.normal(0, noise, response.shape + (100 if noise else 1,))
    hits, others = response[present].ravel(), response[~present].ravel()
    return stats.mannwhitneyu(hits, others).statistic / hits.size / others.size


def main(repetitions: int = 12, p: Params = Params()) -> None:
    def row(name: str, values: Sequence[float], digits: int = 3) -> None:
        print(f"{name:52}" + " ".join(f"{v:7.{digits}f}" for v in values), flush=True)

    rng, up, eight = np.random.default_rng(0), DIRECTIONS[2], np.arange(8)
    frames, labels = dot_objects(rng)
    for attend in (None, (-3, 0)):
        peak = run(frames, p, attend=attend)["mt"].max((0, 1))
        row(f"Fig. 2 ground, right, left, slow; attend {attend}", [peak[labels == k].mean() for k in range(4)], 4)

    shown = [(v, random_dots([v], rng)) for v in DIRECTIONS for _ in range(min(repetitions, 6))]
    for name, choose in (("nothing", lambda v: None), ("preferred", lambda v: up),
                         ("anti-preferred", lambda v: DIRECTIONS[6]), ("same", lambda v: v)):
        response = np.array([cells(f, p, choose(v))[-1, 2] for v, f in shown])
        row(f"Figs. 3-4 shown 0..315 deg; attend {name}", response.reshape(8, -1).mean(1), 4)

    shown = [random_dots([up], rng, 17) for _ in range(min(repetitions, 6))]
    for attend in (None, up):
        course = np.mean([cells(f, p, attend)[:, 2] for f in shown], 0)
        row(f"Iterations 1..8 over 16; attend {attend}", course[:8] / course[-1])

    response = np.zeros((7, repetitions, 9, 8, 8))  # layers, repetition, attended, iteration, cell
    present = np.zeros((7, repetitions, 8), bool)
    for n, k in np.ndindex(7, repetitions):
        chosen = rng.permutation(8)[:n + 1]
        frames, present[n, k, chosen] = random_dots([DIRECTIONS[i] for i in chosen], rng), True
        response[n, k] = [cells(frames, p, attend) for attend in DIRECTIONS + [None]]
    row("Largest response", [response.max()], 4)
    for name, attended in (("nothing", 8 + 0 * eight), ("the cell", eight),
                           ("90 deg off", (eight + 2) % 8), ("the opposite", (eight + 4) % 8)):
        x = response.swapaxes(2, 3)[..., attended, eight]  # layers, repetition, iteration, cell
        for noise in (0, 0.0002):
            row(f"Fig. 5 layers 1..7; noise {noise}; attend {name}",
                [auroc(x[n, :, -1], present[n], noise, rng) for n in range(7)])
        row(f"Fig. 6 iterations 1..8; attend {name}", [auroc(x[4, :, t], present[4], 0.0002, rng) for t in range(8)])

    for name, q in (("2007", p), ("2004", PARAMS_2004)):
        for width, height in ((20, 20), (40, 40), (60, 60), (4, 60)):
            error = np.zeros(24)  # mean direction error on the outline, degrees
            for v in ((2, -2), (3, 1), (-1, 2)):
                frames = rectangle(width, height, v)
                outline = (frames[0] > 0) & ~ndimage.binary_erosion(frames[0])
                for t, (_, mt) in enumerate(steps(frames, q, 24)):
                    found = read_out(mt, True)[outline] @ [1, 1j]
                    error[t] += np.abs(np.angle(found / complex(*v), deg=True)).mean() / 3
            row(f"Aperture {name}, {width}x{height}; iterations 1 4 8 16 24", error[[0, 3, 7, 15, 23]], 1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
