"""V1-MT-MSTd model of transparent motion with a log-polar velocity space.

Model of Raudies, Bayerl & Neumann (2008); specification in docs/models/transparency.md.
Images are float32 in [0, 1], indexed [y, x], x right, y down, and wrap around.
Angles are degrees, counter-clockwise as seen on the screen: direction a moves along
(cos a, -sin a), so 0 is right and 90 is up. Feature = speed index * directions + direction.
"""
from __future__ import annotations

import sys
import time
from dataclasses import dataclass, replace
from typing import Callable, Sequence

import numpy as np
from scipy import fft, ndimage, optimize

Array = np.ndarray
F32 = np.float32


@dataclass(frozen=True)
class Params:
    speeds: tuple[float, ...] = (1.0, 1.41421, 2.0, 2.82843, 4.0, 5.65685)  # px per frame
    directions: int = 32
    orientations: int = 8
    gabor_sigma: float = 2.0      # px
    wavelength: float = 5.0       # px
    contrast_floor: float = 0.01
    v1_sigma: float = 1.0         # px
    input_gain: float = 1.0
    mt_sigma: float = 5.0         # px
    mt_stride: int = 5
    gamma: float = 1000.0
    decay: float = 0.01           # A
    blur: tuple[float, float] = (0.5, 1.0)      # sigmas in (speed, direction) bins
    centre: tuple[float, float] = (0.25, 0.5)
    surround: tuple[float, float] = (0.75, 4.0)
    pool: float = 2.0             # kappa: inhibition by the mean over all velocities (added)
    attention_gain: float = 5.0   # gamma times the attention signal's peak
    attention_sigma: float = 0.25  # bins
    mst_sigma: float = 22.5       # degrees


PRINTED = Params(pool=0.0, input_gain=0.02)  # competition as printed; the gain is critical


def for_dots(p: Params) -> Params:
    return replace(p, speeds=(1.5, 3.0, 6.0), centre=(0.0, 0.5), surround=(0.5, 4.0))


def velocities(p: Params) -> tuple[Array, Array]:
    a, s = np.arange(p.directions) * 2 * np.pi / p.directions, np.array(p.speeds)[:, None]
    return (s * np.cos(a)).ravel(), (-s * np.sin(a)).ravel()


def wrapped(d: Array, period: float) -> Array:
    return np.abs((d + period / 2) % period - period / 2)


def gaussian_rows(distance: Array, sigma: float, cut: float = 4.0) -> Array:
    """Gaussian weights, zero beyond cut * sigma, each row summing to 1 (sigma 0: identity)."""
    w = np.exp(-0.5 * (distance / max(sigma, 1e-6)) ** 2) * (distance <= cut * sigma)
    return (w / w.sum(-1, keepdims=True)).astype(F32)


def blur_velocity(x: Array, sigma: tuple[float, float], p: Params) -> Array:
    s, d = np.arange(len(p.speeds)), np.arange(p.directions)
    y = gaussian_rows(abs(s[:, None] - s), sigma[0]) @ x.reshape(len(s), -1)
    y = gaussian_rows(wrapped(d[:, None] - d, len(d)), sigma[1]) @ y.reshape(len(s), len(d), -1)
    return y.reshape(x.shape)


def smooth(x: Array, sigma: float) -> Array:
    return ndimage.gaussian_filter(x, (0,) * (x.ndim - 2) + (sigma, sigma), mode="wrap", truncate=3)


def gabor_features(image: Array, p: Params) -> Array:
    """Contrast-normalised quadrature Gabor responses (2 * orientations, H, W)."""
    r = int(np.ceil(3 * p.gabor_sigma))
    y, x = np.mgrid[-r:r + 1, -r:r + 1]
    envelope = np.exp(-(x * x + y * y) / (2 * p.gabor_sigma ** 2))
    envelope /= envelope.sum()
    t = (np.arange(p.orientations) * np.pi / p.orientations)[:, None, None]
    carrier = np.exp(2j * np.pi * (x * np.cos(t) - y * np.sin(t)) / p.wavelength)
    kernels = np.zeros((p.orientations, *image.shape), np.complex64)
    kernels[:, y, x] = envelope * (carrier - (envelope * carrier).sum((1, 2), keepdims=True))
    g = fft.ifft2(fft.fft2(image) * fft.fft2(kernels))
    g = np.concatenate([g.real, g.imag])
    return g / (F32(p.contrast_floor) + smooth(np.sqrt((g * g).sum(0)), p.v1_sigma))


def cubic(t: Array) -> Array:
    """Catmull-Rom interpolation weight."""
    t = abs(t)
    return np.where(t < 1, (1.5 * t - 2.5) * t * t + 1, (((2.5 - 0.5 * t) * t - 4) * t + 2) * (t < 2))


def correlate(a: Array, b: Array, p: Params) -> Array:
    """Rectified sum_k a_k(x) b_k(x + v), interpolated from whole-pixel shifts."""
    (vx, vy), (_, h, w) = velocities(p), a.shape
    r = int(np.ceil(max(p.speeds))) + 1
    b, out = np.pad(b, ((0, 0), (r, r), (r, r)), "wrap"), np.zeros((len(vx), h, w), F32)
    for y, x in np.ndindex(2 * r + 1, 2 * r + 1):
        weight = (cubic(vx - x + r) * cubic(vy - y + r)).astype(F32)
        users = np.flatnonzero(abs(weight) > 1e-6)
        if len(users):
            product = np.einsum("kyx,kyx->yx", a, b[:, y:y + h, x:x + w])
            for v in users:
                out[v] += weight[v] * product
    return np.maximum(smooth(out, p.v1_sigma), 0)


def reichardt(frames: Array, p: Params) -> list[Array]:
    """One motion signal (velocities, H, W) per consecutive pair of frames."""
    g = [gabor_features(frame, p) for frame in frames]
    return [correlate(a, b, p) / (1 + correlate(b, a, p)) for a, b in zip(g, g[1:])]


def compete(x: Array, p: Params) -> Array:
    inhibition = blur_velocity(x, p.surround, p) + F32(p.pool) * x.mean(0)
    return blur_velocity(x, p.centre, p) / (F32(p.decay) + inhibition)


def area(pooled: Array, feedback: Array | float, p: Params) -> Array:
    """Steady state of the three-stage cascade; `pooled` is the squared, pooled input."""
    return compete(blur_velocity(pooled, p.blur, p) * (1 + F32(p.gamma) * feedback), p)


def mt_centres(n: int, p: Params) -> Array:
    return np.arange(p.mt_stride // 2, n, p.mt_stride)


def predict(mt: Array, shape: tuple[int, int], p: Params) -> Array:
    """Feedback at V1 pixel x: the MT cell nearest to x - v, clamped to the image."""
    out = np.empty((len(mt), *shape), F32)
    for k, (vx, vy) in enumerate(zip(*velocities(p))):
        iy, ix = (np.clip((np.arange(n) - round(v)) // p.mt_stride, 0, m - 1)
                  for n, v, m in zip(shape, np.round((vy, vx), 3), mt.shape[1:]))
        out[k] = mt[k][iy][:, ix]
    return out


def attention_signal(direction: float, speed_index: int, p: Params) -> Array:
    d = wrapped(np.arange(p.directions) - direction * p.directions / 360, p.directions)
    d2 = (np.arange(len(p.speeds))[:, None] - speed_index) ** 2 + d ** 2
    return F32(p.attention_gain / p.gamma * np.exp(-0.5 * d2 / p.attention_sigma ** 2)).reshape(-1, 1, 1)


def by_direction(activity: Array, p: Params) -> Array:
    """Sum over speeds: (directions, h, w)."""
    return activity.reshape(-1, p.directions, *activity.shape[1:]).sum(0)


def mstd(mt: Array, p: Params, radius: float = 0.35) -> tuple[Array, Array]:
    """Spiral cells (0 expansion, 2 anticlockwise, 4 contraction, 6 clockwise) and translation
    cells (index * 45 degrees), pooling a central disc of `radius` times the shorter side."""
    h, w = mt.shape[1:]
    y, x = np.mgrid[:h, :w] - np.array([(h - 1) / 2, (w - 1) / 2])[:, None, None]
    inside = np.hypot(x, y) <= radius * min(h, w)
    activity, radial = by_direction(mt, p)[:, inside], np.rad2deg(np.arctan2(-y, x))[inside]
    offset = np.arange(p.directions)[:, None] * 360 / p.directions - 45 * np.arange(8)[:, None, None]
    spiral, translation = (
        (np.exp(-0.5 * (wrapped(offset - local, 360) / p.mst_sigma) ** 2) * activity).mean((1, 2))
        for local in (radial, 0))
    return F32(spiral)[:, None, None], F32(translation)[:, None, None]


def integrate(signals: Sequence[Array], p: Params, attention: Array | None = None,
              attend_in: Sequence[int] = (5, 6)) -> dict[str, Array]:
    """One V1 -> MT cycle per motion signal; cycles count from 1."""
    shape, mt = signals[0].shape[1:], None
    rows, columns = (gaussian_rows(wrapped(mt_centres(n, p)[:, None] - np.arange(n), n), p.mt_sigma, 3)
                     for n in shape)
    for cycle, signal in enumerate(signals, 1):
        v1 = area((F32(p.input_gain) * signal) ** 2, 0.0 if mt is None else predict(mt, shape, p), p)
        attended = attention is not None and cycle in attend_in
        mt = area(rows @ (v1 * v1) @ columns.T, attention if attended else 0.0, p)
    spiral, translation = mstd(mt, p)
    return {"input": signals[-1], "v1": v1, "mt": mt,
            "mst_spiral": spiral, "mst_translation": translation}


def run(frames: Array, p: Params = Params(), attention: Array | None = None) -> dict[str, Array]:
    """frames: (cycles + 1, H, W). MT is sampled every p.mt_stride pixels."""
    return integrate(reichardt(frames, p), p, attention)


# ---------------------------------------------------------------- stimuli

def random_dots(directions: Sequence[float], rng: np.random.Generator, speed: float = 3.0,
                count: int = 6, size: int = 256, stripe: int = 0) -> Array:
    """White 7 px dots covering 10 %; directions alternate by dot, or by horizontal stripe."""
    start = rng.uniform(0, size, (round(0.1 * size * size / (np.pi * 3.5 ** 2)), 2))
    layer = (start[:, 1] // stripe).astype(int) if stripe else np.arange(len(start))
    a = np.deg2rad(directions)[layer % len(directions)]
    frames, window = np.zeros((count, size, size), F32), np.arange(-5, 6)
    for t, frame in enumerate(frames):
        for x, y in start + t * speed * np.c_[np.cos(a), -np.sin(a)]:
            xs, ys = int(np.floor(x)) + window, int(np.floor(y)) + window[:, None]
            at = ys % size, xs % size
            frame[at] = np.maximum(frame[at], np.clip(4 - np.hypot(xs - x, ys - y), 0, 1))
    return frames


def textured_layer(source: Callable[[Array, Array, int], tuple[Array, Array]],
                   rng: np.random.Generator, count: int = 6, size: int = 160) -> Array:
    """Noise texture; source(x, y, t) is the texture point seen at (x, y), origin at the centre."""
    noise = smooth(rng.standard_normal((2 * size, 2 * size)), 1.0)
    y, x = np.mgrid[:size, :size] - (size - 1) / 2
    texture = 0.5 + 0.2 * noise / noise.std()
    return F32([ndimage.map_coordinates(texture, source(x, y, t)[::-1], mode="grid-wrap")
                for t in range(count)]).clip(0, 1)


def rotation_over_translation(rng: np.random.Generator) -> Array:
    """Background left at 2 px per frame; half-transparent disc turning clockwise at 0.05 rad."""
    back = textured_layer(lambda x, y, t: (x + 2 * t, y), rng)
    front = textured_layer(lambda x, y, t: (x * np.cos(0.05 * t) + y * np.sin(0.05 * t),
                                            y * np.cos(0.05 * t) - x * np.sin(0.05 * t)), rng)
    return np.where(np.hypot(*(np.mgrid[:160, :160] - 79.5)) < 64, (back + front) / 2, back)


def slanted_planes(rng: np.random.Generator) -> Array:
    """Two planes sliding sideways; image speed follows inverse depth, which is linear in y.
    The back plane goes left; the half-transparent front one, 80 px wide, goes right."""
    back = textured_layer(lambda x, y, t: (x + t * (2 + y / 100), y), rng)
    front = textured_layer(lambda x, y, t: (x - t * (3 - y / 80), y), rng)
    return np.where(abs(np.arange(160) - 79.5) < 40, (back + front) / 2, back)


def opaque_expansion(rng: np.random.Generator) -> Array:
    """Flow 0.05 * (x, y) px per frame."""
    return textured_layer(lambda x, y, t: (x / 1.05 ** t, y / 1.05 ** t), rng)


# ---------------------------------------------------------------- experiments

def histogram(mt: Array, p: Params) -> Array:
    return by_direction(mt, p).mean((1, 2))


def peaks(h: Array) -> list[float]:
    """Directions of the local maxima above 30 % of the largest."""
    found = (h > np.roll(h, 1)) & (h >= np.roll(h, -1)) & (h > 0.3 * h.max())
    return (np.flatnonzero(found) * 360 / len(h)).tolist()


def pooled_ratios(coherence: float, trials: int, p: Params, rng: np.random.Generator) -> Array:
    """a-/a+ per trial: 100 dots among 40 x 40 cells, fed straight into the competition."""
    p = replace(p, speeds=(1, 2, 4, 8, 16), directions=8, centre=(0.25, 0.125), surround=(0.75, 1.0))
    bump = blur_velocity(np.eye(40, dtype=F32), (0.5, 0.5), p)  # row k: weights around velocity k
    response = compete((bump / bump.max(1, keepdims=True)).T, p)  # column k: one dot of velocity k
    right, left, ratios = 16, 20, []
    for _ in range(trials):
        k = np.where(rng.random(100) < coherence, right, rng.integers(40, size=100))
        noise = 0.1 * np.sqrt(2 * rng.standard_exponential((40, 1600), F32))  # Rayleigh
        total = response[:, k].sum(1) + noise.sum(1)
        ratios.append(bump[left] @ total / (bump[right] @ total))
    return np.array(ratios)


def weibull(c: Array, alpha: float, beta: float) -> Array:
    return 1 - 0.5 * np.exp(-(c / alpha) ** beta)


def main(p: Params) -> None:
    np.set_printoptions(precision=2, suppress=True, linewidth=120)
    rng, dots = np.random.default_rng(0), for_dots(p)
    print("Fig. 2: leftward / rightward activity in the rightward stripes")
    for width in (8, 16, 32, 64):
        frames, start = random_dots((0, 180), rng, stripe=width), time.process_time()
        mt = run(frames, dots)["mt"]
        h = histogram(mt[:, mt_centres(256, dots) // width % 2 == 0], dots)
        print(f"  {width:2} px: {h[16] / h[0]:.2f}   ({time.process_time() - start:.1f} CPU s)")

    print("Fig. 3: activity right, up, left, down")
    signals = reichardt(random_dots((0, 180, 270), rng, count=7), dots)
    for name, direction in (("no attention", None), ("attend left", 180), ("attend up", 90)):
        attention = None if direction is None else attention_signal(direction, 1, dots)
        h = histogram(integrate(signals, dots, attention)["mt"], dots)
        print(f"  {name:13}{h[::8]}  peaks {peaks(h)}")

    mt = run(slanted_planes(rng), p)["mt"][:, 3:-3]
    for name, columns in (("left", slice(2, 5)), ("centre", slice(11, 21)), ("right", slice(27, 30))):
        h = histogram(mt[:, :, columns], p)
        print(f"Fig. 4, {name}: activity right, left {h[::16]}  peaks {peaks(h)}")

    frames, start = rotation_over_translation(rng), time.process_time()
    out = run(frames, p)
    print(f"Fig. 5 ({time.process_time() - start:.1f} CPU s)")
    for name in ("mst_spiral", "mst_translation"):
        print(f"  {name:16}{out[name].ravel() / out[name].max()}")

    mt = run(opaque_expansion(rng), p)["mt"]
    y, x = np.meshgrid(*[mt_centres(160, p) - 79.5] * 2, indexing="ij")
    valid = (np.hypot(x, y) > 20) & (np.maximum(abs(x), abs(y)) < 70)
    vx, vy = (np.tensordot(v, mt ** 2, 1) / ((mt ** 2).sum(0) + 1e-12) for v in velocities(p))
    print(f"Opaque: direction error {abs(np.angle((vx + 1j * vy) / (x + 1j * y), True))[valid].mean():.1f} deg,"
          f" end-point error {np.hypot(vx - 0.05 * x, vy - 0.05 * y)[valid].mean():.2f} px")

    coherence = np.array([0, 3.2, 6.4, 12.8, 25.6, 51.2])
    ratios = np.array([pooled_ratios(c / 100, 500, p, rng) for c in coherence])
    for eta in (0.85, 0.9, 0.93, 0.95):
        correct = ((ratios < eta) | (rng.random(ratios.shape) < 0.5)).mean(1)
        alpha, beta = optimize.curve_fit(weibull, coherence, correct, (15, 2), bounds=(0.1, 100))[0]
        print(f"Fig. 6, eta {eta}: correct {correct}  alpha {alpha:.1f} %  beta {beta:.1f}")

    print("Two layers: activity at the true directions / activity midway between them")
    angles = (22.5, 45, 67.5, 90, 180)
    print("  angle    " + "".join(f"{a:12}" for a in angles))
    for speed in dots.speeds:
        cells = []
        for angle in angles:
            frames = random_dots((0, angle), np.random.default_rng(1), speed, size=128)
            h, k = histogram(run(frames, dots)["mt"], dots), round(angle / 11.25)
            cells.append(f"{(h[0] + h[k]) / 2:7.1f}/{h[k // 2]:4.1f}")
        print(f"  speed {speed}" + "".join(cells))


if __name__ == "__main__":
    main(PRINTED if "--printed" in sys.argv else Params())
