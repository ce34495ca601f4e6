"""V1 contour network with additive or multiplicative motion modulation.

Model of Luedge, Urbanczik & Senn (2014); specification in docs/models/contour.md.
Images are float32 in [0, 1], indexed [y, x], x right, y down. Angles are degrees,
counter-clockwise as seen on the screen: orientation t runs along (cos t, -sin t).
"""
from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

Array = np.ndarray
F32 = np.float32
THETA = np.array([0.0, 45.0, 90.0, 135.0])
STEP_YX = ((0, 1), (-1, 1), (1, 0), (1, 1))  # grid step along each orientation


@dataclass(frozen=True)
class Params:
    rf: int = 61                  # side of one receptive field, px
    bar_length: float = 51 / 61   # sigma_G / rf: bar length and Gabor sigma along
    bar_width: float = 12.75 / 61  # beta / rf: bar width and Gabor sigma across
    wavelength: float = 41 / 61   # lambda / rf (fitted)
    drive: float = 0.75           # current for a matched white bar (fitted)
    w0: float = 0.3               # lateral strength (fitted); 0 = feedforward only
    sigma: float = 1.5            # lateral fall-off, cells
    reach: int = 5                # lateral radius, cells
    gamma: int = 4
    a0: float = 0.45
    g0: float = 3.0
    s0: float = 0.08
    tau: float = 5.0              # ms
    dt: float = 0.5               # ms
    steps: int = 200


def angle_between(a: Array | float, b: Array | float) -> Array:
    """Unsigned difference of two orientations, in [0, 90]."""
    return np.abs((a - b + 90.0) % 180.0 - 90.0)


def tile_axes(angles: Array, p: Params) -> tuple[Array, Array]:
    """Coordinates along and across each angle, in units of rf: (..., rf, rf)."""
    y, x = ((np.mgrid[:p.rf, :p.rf] - (p.rf - 1) / 2) / p.rf).astype(F32)
    t = np.deg2rad(angles).astype(F32)[..., None, None]
    return x * np.cos(t) - y * np.sin(t), x * np.sin(t) + y * np.cos(t)


def bar_tiles(angles: Array, p: Params) -> Array:
    along, across = tile_axes(angles, p)
    return ((abs(along) <= p.bar_length / 2) & (abs(across) <= p.bar_width / 2)).astype(F32)


def gabor_bank(p: Params) -> Array:
    """Complex zero-mean Gabors (4, rf, rf); a matched bar gives magnitude p.drive."""
    along, across = tile_axes(THETA, p)
    envelope = np.exp(-0.5 * ((along / p.bar_length) ** 2 + (across / p.bar_width) ** 2))
    g = envelope * np.exp(2j * np.pi * across / p.wavelength)
    g -= envelope * g.sum((1, 2), keepdims=True) / envelope.sum((1, 2), keepdims=True)
    matched = abs((g * bar_tiles(THETA, p)).sum((1, 2), keepdims=True))
    return (p.drive * g / matched).astype(np.complex64)


def to_tiles(image: Array, rf: int) -> Array:
    """(h, w, rf, rf) non-overlapping tiles; the remainder right and below is dropped."""
    h, w = image.shape[0] // rf, image.shape[1] // rf
    return image[:h * rf, :w * rf].reshape(h, rf, w, rf).swapaxes(1, 2)


def feedforward(tiles: Array, p: Params) -> Array:
    """(..., rf, rf) tiles -> (4, ...) currents."""
    return abs(np.tensordot(gabor_bank(p), tiles, axes=((1, 2), (-2, -1))))


def lateral_kernel(p: Params) -> Array:
    """W[theta, theta', dy, dx]; symmetric. Inside one location only theta - theta' counts."""
    y, x = np.mgrid[-p.reach:p.reach + 1, -p.reach:p.reach + 1]
    d2, alpha = x * x + y * y, np.rad2deg(np.arctan2(-y, x))
    radial = np.exp(-d2 / (2 * p.sigma ** 2)) * (d2 <= p.reach ** 2)
    a, b = THETA[:, None, None, None], THETA[None, :, None, None]
    worst = np.maximum(angle_between(a, b),
                       np.maximum(angle_between(alpha, a), angle_between(alpha, b)) * (d2 > 0))
    return (p.w0 * radial * (np.cos(np.deg2rad(worst)) ** (2 * p.gamma) - p.a0)).astype(F32)


def relax(current: Array, p: Params, add: Array | float = 0.0, mul: Array | float = 0.0) -> Array:
    """Euler steps from rest on a torus; current is (..., 4, h, w), add and mul broadcast."""
    half_gain, bias = F32(0.5 * (p.g0 + mul)), F32(current + add - p.s0)
    if p.w0 == 0:
        return 0.5 + 0.5 * np.tanh(half_gain * bias)
    h, w = current.shape[-2:]
    offset = np.arange(-p.reach, p.reach + 1)
    wrapped = np.zeros((4, 4, h, w), F32)
    np.add.at(wrapped, (..., offset[:, None] % h, offset % w), lateral_kernel(p))
    spectrum = fft.rfft2(wrapped)
    r = np.zeros_like(bias)
    for _ in range(p.steps):
        lateral = fft.irfft2(np.einsum("abyx,...byx->...ayx", spectrum, fft.rfft2(r)), (h, w))
        r += F32(p.dt / p.tau) * (0.5 + 0.5 * np.tanh(half_gain * (bias + lateral)) - r)
    return r


def decode(r: Array) -> tuple[Array, Array]:
    """Population vector: orientation in [0, 180) and confidence."""
    c, s = r[..., 0, :, :] - r[..., 2, :, :], r[..., 1, :, :] - r[..., 3, :, :]
    return np.rad2deg(np.arctan2(s, c)) / 2 % 180, np.hypot(c, s)


def run(image: Array, p: Params = Params(), add: Array | float = 0.0,
        mul: Array | float = 0.0) -> dict[str, Array]:
    """add, mul: motion signal m, (h, w) if pandirectional or (4, h, w) if direction-specific."""
    current = feedforward(to_tiles(image, p.rf), p)
    r = relax(current, p, add, mul)
    orientation, confidence = decode(r)
    return {"input": current, "v1": r,
            "orientation": orientation[None], "confidence": confidence[None]}


def frame_motion(before: Array, after: Array, p: Params, full: float = 0.03) -> Array:
    """Pandirectional signal in [0, 1]: mean frame difference per tile, saturating at `full`."""
    return np.minimum(to_tiles(abs(after - before), p.rf).mean((2, 3)) / F32(full), 1)


# ---------------------------------------------------------------- stimuli

def render(angles: Array, p: Params, brightness: Array | float = 1.0) -> Array:
    """One bar per cell; with brightness = confidence this is the reconstruction."""
    tiles = bar_tiles(angles, p) * np.asarray(brightness, F32)[..., None, None]
    return tiles.swapaxes(1, 2).reshape(angles.shape[0] * p.rf, -1)


def line_stimuli(count: int, eta: float, rng: np.random.Generator,
                 n: int = 15, length: int = 10) -> tuple[Array, Array, Array]:
    """Bar angles (count, n, n), target mask (count, n, n), target channel (count,)."""
    angles, target = rng.uniform(0, 180, (count, n, n)), np.zeros((count, n, n), bool)
    channel = np.arange(count) % 4
    for i, k in enumerate(channel):
        s = np.arange(n) + rng.integers(n)  # the gap falls anywhere on the central track
        y, x = (n // 2 + s * STEP_YX[k][0]) % n, (n // 2 + s * STEP_YX[k][1]) % n
        angles[i, y, x] = THETA[k] + np.r_[rng.uniform(-eta / 2, eta / 2, length),
                                           rng.uniform(45, 135, n - length)]
        target[i, y[:length], x[:length]] = True
    return angles % 180, target, channel


def line_motion(target: Array, channel: Array, rng: np.random.Generator, moved: int = 0) -> Array:
    """Binary direction-specific signal (count, 4, n, n); `moved` spots go to the background."""
    m = np.zeros((len(target), 4, target[0].size), F32)
    for i, on in enumerate(target):
        m[i, channel[i], rng.permutation(np.flatnonzero(on))[moved:]] = 1
        m[i, rng.integers(4, size=moved), rng.choice(np.flatnonzero(~on), moved, False)] = 1
    return m.reshape(len(target), 4, *target.shape[1:])


def bar_currents(angles: Array, p: Params) -> Array:
    """Currents (count, 4, n, n) of rendered bars, from a table in steps of 0.25 degrees."""
    table = feedforward(bar_tiles(np.arange(720) / 4, p), p)
    return np.ascontiguousarray(table[:, np.rint(angles * 4).astype(int) % 720].swapaxes(0, 1))


def kanizsa(p: Params, shift: float = 0.0) -> tuple[Array, tuple[Array, Array, Array]]:
    """Right-angled Kanizsa triangle moved by `shift` px in x and -y; (channel, y, x) of gaps."""
    y, x = (np.mgrid[:15 * p.rf, :15 * p.rf] - (p.rf - 1) / 2) / p.rf
    y, x = y + shift / p.rf, x - shift / p.rf
    discs = np.any([np.hypot(x - a, y - b) <= 2.5 for a, b in ((3, 3), (3, 11), (11, 11))], 0)
    gaps = [g for i in (6, 7, 8) for g in ((2, i, 3), (0, 11, i), (3, i, i))]
    return (discs & ~((x >= 3) & (y <= 11) & (y >= x))).astype(F32), tuple(np.array(gaps).T)


def camouflage(rng: np.random.Generator, size: int = 252) -> tuple[Array, Array, Array]:
    """Two frames of a textured disc moving 1 px over the same kind of texture, and its mask."""
    noise = ndimage.gaussian_filter(rng.standard_normal((2, size, size)), (0, 2, 2), mode="wrap")
    back, front = np.clip(0.5 + 0.2 * noise / noise.std(), 0, 1).astype(F32)
    disc = np.hypot(*(np.mgrid[:size, :size] - size / 2)) < size / 4
    moved = np.roll(disc, 1, 1)
    return np.where(disc, front, back), np.where(moved, np.roll(front, 1, 1), back), moved


# ---------------------------------------------------------------- experiments

def wirings(current: Array, motion: Array, p: Params,
            m: tuple[float, float, float, float]) -> dict[str, Array]:
    """The six wirings; m = strengths for pan-add, pan-mul, specific-add, specific-mul."""
    pan = motion.max(1, keepdims=True)
    return {"feedforward": relax(current, replace(p, w0=0)), "recurrent": relax(current, p),
            "pan add": relax(current, p, add=m[0] * pan),
            "pan mul": relax(current, p, mul=m[1] * pan),
            "specific add": relax(current, p, add=m[2] * motion),
            "specific mul": relax(current, p, mul=m[3] * motion)}


def line_experiment(eta: float, p: Params, m: tuple[float, float, float, float],
                    count: int = 200, seed: int = 0) -> dict[str, tuple[float, ...]]:
    """Per wiring: error (4 x mean absolute), confidence, and on the line the mean and sd
    of the rate in the target channel and in the other three."""
    rng = np.random.default_rng(seed)
    angles, target, channel = line_stimuli(count, eta, rng)
    motion, out = line_motion(target, channel, rng), {}
    for name, r in wirings(bar_currents(angles, p), motion, p, m).items():
        orientation, confidence = decode(r)
        error = 4 * angle_between(orientation, THETA[channel][:, None, None])[target].mean()
        hit, miss = r[motion > 0], r[target[:, None] & (motion == 0)]
        out[name] = (error, confidence[target].mean(), hit.mean(), hit.std(), miss.mean(), miss.std())
    return out


def perceptron_error(x: Array, y: Array, test: int, rng: np.random.Generator,
                     epochs: int = 20, repeats: int = 5) -> float:
    """Perceptron rule on centred inputs, weights averaged over epochs; mean test error."""
    x = x.reshape(len(x), -1)
    x = np.c_[x - x[test:].mean(0), np.ones(len(x), F32)] * y[:, None]
    errors = []
    for _ in range(repeats):
        w, total = rng.normal(0, 0.01, x.shape[1]).astype(F32), 0.0
        for _ in range(epochs):
            for i in test + rng.permutation(len(x) - test):
                if x[i] @ w <= 0:
                    w += F32(0.01) * x[i]
            total = total + w
        errors.append(np.mean(x[:test] @ total <= 0))
    return float(np.mean(errors))


def classification(p: Params, train: int = 2000, test: int = 1000, seed: int = 0) -> dict[str, float]:
    rng, pairs = np.random.default_rng(seed), (train + test) // 2
    angles, target, channel = line_stimuli(pairs, 25, rng)
    angles = np.stack([angles, rng.uniform(0, 180, angles.shape)], 1).reshape(-1, 15, 15)
    motion = np.repeat(line_motion(target, channel, rng, moved=3), 2, 0)  # same in both classes
    inputs = wirings(bar_currents(angles, p), motion, replace(p, dt=1.0, steps=50), (0.4, 3, 0.4, 1.3))
    pan = motion.max(1, keepdims=True)
    inputs |= {"recurrent + motion": np.concatenate([inputs["recurrent"], pan], 1), "motion only": pan}
    labels = np.tile(F32([1, -1]), pairs)
    return {name: perceptron_error(x, labels, test, rng) for name, x in inputs.items()}


def main() -> None:
    p = Params()
    for title, eta, m in (("Fig. 3", 40, (0.3, 3, 1.0, 0.4)), ("Fig. 4", 25, (0.3, 3, 1.0, 0.4)),
                          ("Fig. 5", 25, (0.3, 5, 0.3, 1.4))):
        print(f"{title}, noise {eta}, m {m}: error, confidence, target rate and sd, other rate and sd")
        for name, row in line_experiment(eta, p, m).items():
            print(f"  {name:20}{row[0]:6.1f}" + "".join(f"{v:6.2f}" for v in row[1:]))

    print("Fig. 6: test error")
    for name, error in classification(p).items():
        print(f"  {name:20}{error:6.3f}")

    print("Fig. 7: gap error; confidence in straight gaps, diagonal gaps, other empty cells")
    image, (channel, y, x) = kanizsa(p)
    empty = to_tiles(image, p.rf).std((2, 3)) == 0
    empty[y, x] = False
    for name, out in (("feedforward", run(image, replace(p, w0=0))), ("recurrent", run(image, p)),
                      ("pan add", run(image, p, add=0.3)), ("pan mul", run(image, p, mul=5.0))):
        error, c = angle_between(out["orientation"][0, y, x], THETA[channel]).mean(), out["confidence"][0]
        print(f"  {name:20}{error:6.1f}{c[y, x][channel < 3].mean():7.3f}"
              f"{c[y, x][channel == 3].mean():7.3f}{c[empty].mean():7.3f}")

    print("Fig. 1: confidence on the moving figure, on the ground")
    q = replace(p, rf=7, drive=3.0)
    before, after, mask = camouflage(np.random.default_rng(0))
    motion, figure = frame_motion(before, after, q), to_tiles(mask, q.rf).mean((2, 3)) > 0.5
    for name, out in (("recurrent", run(after, q)), ("pan add", run(after, q, add=0.3 * motion)),
                      ("pan mul", run(after, q, mul=5 * motion))):
        confidence = out["confidence"][0]
        print(f"  {name:20}{confidence[figure].mean():6.2f}{confidence[~figure].mean():6.2f}")

    image = render(line_stimuli(1, 25, np.random.default_rng(0))[0][0], p)
    start = time.process_time()
    run(image, p)
    print(f"one run, 915 x 915 px: {time.process_time() - start:.3f} CPU s")


if __name__ == "__main__":
    main()
