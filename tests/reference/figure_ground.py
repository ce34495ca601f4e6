"""Figure-ground segregation, attention and decision (Raudies & Neumann 2010).

NumPy/SciPy reference for docs/models/figure-ground.md. Fields are float32 arrays
indexed [channel, row, column]. Directions: right, up, left, down. Times: ms.
"""

from __future__ import annotations

import argparse
from collections import deque
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Callable, Iterator

import numpy as np
from scipy import ndimage, optimize, signal

Array = np.ndarray
F32 = np.float32
DT = 0.375  # ms per step
FRAME_STEPS = 40  # steps per frame, and the Reichardt delay
SHIFTS = np.array([(0, 2), (-2, 0), (0, -2), (2, 0)])  # (row, column) per frame


@dataclass(frozen=True)
class Geometry:
    """Two capsules on the upper diagonals; the target starts at the display centre."""

    size: int = 128
    length: float = 64.0  # from the centre to the centre of either far cap
    radius: float = 13.0

    def figures(self) -> Array:
        """Mask of target and distractor."""
        row, col = np.mgrid[: self.size, : self.size] - (self.size - 1) / 2
        left, right = (-row - col) / np.sqrt(2), (-row + col) / np.sqrt(2)
        target = np.hypot(left - left.clip(0, self.length), right)
        distractor = np.hypot(right - right.clip(2.5 * self.radius, self.length), left)
        return np.minimum(target, distractor) <= self.radius

    def sites(self) -> list[tuple[int, int]]:
        """(row, column) of target, distractor, background and mirrored distractor."""
        t, d = self.length / 8**0.5, (self.length + 2.5 * self.radius) / 8**0.5
        half = self.size / 2
        return [(int(half + r), int(half + c)) for r, c in ((-t, -t), (-d, d), (-d, 0), (-d, -d))]


@dataclass(frozen=True)
class Area:
    """Constants of one cortical cascade. Spatial widths are in the area's own pixels."""

    channels: int
    scale: float  # display pixels per pixel of this area
    stage1: tuple[float, ...]  # A, B, G, C, D
    stage2: tuple[float, ...]  # A, B, G
    stage3: tuple[float, ...]  # A, B, G, C, D
    inter: tuple[float, ...]  # A, B, G, C, D of the interneurons
    feedback: tuple[float, float]  # gain, spatial sigma
    centre: tuple[float, float]  # spatial sigma, sigma in channels
    surround: tuple[float, float]  # spatial sigma, sigma in channels
    start: tuple[float, float]  # mean and standard deviation at t = 0
    rest: float  # resting level (fitted, not in the paper)


@dataclass(frozen=True)
class Params:
    geometry: Geometry = Geometry()
    tau: float = 25.0  # time unit of retina and cortex (fitted)
    tau_buffer: float = 100.0  # time unit of the motion buffer (fitted)
    tau_lip: float = 1000.0
    gate_c: float = 16.0
    match_sigma: float = 0.01
    v1: Area = Area(4, 1, (2, 6, 2, 0, 0), (2, 6, 2), (1, 5, 1, 0, 9), (1, 4, 4, 4, 8),
                    (1, 2), (1, 0.25), (3, 0.5), (0.03, 0.005), 0.0016)
    mt: Area = Area(4, 5, (1.5, 7, 0.5, 8, 0.5), (1.5, 3.5, 2), (1.5, 3, 1.5, 3, 1.5),
                    (1, 1, 2, 1, 2), (2, 1), (1, 0.25), (3, 0.5), (0.03, 0.005), 0.005)
    mst: Area = Area(4, 6.25, (1.5, 2.5, 1, 0, 0), (1.5, 2, 1), (1, 2, 0.5, 0, 0.5),
                     (1, 1, 0.5, 0.5, 1), (0, 0), (0, 0.25), (0, 0.5), (0.03, 0.005), 0.005)
    v2: Area = Area(8, 5, (1.5, 2, 2, 0, 0), (1.25, 1.75, 1), (1, 1.5, 0.25, 1.25, 0.5),
                    (1, 1, 1, 0.1, 1), (4, 2.5), (0, 0.5), (0, 1.5), (0.01, 0.005), 0.01)
    v4: Area = Area(8, 10, (1.25, 2, 1, 0, 0), (1, 1.5, 1), (1, 1, 0.25, 0.5, 0.25),
                    (1, 1, 1, 0.1, 1), (4, 1.5), (0, 0.5), (0, 1.5), (0.01, 0.001), 0.01)
    input_sigma: tuple[float, float, float] = (5.0, 0.5, 3.5)  # into MT, MST, V4
    direction_sigma: float = 0.5  # in channels, first stage of V1, MT and MST
    mt_contrast: tuple[float, float] = (2.5, 4.5)  # centre and surround sigma
    v2_bipole: tuple[float, float, float] = (3.0, 2.0, 0.6)  # sigma along, across, offset
    v4_bipole: tuple[float, float, float] = (1.5, 0.75, 0.4)
    attention: float = 10.0
    attention_sigma: float = 2.5  # V4 pixels
    attention_offset: tuple[float, float] = (0.0, 0.0)  # display pixels from the centre
    attention_steps: tuple[int, int] = (100, 600)
    lip_gain: float = 20.0
    lip_noise: float = 5.0  # per square root of tau_lip
    lip_thresholds: tuple[float, float] = (55.0, 70.0)
    lip_deadline: float = 1000.0
    lip_steps: int = 4000


STANDARD = Params()
WIDE = replace(STANDARD, geometry=Geometry(200, 81.0, 27.0))
LONG = replace(STANDARD, geometry=Geometry(200, 109.0, 13.0), v2_bipole=(5.0, 3.0, 0.7),
               v2=replace(STANDARD.v2, stage1=(1.5, 3.75, 2, 0, 0)))


def stimulus(geometry: Geometry, coherence: float = 1.0, n_frames: int = 3, seed: int = 0) -> Array:
    """Random dots [frame, row, column]: figures move right, the ground moves left."""
    rng, n = np.random.default_rng([seed, 0]), geometry.size
    row, col = np.mgrid[:n, :n]
    coherent = np.where(geometry.figures(), 0, 2)
    frames = [0.2 + 0.8 * (rng.random((n, n)) > 0.5)]
    for _ in range(n_frames - 1):
        turn = (rng.random((n, n)) >= coherence) * rng.integers(1, 4, (n, n))
        shift = SHIFTS[(coherent + turn) % 4]
        frames.append(frames[-1][(row - shift[..., 0]) % n, (col - shift[..., 1]) % n])
    return np.array(frames, F32)


def blur(x: Array, sigma: float) -> Array:
    return ndimage.gaussian_filter(x, (0, sigma, sigma), mode="nearest", truncate=3.0)


@lru_cache(maxsize=None)
def channel_matrix(n: int, sigma: float) -> Array:
    d = np.abs(np.arange(n)[:, None] - np.arange(n))
    w = np.exp(-0.5 * (np.minimum(d, n - d) / sigma) ** 2)
    return (w / w.sum(1, keepdims=True)).astype(F32)


def mix(x: Array, sigma: float) -> Array:
    """Circular Gaussian across channels."""
    return np.tensordot(channel_matrix(len(x), sigma), x, 1)


@lru_cache(maxsize=None)
def resize_matrix(new: int, old: int) -> Array:
    position = ((np.arange(new) + 0.5) * old / new - 0.5).clip(0, old - 1)
    return np.maximum(0, 1 - np.abs(position[:, None] - np.arange(old))).astype(F32)


def resize(x: Array, n: int) -> Array:
    """Bilinear resampling between grids that cover the same display."""
    m = resize_matrix(n, x.shape[-1])
    return x if n == x.shape[-1] else m @ x @ m.T


@lru_cache(maxsize=None)
def bipole_lobes(along: float, across: float, offset: float) -> Array:
    r = int(np.ceil(3 * along + offset))
    row, col = np.mgrid[-r : r + 1, -r : r + 1]
    phi = np.arange(8).reshape(8, 1, 1, 1) * np.pi / 8
    u = col * np.cos(phi) + row * np.sin(phi) - np.reshape([offset, -offset], (2, 1, 1))
    q = (u / along) ** 2 + ((row * np.cos(phi) - col * np.sin(phi)) / across) ** 2
    w = np.exp(-q / 2) * (q <= 9.0001)
    return (w / w.sum((2, 3), keepdims=True)).astype(F32)


def bipole(x: Array, shape: tuple[float, float, float]) -> Array:
    """Product of two displaced elongated Gaussians, for each of 8 orientations."""
    lobes = bipole_lobes(*shape)
    r = lobes.shape[-1] // 2
    padded = np.pad(x, ((0, 0), (r, r), (r, r)), mode="edge")[:, None]
    return signal.fftconvolve(padded, lobes, mode="valid", axes=(2, 3)).prod(1)


def midpoint(rate: Callable[..., list[Array]], state: list[Array], h: float, *held) -> list[Array]:
    """One RK2 step; the inputs `held` are the same in both evaluations."""
    half = [x + 0.5 * h * k for x, k in zip(state, rate(state, *held))]
    return [x + h * k for x, k in zip(state, rate(half, *held))]


def motion_signal(frames: Array, p: Params, steps: int) -> Iterator[Array]:
    """Retina and Reichardt detectors: the normalised direction signal of each step."""

    def rate(state: list[Array], s: Array) -> list[Array]:
        x, gate = state
        return [-64 * x + (80 - 16 * x) * s, 16 - 16 * gate - (p.gate_c + 32 / 3 * gate) * s]

    def match(a: Array, b: Array) -> Array:
        return np.exp(-((a - b) ** 2) / (2 * p.match_sigma**2))

    s = frames[0]
    state = [80 * s / (64 + 16 * s), (16 - p.gate_c * s) / (16 + 32 / 3 * s)]  # adapted
    history = deque([2.5 * state[0] * state[1]] * FRAME_STEPS)
    for step in range(steps):
        state = midpoint(rate, state, DT / p.tau, frames[min(step // FRAME_STEPS, len(frames) - 1)])
        now, old = 2.5 * state[0] * state[1], history.popleft()
        history.append(now)
        opponent = [match(old, np.roll(now, -d, (0, 1))) - match(np.roll(old, -d, (0, 1)), now)
                    for d in SHIFTS]
        correlation = blur(np.maximum(opponent, 0), 2.0)
        yield correlation / (1e-3 + correlation.sum(0))


def cascade(a: Area, state: Array, drive: Array, feedback: Array | None = None,
            inhibition: Array | float = 0.0) -> Array:
    """Rates of the four variables (x1, x2, x3, y) of one area."""

    def shunt(x: Array, excite: Array, inhibit: Array | float, A: float, B: float, G: float,
              C: float = 0.0, D: float = 0.0) -> Array:
        rate = A * (a.rest - x) + (B - G * x) * excite
        return rate - (C + D * x) * inhibit if C or D else rate

    x1, x2, x3, y = state
    r1, r2, r3, ry = np.maximum(state, 0)
    gain = 1.0 if feedback is None else 1 + a.feedback[0] * blur(feedback, a.feedback[1])
    return np.array([
        shunt(x1, drive, inhibition, *a.stage1),
        shunt(x2, r1 * gain, 0.0, *a.stage2),
        shunt(x3, mix(blur(r2, a.centre[0]), a.centre[1]), ry, *a.stage3),
        shunt(y, r3, mix(blur(ry, a.surround[0]), a.surround[1]), *a.inter),
    ])


def cortex_rate(state: list[Array], motion: Array, attention: Array, p: Params) -> list[Array]:
    """Rates of [V1, MT, MST, V2, V4, motion buffer] per `p.tau`."""
    *areas, buffer = state
    v1, mt, mst, v2, v4 = (np.maximum(x[2], 0) for x in areas)
    n_v1, n_mt, n_mst, n_v2, n_v4 = (x.shape[-1] for x in areas)
    to_mt, to_mst, to_v4 = p.input_sigma
    mt_sum, v2_sum = mt.sum(0, keepdims=True), resize(v2.sum(0, keepdims=True), n_mt)
    pooled = mix(resize(blur(v1**2, to_mt), n_mt), p.direction_sigma)
    centre, surround = (blur(pooled, sigma) for sigma in p.mt_contrast)
    return [
        cascade(p.v1, areas[0], mix(buffer**2, p.direction_sigma), resize(mt_sum + v2_sum, n_v1)),
        cascade(p.mt, areas[1], centre, resize(mst, n_mt) + v2_sum, surround),
        cascade(p.mst, areas[2], mix(resize(blur(mt**2, to_mst), n_mst), p.direction_sigma)),
        cascade(p.v2, areas[3], bipole(resize(mt_sum, n_v2), p.v2_bipole), resize(v4, n_v2)),
        cascade(p.v4, areas[4], bipole(resize(blur(v2, to_v4), n_v4), p.v4_bipole), attention),
        p.tau / p.tau_buffer * (-4 * buffer + (12 - 8 * buffer) * motion),
    ]


def probe(area: Array, size: int, sites: list[tuple[int, int]]) -> Array:
    """Output summed over channels and averaged over 9 x 9 display pixels at each site."""
    total, m = np.maximum(area[2], 0).sum(0), resize_matrix(size, area.shape[-1])
    return np.array([m[r - 4 : r + 5].mean(0) @ total @ m[c - 4 : c + 5].mean(0) for r, c in sites])


def decide(drive: Array, p: Params, seed: int, trials: int = 1) -> dict:
    """LIP for `trials` noise samples. `drive` is [step, 2]; its last row is held."""

    def hill(x: Array | float, power: int) -> Array:
        q = (np.maximum(x, 0) / 50) ** power
        return q / (1 + q)

    def rate(state: list[Array], u: Array, push: Array, reset: Array) -> list[Array]:
        pool, x = state
        excite = p.lip_gain * pool + tonic + 2 * hill(x, 5) + push
        return [-0.1 * pool + (0.2 - 0.05 * pool) * u - (0.05 + 0.05 * pool) * u[::-1],
                -x + (80 - x) * excite - x * (5 * hill(x[::-1], 10) + reset)]

    def noise() -> Array:
        return rng.standard_normal((2, trials), F32)

    rng, h = np.random.default_rng([seed, 2]), DT / p.tau_lip
    tonic = float(35 * (1 + 5 * hill(35.0, 10)) / 45 - 2 * hill(35.0, 5))
    commit, saccade = p.lip_thresholds
    pool, x = 0.001 + 1e-4 * noise(), 15 + 5 * noise()
    choice, time, forced = np.full(trials, -1), np.full(trials, np.nan), np.zeros(trials, bool)
    trace = np.empty((p.lip_steps, 2, trials), F32)
    for step in range(p.lip_steps):
        trace[step] = x
        late = (step * DT >= p.lip_deadline) & (x.max(0) <= commit) & (choice < 0)
        forced |= late
        push = F32(40) * (x > commit) + F32(8) * (late & (x > x[::-1]))
        u = drive[min(step, len(drive) - 1), :, None]
        pool, x = midpoint(rate, [pool, x], h, u, push, F32(30) * (choice >= 0))
        pool, x = pool + 1e-4 * h**0.5 * noise(), x + p.lip_noise * h**0.5 * noise()
        done = (x.max(0) > saccade) & (choice < 0)
        choice[done], time[done] = x.argmax(0)[done], (step + 1) * DT
    return {"lip": trace, "choice": choice, "reaction_time": time, "forced": forced}


def run(frames: Array, params: Params, seed: int, steps: int = 1600) -> dict:
    """One trial. `choice` is 0 (target), 1 (distractor) or -1 (none, reaction time NaN)."""
    p, size, sites = params, params.geometry.size, params.geometry.sites()
    if frames.shape[1:] != (size, size):
        raise ValueError(f"frames of shape {frames.shape} do not fit a display of {size} pixels")
    rng, areas = np.random.default_rng([seed, 1]), (p.v1, p.mt, p.mst, p.v2, p.v4)
    grids = [round(size / a.scale) for a in areas]
    state = [rng.normal(*a.start, (4, a.channels, n, n)).astype(F32) for a, n in zip(areas, grids)]
    state.append(np.zeros((4, size, size), F32))

    n = grids[4]
    row, col = (np.arange(n) - (n - 1) / 2 - d * n / size for d in p.attention_offset)
    spot = p.attention * np.exp(-(row[:, None] ** 2 + col**2) / (2 * p.attention_sigma**2))
    spot = spot[None].astype(F32)

    v1, drive = np.empty((steps, 3), F32), np.empty((steps, 2), F32)
    for step, motion in enumerate(motion_signal(frames.astype(F32), p, steps)):
        v1[step] = probe(state[0], size, sites[:3])
        drive[step] = sum(probe(state[i], size, [sites[3], sites[1]]) for i in (2, 4)) / 2
        attending = p.attention_steps[0] <= step < p.attention_steps[1]
        state = midpoint(cortex_rate, state, DT / p.tau, motion, spot * attending, p)
    lip = decide(drive, p, seed)
    return {
        "time": np.arange(steps) * DT,
        "target": v1[:, 0], "distractor": v1[:, 1], "background": v1[:, 2],
        "lip_drive": drive, "lip_target": lip["lip"][:, 0, 0], "lip_distractor": lip["lip"][:, 1, 0],
        "choice": int(lip["choice"][0]), "reaction_time": float(lip["reaction_time"][0]),
        "forced": bool(lip["forced"][0]),
    }


def latency(trace: Array, fraction: float = 1 / 3) -> float:
    """Time of the last rise through `fraction` of the peak that precedes the peak."""
    peak = int(trace.argmax())
    below = np.flatnonzero(trace[:peak] <= fraction * trace[peak])
    return (below[-1] + 1) * DT if len(below) else np.nan


def episodes(trials: list[dict]) -> dict[str, float]:
    """Latencies (ms) and peaks of the trial-averaged V1 traces."""
    t, d, b = (np.mean([r[k] for r in trials], 0) for k in ("target", "distractor", "background"))
    return {"onset": latency(b - b[FRAME_STEPS]), "D-B": latency(d - b), "T-D": latency(t - d),
            "D-B peak": (d - b).max(), "T-D peak": (t - d).max(), "T-D peak at": (t - d).argmax() * DT}


def weibull_threshold(coherences: list[float], correct: list[float]) -> float:
    """Coherence at which a fitted Weibull curve reaches 75% correct."""
    (alpha, beta), _ = optimize.curve_fit(lambda c, a, b: 1 - 0.5 * np.exp(-((c / a) ** b)),
                                          coherences, correct, (0.8, 4), bounds=(0.1, (5, 30)))
    return alpha * np.log(2) ** (1 / beta)


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the results table (takes minutes).")
    parser.add_argument("--trials", type=int, default=1, help="stimuli per condition")
    seeds = range(parser.parse_args().trials)

    def report(name: str, p: Params, coherence: float = 1.0, n_frames: int = 3) -> float:
        trials = [run(stimulus(p.geometry, coherence, n_frames, s), p, s) for s in seeds]
        lips = [decide(r["lip_drive"], p, s, 500) for s, r in zip(seeds, trials)]
        choice, forced, time = (np.concatenate([r[k] for r in lips])
                                for k in ("choice", "forced", "reaction_time"))
        row = {**episodes(trials), "correct": np.mean(choice == 0), "forced": forced.mean(),
               "median RT": np.nanmedian(time)}
        print(f"{name:14}", " | ".join(f"{k} {v:6.4g}" for k, v in row.items()), flush=True)
        return row["correct"]

    print("Paper: onset 37, D-B 56, T-D 131 ms; long: T-D 130 ms later; wide: no T-D")
    report("long", LONG)
    report("wide", WIDE)
    report("no attention", replace(STANDARD, attention=0.0))
    coherences = [1.0, 0.9, 0.8, 0.7, 0.6, 0.5]
    for n_frames, paper in ((3, 0.8), (6, 0.7)):
        correct = [report(f"{n_frames} frames {c:.0%}", STANDARD, c, n_frames) for c in coherences]
        print(f"75% correct at {weibull_threshold(coherences, correct):.0%} (paper: {paper:.0%})")


if __name__ == "__main__":
    main()
