"""A formula for each operation that has a gradient, with its NumPy form in float64."""

import numpy as np
from model_files import AXES, MODES, ORIENTATION, SPEED, blur, correlate
from scipy import ndimage, special

TABLES = (
    AXES
    + """[parameters]
gain = 0.7
zero = 0.0
sigma = 1.3
steps_of = { value = 2, whole = true }
weights = { value = [0.5, -1.0, 2.0], axis = "speed" }
[kernels]
odd = { radius = 2, value = "exp(-(x^2 + y^2) / (2 * sigma^2)) * sin(x * cos(radians(orientation)) + y * gain)" }
wide = { radius = 14, value = "exp(-(x^2 + y^2) / (20 * sigma^2)) * cos(x * gain + y) / 20" }
lateral = { radius = 2, value = "cos(x * speed + y + radians(orientation)) * gain / 9" }
tile = { tile = 4, value = "1 + x * gain" }
table = { value = "sin(speed * sigma + orientation)" }
past = { radius = 1, frames = 3, value = "exp(-t / sigma) * (x + gain)" }
"""
)
START = {"gain": 0.7, "zero": 0.0, "sigma": 1.3, "weights": np.array([0.5, -1.0, 2.0])}
HEIGHT, WIDTH = 18, 24
Y, X = np.mgrid[:HEIGHT, :WIDTH].astype(float)


class Names:
    """What a formula reads on the last frame. `a` is the formula A."""

    def __init__(self, frames, gain, zero, sigma, weights, noise=None):
        self.frames, self.input, self.noise = frames, frames[-1], noise
        self.gain, self.zero, self.sigma, self.weights = gain, zero, sigma, weights
        self.earlier, self.a = (np.sin(3 * gain * frame + SPEED) for frame in frames[-2:])

    def odd(self, border):
        y, x = np.mgrid[-2:3, -2:3]
        wave = np.sin(x * np.cos(np.radians(ORIENTATION[:, 0])) + y * self.gain)
        return [planes(self.a, correlate, k, border) for k in np.exp(-(x**2 + y**2) / (2 * self.sigma**2)) * wave]

    def wide(self, border):
        y, x = np.mgrid[-14:15, -14:15]
        kernel = np.exp(-(x**2 + y**2) / (20 * self.sigma**2)) * np.cos(x * self.gain + y) / 20
        return planes(self.a, correlate, kernel, border)

    def lateral(self):
        y, x = np.mgrid[-2:3, -2:3]
        kernels = np.cos(x * SPEED + y + np.radians(ORIENTATION)) * self.gain / 9
        return [sum(map(correlate, self.a, row)) for row in kernels]

    def tile(self):
        tiles = self.a[:, :16].reshape(3, 4, 4, 6, 4)
        return (tiles * (1 + (np.arange(4) - 1.5) * self.gain)).sum((2, 4))

    def past(self):
        x = np.mgrid[-1:2, -1:2][1]
        return sum(correlate(self.frames[-1 - t], np.exp(-t / self.sigma) * (x + self.gain)) for t in range(3))

    def at(self, x, y):
        return planes(self.a, ndimage.map_coordinates, np.broadcast_arrays(y, x), order=1, mode="nearest")

    def shrunk(self):
        return self.a.reshape(3, 6, 3, 8, 3).mean((2, 4))


def planes(a, function, *arguments, **options):
    return np.array([function(plane, *arguments, **options) for plane in a])


def lanczos(cells, factor):
    apart = (np.arange(cells * factor)[:, None] + 0.5) / factor - 0.5 - np.arange(-4, cells + 4)
    weights = np.sinc(apart) * np.sinc(apart / 4) * (abs(apart) < 4)
    return weights @ np.eye(cells)[np.arange(-4, cells + 4).clip(0, cells - 1)] / weights.sum(1, keepdims=True)


def over_speed(n):
    weights = np.exp(-((SPEED[:, 0] - SPEED[:, 0, 0]) ** 2) / (2 * n.sigma**2))
    return np.einsum("ij,jyx->iyx", weights / weights.sum(1, keepdims=True), n.a)


def detectors(n):
    def half(first, second):
        moved = [ndimage.shift(second, (0, 2 - speed), order=0) for speed in (1, 2, 4)]
        return blur(first * np.array(moved), 1)

    earlier, later = n.earlier[0], n.a[0]
    return np.maximum(half(earlier, later), 0) / (1 + np.maximum(half(later, earlier), 0))


A = "sin(3 * gain * input + speed)"
CASES = {
    "pos(input - gain) + abs(gain - input) + min(input, gain) * max(input, gain^2)": lambda n: (
        np.maximum(n.input - n.gain, 0)
        + abs(n.gain - n.input)
        + np.minimum(n.input, n.gain) * np.maximum(n.input, n.gain**2)
    ),
    "exp(input * gain) + log(input + gain) + sqrt(input + gain)": lambda n: (
        np.exp(n.input * n.gain) + np.log(n.input + n.gain) + np.sqrt(n.input + n.gain)
    ),
    "tanh(input / gain) + sigmoid(input * gain)": lambda n: np.tanh(n.input / n.gain) + special.expit(n.input * n.gain),
    "atan2(input, gain) + (input + 1)^gain": lambda n: np.arctan2(n.input, n.gain) + (n.input + 1) ** n.gain,
    "tan(input * gain) + erf(input - gain)": lambda n: np.tan(n.input * n.gain) + special.erf(n.input - n.gain),
    "where(x > 5, gain * input, input^2)": lambda n: np.where(X > 5, n.gain * n.input, n.input**2),
    **{f"blur({A}, sigma, border='{b}')": lambda n, b=b: blur(n.a, n.sigma, b) for b in MODES},
    f"blur({A}, 9 * sigma)": lambda n: blur(n.a, 9 * n.sigma),
    f"blur({A}, sigma, over=speed)": over_speed,
    f"blur({A}, sigma * (0.5 + x / 20))": lambda n: np.stack(
        [blur(n.a, n.sigma * (0.5 + x / 20))[..., x] for x in range(WIDTH)], -1
    ),
    **{f"correlate({A}, odd, border='{b}')": lambda n, b=b: n.odd(b) for b in MODES},
    **{f"correlate({A}, wide, border='{b}')": lambda n, b=b: n.wide(b) for b in MODES},
    f"correlate({A}, lateral, over=speed)": Names.lateral,
    f"correlate({A}, tile)": Names.tile,
    "correlate(input, past)": Names.past,
    f"mix({A}, table, over=speed)": lambda n: (np.sin(SPEED * n.sigma + ORIENTATION) * n.a).sum(1),
    f"sum({A} * weights, over=speed)": lambda n: np.tensordot(n.weights, n.a, 1),
    f"max({A}, over=speed) + min({A}, over=space)": lambda n: n.a.max(0) + n.a.min((1, 2), keepdims=True),
    f"mean({A}, over=x)": lambda n: n.a.mean(2, keepdims=True),
    f"stack({A}[speed=2], input, gain, over=speed)": lambda n: np.broadcast_arrays(n.a[2], n.input, n.gain),
    f"each(blur({A}, sigma), over=speed)": lambda n: blur(n.a, n.sigma),
    f"shrink({A}, 3)": Names.shrunk,
    f"subsample({A}, 2, 1)": lambda n: blur(n.a, 1)[:, ::2, ::2],
    f"resize(shrink({A}, 3), like=input)": lambda n: planes(
        n.shrunk(), ndimage.zoom, 3, order=1, grid_mode=True, mode="nearest"
    ),
    f"interpolate(shrink({A}, 3), like=input)": lambda n: lanczos(6, 3) @ n.shrunk() @ lanczos(8, 3).T,
    f"enlarge(shrink({A}, 3), like=input)": lambda n: n.shrunk().repeat(3, 1).repeat(3, 2),
    f"regrid({A}, 2.5)": lambda n: n.at((np.arange(10) + 0.5) * 2.4 - 0.5, (np.c_[:7] + 0.5) * 18 / 7 - 0.5),
    f"crop(blur(extend({A}, 6), sigma))": lambda n: blur(n.a, n.sigma, "zero"),
    f"shift({A}, 2, -1)": lambda n: n.at(X - 2, Y + 1),
    f"shift({A}, gain, -sigma)": lambda n: n.at(X - n.gain, Y + n.sigma),
    f"shift({A}, gain * cos(y) + 0.01, 0.3)": lambda n: n.at(X - n.gain * np.cos(Y) - 0.01, Y - 0.3),
    f"sample({A}, y * gain + 0.123, x / 2)": lambda n: n.at(Y * n.gain + 0.123, X / 2),
    f"probe({A}, 4, 5, 3) + centre({A})": lambda n: n.a[:, 4:7, 3:6].mean((1, 2)) + n.at([11.5], [8.5])[:, 0],
    f"local_max({A}, 1)": lambda n: planes(n.a, ndimage.maximum_filter, 3, mode="nearest"),
    f"detect(previous({A}[speed=0]), {A}[speed=0], speed - 2, speed * 0)": detectors,
    "previous(input * gain) * input + delay(input * gain, 2)": lambda n: n.gain * (n.frames[1] * n.input + n.frames[0]),
    "input * (1 + zero * blur(input, 2))": lambda n: n.input * (1 + n.zero * blur(n.input, 2)),
    "input + gain * noise()": lambda n: n.input + n.gain * n.noise,
}
