"""From what callers give to what the compiled module takes."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._core import InputError

Path = str | os.PathLike[str]
Floats = NDArray[np.float32]
Backend = Literal["auto", "cpu", "cuda"]
Border = Literal["repeat", "wrap", "zero", "mirror"]
Params = Mapping[str, Any] | Path | None


def whole(name: str, value: Any, low: int = 0, high: int = 2**31 - 1) -> int:
    if not isinstance(value, int | np.integer) or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def as_array(value: Any, name: str) -> NDArray[Any]:
    """Without a copy, unless the values lie on a GPU or in a list."""
    if not isinstance(value, np.ndarray) and hasattr(value, "__dlpack__"):
        # PyTorch's tensors must leave their graph and device first, and CuPy's arrays their device.
        value = value.detach().cpu() if hasattr(value, "detach") else value.get() if hasattr(value, "get") else value
        if not hasattr(value, "__array__"):
            value = np.from_dlpack(value)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} is not an array of one shape: {error}") from None
    if array.dtype.kind not in "buif":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def is_mask(array: NDArray[Any]) -> bool:
    """Whole numbers that are all 0 or 1 mean black and white, not the two darkest greys."""
    if array.dtype.kind not in "iu" or array.size == 0 or array.ndim == 0:
        return False
    # Most pictures show in their first part that they are none.
    return bool(array[0].max() <= 1 and array.max() == 1 and array.min() >= 0)


def as_picture(value: Any, name: str) -> NDArray[Any]:
    array = as_array(value, name)
    return array.astype(bool) if is_mask(array) else array


def as_frames(value: Any, name: str, gpu: Callable[[], int]) -> NDArray[Any] | dict[str, Any]:
    """As `as_array`, but frames on the model's own GPU stay there, and are described by their array interface."""
    cuda = 2  # in DLPack
    kind, number = value.__dlpack_device__() if hasattr(value, "__dlpack_device__") else (None, None)
    if kind != cuda or number != gpu():
        return as_array(value, name)
    tensor = value.detach() if hasattr(value, "detach") else value
    interface = getattr(tensor, "__cuda_array_interface__", {})
    if interface.get("typestr") not in ("|u1", "<u2", "<f4"):
        return as_array(value, name)
    # By DLPack's rules, CUDA's legacy default stream now waits for the stream that fills the tensor.
    tensor.__dlpack__(stream=1)
    return {**interface, "strides": interface.get("strides") or (), "owner": tensor}


def as_inputs(source: Any) -> dict[str, Any]:
    """A dict of named inputs, or one input with no name, each as a list of paths or as an array."""
    inputs: dict[str, Any] = {}
    for name, value in source.items() if isinstance(source, Mapping) else [("", source)]:
        paths = value if isinstance(value, list | tuple) else [value]
        are_paths = all(isinstance(path, str | os.PathLike) for path in paths)
        inputs[str(name)] = list(paths) if are_paths else as_picture(value, f"the input {name!r}")
    return inputs


def as_names(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def as_formulas(formulas: Mapping[str, str] | Sequence[str] | str | None) -> list[str]:
    """As they would be typed: LABEL=FORMULA."""
    if isinstance(formulas, Mapping):
        return [f"{label}={formula}" for label, formula in formulas.items()]
    return as_names(formulas or [])


def as_floats(value: Any, name: str) -> Floats:
    return np.ascontiguousarray(as_array(value, name), np.float32)


def as_border(name: str) -> _core.Border:
    if name not in _core.Border.__members__:
        raise InputError(f"border must be 'repeat', 'wrap', 'zero' or 'mirror', not {name!r}")
    return _core.Border[name]


def resources(backend: str, threads: int, max_memory: float = 0, device: int | None = None) -> _core.Resources:
    if not isinstance(max_memory, int | float | np.number) or not 0 <= max_memory < 1e18:
        raise InputError(f"max_memory must be a number of bytes, not {max_memory!r}")
    gpu = -1 if device is None else whole("device", device, 0, 1023)
    return _core.Resources(backend, whole("threads", threads, 0, 1024), int(max_memory), gpu)


def as_text(value: Any) -> str:
    """As it would be typed after --set."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, Sequence) and not isinstance(value, str):
        return f"[{','.join(map(as_text, value))}]"
    return "[]" if value is None else str(value)


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def settings(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(key, as_text(value)) for key, value in flattened(values)]


def apply(parameters: _core.Parameters, params: Params, more: Mapping[str, Any]) -> _core.Parameters:
    """A copy of `parameters` with `params`, and then `more`, applied."""
    file, values = (None, params) if isinstance(params, Mapping) else (params, {})
    keywords = dict(settings(more))
    iterations = keywords.pop("iterations", None)
    seed = keywords.pop("seed", None)
    changed = _core.Parameters(parameters)
    changed.override(file, [*settings(values), *keywords.items()], iterations, seed)
    return changed
