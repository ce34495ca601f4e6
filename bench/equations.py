"""The files of bench/models as array code, written once for JAX and PyTorch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

SIDE = 256
Array = Any
State = tuple[Array, ...]


@dataclass
class Library:
    """`xp` is `jax.numpy` or `torch`."""

    xp: Any
    place: Callable[[Array], Array]
    """Takes an array of NumPy to the device."""
    by_fft: bool
    """Blurs are products of spectra, or else of matrices."""

    def constant(self, values: Array) -> Array:
        return self.place(np.asarray(values, np.complex64 if np.iscomplexobj(values) else np.float32))

    def spectrum(self, kernels: Array, side: int = SIDE) -> Array:
        """It correlates on a ring, and is real where it can be."""
        offsets = -(np.arange(kernels.shape[-1]) - kernels.shape[-1] // 2) % side
        planes = np.zeros((*kernels.shape[:-2], side, side))
        planes[..., offsets[:, None], offsets] = kernels
        spectra = np.fft.rfft2(planes)
        return self.constant(spectra.real if abs(spectra.imag).max() < 1e-9 else spectra)

    def blur(self, sigma: float) -> Callable[[Array], Array]:
        rows = ndimage.gaussian_filter1d(np.eye(SIDE), sigma, 0, mode="wrap")
        matrix, spectrum = self.constant(rows), self.constant(np.fft.rfft2(np.outer(rows[0], rows[0])).real)
        if self.by_fft:
            return lambda a: self.xp.fft.irfft2(self.xp.fft.rfft2(a) * spectrum)
        return lambda a: matrix @ a @ matrix

    def connect(self, spectra: Array, a: Array) -> Array:
        """`spectra` are target by source."""
        return self.xp.fft.irfft2((spectra * self.xp.fft.rfft2(a)).sum(1))

    def mix(self, weights: Array, a: Array) -> Array:
        return (weights @ a.reshape(len(a), -1)).reshape(-1, SIDE, SIDE)

    def pos(self, a: Array) -> Array:
        return self.xp.clip(a, 0, None)

    def zeros(self, *shape: int) -> Array:
        return self.constant(np.zeros((*shape, SIDE, SIDE)))


@dataclass
class Model:
    start: State
    frame: Callable[[State, Array], State]
    result: Callable[[State], Array]
    loop: Callable[[State], State] = lambda state: state


def fold(degrees: Array) -> Array:
    return degrees - 180 * np.floor(degrees / 180 + 0.5)


def offsets(radius: int) -> tuple[Array, Array]:
    """x and y"""
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1].astype(float)
    return x, y


THETA = 15.0 * np.arange(12).reshape(-1, 1, 1)
TARGET = THETA[:, None]


def lateral(lib: Library) -> Model:
    x, y = offsets(10)
    line, theta, target = 2 * np.arctan2(-y, x), np.radians(THETA), np.radians(TARGET)
    circular = np.exp(3 * np.cos(2 * (line - theta - target)) + 2 * np.cos(line - 2 * theta) - 5)
    weights = 0.02 * circular * (x**2 + y**2 > 0) - 0.001 * np.exp(np.cos(2 * (theta - target)) - 1)
    spectra, angle = lib.spectrum(np.exp(-(x**2 + y**2) / 50) * weights), lib.constant(theta)

    def loop(state: State) -> State:
        r, h = state
        return r + (-r + lib.pos(h + lib.connect(spectra, r))) / 10, h

    def frame(state: State, image: Array) -> State:
        return state[0], image * (1 + lib.xp.cos(2 * angle - 2 * np.pi * image))

    return Model((lib.zeros(12), lib.zeros(12)), frame, lambda state: state[0], loop)


def shunting(lib: Library) -> Model:
    near, far, channel = lib.blur(1), lib.blur(3), lib.constant(np.arange(16).reshape(-1, 1, 1))

    def rates(a: Array, gate: Array, drive: Array) -> State:
        signal = gate * lib.pos(a) ** 2
        return -a + (1 - a) * (drive + near(signal)) - (0.2 + a) * far(signal.sum(0)), 0.1 * (1 - gate) - 0.5 * signal

    def loop(state: State) -> State:
        a, gate, drive = state
        da, dgate = rates(*state)
        da, dgate = rates(a + 0.025 * da, gate + 0.025 * dgate, drive)
        return a + 0.05 * da, gate + 0.05 * dgate, drive

    def frame(state: State, image: Array) -> State:
        return *state[:2], image * (1 + lib.xp.cos(2 * np.pi * (channel / 16 - image)))

    return Model((lib.zeros(16), lib.zeros(16) + 1, lib.zeros(16)), frame, lambda state: state[0], loop)


def ssn(lib: Library) -> Model:
    orientation = 22.5 * np.arange(8)
    weights = np.exp(-((fold(orientation - orientation[:, None]) / 45) ** 2) / 2)
    tuning = lib.constant(weights / weights.sum(1))
    preference = lib.constant(np.exp(-((fold(orientation) / 30) ** 2) / 2).reshape(-1, 1, 1))
    blur = {sigma: lib.blur(sigma) for sigma in (1, 2, 5)}

    def loop(state: State) -> State:
        excitatory, inhibitory, h = state
        e, i = lib.mix(tuning, excitatory), blur[1](lib.mix(tuning, inhibitory))
        return (
            excitatory + (-excitatory + 0.012 * lib.pos(h + 20 * (0.1 * blur[2](e) - 0.089 * i)) ** 2) / 20,
            inhibitory + (-inhibitory + 0.012 * lib.pos(h + 20 * (0.38 * blur[5](e) - 0.096 * i)) ** 2) / 10,
            h,
        )

    def frame(state: State, image: Array) -> State:
        return *state[:2], 40 * blur[1](image) * preference

    return Model((lib.zeros(8), lib.zeros(8), lib.zeros(8)), frame, lambda state: state[0], loop)


def saliency_kernels() -> Array:
    """J, and then W."""
    x, y = offsets(10)
    d = np.hypot(x, y)
    one, two = (np.radians(fold(angle - np.degrees(np.arctan2(-y, x)))) for angle in (THETA, TARGET))
    small, turn = np.minimum(abs(one), abs(two)), np.radians(abs(fold(THETA - TARGET)))
    b = 2 * small + 2 * np.sin(abs(one + two))
    ratio = b / np.maximum(d, 1)
    near = (b < np.pi / 2.69) | (b < np.pi / 1.1) & (np.maximum(abs(one), abs(two)) < np.pi / 5.9)
    none = (d / np.cos(b / 4) >= 10) | (b < np.pi / 1.1) | (turn >= np.pi / 3 - 1e-9) | (small < np.pi / 11.999)
    j = (d <= 10) * near * 0.126 * np.exp(-(ratio**2) - 2 * ratio**7 - d**2 / 90)
    w = ~none * 0.141 * (1 - np.exp(-0.4 * ratio**1.5)) * np.exp(-((turn / (np.pi / 4)) ** 1.5))
    return (d > 0) * np.concatenate([j, w])


def saliency(lib: Library) -> Model:
    xp, (x, y), apart = lib.xp, offsets(2), abs(fold(THETA - TARGET))[..., 0, 0]
    spectra, disc = lib.spectrum(saliency_kernels()), lib.spectrum((x**2 + y**2 <= 4) / 13)
    psi, theta = lib.constant((apart == 0) + 0.8 * (apart == 15) + 0.7 * (apart == 30)), lib.constant(THETA)

    def loop(state: State) -> State:
        excitatory, inhibitory, total, drive = state
        g = xp.clip(excitatory - 1, 0, 1)
        gy = 0.21 * xp.clip(inhibitory, 0, 1.2) + 2.5 * lib.pos(inhibitory - 1.2)
        background = 0.85 - 2 * xp.fft.irfft2(xp.fft.rfft2(g.sum(0)) * disc) ** 2
        sums = lib.connect(spectra, g)
        return (
            excitatory + 0.1 * (-excitatory - lib.mix(psi, gy) + 0.8 * g + sums[:12] + drive + background),
            inhibitory + 0.1 * (-inhibitory + g + sums[12:] + 1),
            total + g / 120,
            drive,
        )

    def frame(state: State, image: Array) -> State:
        off = theta - 180 * (1 - image)
        return *state[:3], 2 * (image > 0) * xp.exp(-abs(off - 180 * xp.floor(off / 180 + 0.5)) / 22.5)

    return Model(tuple(lib.zeros(12) for _ in range(4)), frame, lambda state: xp.amax(state[2], 0), loop)


def v1mt(lib: Library) -> Model:
    x, y = offsets(4)
    angles = np.meshgrid(30 * np.arange(12), 22.5 * np.arange(4), indexing="ij")
    direction, tilt = (each.reshape(-1, 1, 1, 1) for each in np.radians(angles))
    t = 4.0 - np.arange(9).reshape(-1, 1, 1)
    u = ((x * np.cos(direction) - y * np.sin(direction)) * np.cos(tilt) - t * np.sin(tilt)) / 1.28
    bell = np.exp(-(x**2 + y**2 + t**2) / (2 * 1.28**2))
    spectra = lib.spectrum((3 * u - u**3) * bell / bell.sum())
    preferred = np.radians(np.arange(0, 360, 30))[:, None]
    off = (np.cos(direction.ravel() - preferred) * np.cos(tilt.ravel()) - np.sin(tilt.ravel())) / np.sqrt(2)
    weights = np.exp(-(off**2) / (2 * 0.2**2))
    plane, near, far = lib.constant(weights - weights.mean(1, keepdims=True)), lib.blur(3), lib.blur(4)

    def frame(state: State, image: Array) -> State:
        film = lib.xp.concatenate([image[None] - 0.5, state[0][:-1]])
        energy = near(lib.connect(spectra, film) ** 2)
        # The sum comes before the blur, which leaves a quarter of the planes to it.
        q = lib.pos(far(lib.mix(plane, energy / (1e-4 + energy.mean(0))))) ** 2
        return film, (q / (0.1 + q.mean(0))).mean((1, 2))

    return Model((lib.zeros(9), lib.constant(np.zeros(12))), frame, lambda state: state[1])


def odog(lib: Library) -> Model:
    (x, y), angle = offsets(127), np.radians(30 * np.arange(6)).reshape(-1, 1, 1)
    u, v = x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle)

    def bell(stretch: float, sigma: float) -> Array:
        weights = np.exp(-((u / stretch) ** 2 + v**2) / (2 * sigma**2))
        return weights / weights.sum((1, 2), keepdims=True)

    side = SIDE + 128
    spectra = lib.spectrum(sum((bell(1, s) - bell(2, s)) * s**-0.1 for s in 0.75 * 2 ** np.arange(6)), side)

    def frame(_: State, image: Array) -> State:
        r = lib.xp.fft.irfft2(lib.xp.fft.rfft2(image - 0.5, (side, side)) * spectra)[:, :SIDE, :SIDE]
        return ((r / lib.xp.sqrt((r**2).mean((1, 2)))[:, None, None]).sum(0),)

    return Model((lib.zeros(),), frame, lambda state: state[0])
