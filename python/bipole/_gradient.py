"""The gradient of a loss, by parameters, kernels and the input."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Backend, Params, as_array, as_inputs, as_names, resources
from ._config import AnyModel, config
from ._core import InputError
from ._run import Reading, Source, read_options


def gradient(
    model: AnyModel,
    source: Source,
    *,
    loss: str,
    free: Sequence[str],
    target: ArrayLike | Mapping[str, ArrayLike] | None = None,
    preset: str | None = None,
    params: Params = None,
    reading: Reading = None,
    backend: Backend = "auto",
    threads: int = 0,
    max_memory: float = 0,
    device: int | None = None,
    **more: Any,
) -> tuple[float, dict[str, Any]]:
    """Runs a model as `bipole.run` does, and returns the loss and its derivative by each free name.

    `loss` is a formula for one number, from the model's names after the last loop and from `target`: a number, an
    array of the frame's shape or of an output's, or a dict of these under other names.
    A free name is a parameter, a kernel, "input", or a pattern such as "v1.*". The derivative by the input is
    H × W, with a first axis for several frames, and a last one for colours or several inputs. It is by the values that
    the model sees, which are grey unless it sees colour, and lie in [0, 1] whatever the array's type.
    """
    plan = config(model, preset, params, more)
    targets = {} if target is None else target if isinstance(target, Mapping) else {"target": target}
    arrays = {name: np.array(as_array(value, name), np.float32, order="C") for name, value in targets.items()}
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(f"{name} holds a value that is not finite")
    options, where = read_options(reading, plan.colour, max_memory), resources(backend, threads, max_memory, device)
    value, slopes, notes = _core.gradient(plan, as_inputs(source), options, loss, as_names(free), arrays, where)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    if "input" in slopes:
        last = np.moveaxis(slopes["input"], 1, -1)
        slopes["input"] = last.squeeze(tuple(axis for axis in (0, 3) if last.shape[axis] == 1))
    return value, slopes
