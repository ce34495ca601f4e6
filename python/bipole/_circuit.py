"""The engine's convolutions, and models of your own."""

import pathlib
import tempfile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Backend, Border, Floats, Path, apply, as_border, as_floats, resources, whole
from ._core import Layer


def gaussian(
    planes: ArrayLike,
    sigma: float,
    *,
    border: Border = "repeat",
    backend: Backend = "auto",
    threads: int = 0,
    device: int | None = None,
) -> Floats:
    """Blurs each plane of the last two axes. The error is under 1e-3 of the input's range."""
    return _core.gaussian(
        as_floats(planes, "planes"), sigma, as_border(border), resources(backend, threads, device=device)
    )


def correlate(
    planes: ArrayLike,
    kernels: ArrayLike,
    *,
    border: Border = "repeat",
    backend: Backend = "auto",
    threads: int = 0,
    device: int | None = None,
) -> Floats:
    """Slides kernels with odd sides over each plane, without mirroring them.

    A bank of K × h × w adds an axis of K before the last two; a single kernel of h × w does not.
    """
    bank = as_floats(kernels, "kernels")
    result = _core.correlate(
        as_floats(planes, "planes"),
        np.array(bank, ndmin=3),
        as_border(border),
        resources(backend, threads, device=device),
    )
    return result[..., 0, :, :] if bank.ndim == 2 else result


class Circuit:
    """The wiring of a model of your own. It goes wherever a model is named, for any frame size and back end.

    A loop computes the layers in the order in which they were added. Lengths are in the cells of the layer that is
    read, and orientation k of n is 180 k / n degrees, counter-clockwise. Layers and numbers combine by
    + - * / **, cell by cell, if the layers have one size, and as many features or one.
    """

    def __init__(self, border: Border = "repeat") -> None:
        self._circuit = _core.Circuit(as_border(border))

    def __copy__(self) -> "Circuit":
        other = type(self).__new__(type(self))
        vars(other).update(vars(self), _circuit=_core.Circuit(self._circuit))
        return other

    def __deepcopy__(self, memo: dict[int, Any]) -> "Circuit":
        return self.__copy__()

    def __getstate__(self) -> dict[str, Any]:
        """The circuit goes as its model file."""
        with tempfile.TemporaryDirectory() as folder:
            path = pathlib.Path(folder, "circuit.toml")
            self.save(path)
            return vars(self) | {"_circuit": path.read_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = pathlib.Path(folder, "circuit.toml")
            path.write_bytes(state["_circuit"])
            vars(self).update(state, _circuit=_core.Circuit.load(path))

    def input(self) -> Layer:
        """The frame, as one feature."""
        return self._circuit.input()

    def gaussian(self, layer: Layer, sigma: float) -> Layer:
        """Blurs each feature."""
        return self._circuit.gaussian(layer, sigma)

    def correlate(self, layer: Layer, kernels: ArrayLike) -> Layer:
        """K × h × w kernels with odd sides. All K slide over one feature; otherwise each feature has its own."""
        return self._circuit.correlate(layer, np.array(as_floats(kernels, "kernels"), ndmin=3))

    def bipole(self, layer: Layer, along: float, across: float, offset: float) -> Layer:
        """For each orientation, the harmonic mean of two Gaussian lobes that lie `offset` to either side along it."""
        return self._circuit.bipole(layer, along, across, offset)

    def mix(self, layer: Layer, weights: ArrayLike) -> Layer:
        """Weighs the features by a matrix of outputs × inputs."""
        return self._circuit.mix(layer, as_floats(weights, "weights"))

    def rectify(self, layer: Layer) -> Layer:
        """Negative values become zero."""
        return self._circuit.rectify(layer)

    def subsample(self, layer: Layer, factor: int) -> Layer:
        """Means over blocks of `factor` × `factor` cells."""
        return self._circuit.subsample(layer, whole("factor", factor, 1))

    def resize(self, layer: Layer, like: Layer) -> Layer:
        """Brings a layer to the size of another."""
        return self._circuit.resize(layer, like)

    def apply(self, function: str, *arguments: Layer | float) -> Layer:
        """One of abs, exp, log, sqrt, tanh, sin, cos, min and max, cell by cell."""
        return self._circuit.apply(function, arguments)

    def previous(self, layer: Layer) -> Layer:
        """As it was on the frame before."""
        return self._circuit.previous(layer)

    def state(self, name: str, like: Layer) -> Layer:
        """A layer of the shape of `like` that starts at 0, changes by its rate, and can be read under its name."""
        return self._circuit.state(name, like)

    def set_rate(self, state: Layer, rate: Layer | float) -> None:
        """After each loop the state changes by `rate` times the parameter `dt`, which is 1 unless it is set."""
        self._circuit.set_rate(state, rate)

    def area(self, name: str, drive: Layer, feedback: str | None = None, **constants: float) -> Layer:
        """The three stages: `drive` is rectified, multiplied by feedback, and made to compete with its surround.

        `feedback` names an area, with as many features or one, or is "attention" for the model's attention map.
        `constants`, such as `gain` or `sigma_off`, become the parameters NAME.gain and so on.
        """
        changed = _core.Circuit(self._circuit)
        layer = changed.area(name, drive, feedback or "")
        changed.parameters = apply(changed.parameters, {name: constants}, {})
        self._circuit = changed
        return layer

    def output(self, name: str, layer: Layer) -> None:
        """Lets a layer be read."""
        self._circuit.output(name, layer)

    def layer(self, name: str) -> Layer:
        """The layer that can be read under this name."""
        return self._circuit.layer(name)

    def save(self, path: Path) -> None:
        """Writes a model file, which runs wherever one does."""
        self._circuit.save(path)

    @classmethod
    def load(cls, path: Path) -> "Circuit":
        """Reads such a file, even after its equations and parameters have been edited."""
        circuit = cls()
        circuit._circuit = _core.Circuit.load(path)
        return circuit
