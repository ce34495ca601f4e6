"""The built-in displays."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _core
from ._arguments import Floats, Params, apply
from ._core import InputError


@dataclass(frozen=True)
class Stimulus:
    """T × H × W `frames`; the true `flow` between them, where there is one; and `regions`, where it has parts."""

    frames: Floats = field(repr=False)
    flow: Floats | None = field(repr=False)
    regions: Floats | None = field(repr=False)
    params: dict[str, Any]


def stack(draw: Callable[[int], Any], count: int) -> Any:
    first = draw(0) if count > 0 else None
    if first is None:
        return None
    if count * first.nbytes > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise InputError(f"{count} frames of this size do not fit the machine's memory")
    array = np.empty((count, *first.shape), np.float32)
    for t in range(count):
        array[t] = draw(t) if t > 0 else first
    return array


def stimulus(kind: str, params: Params = None, **more: Any) -> Stimulus:
    """One of the displays of `bipole stimulus`, before it is rounded to 8 bits. Keywords are its parameters."""
    parameters = apply(_core.stimulus_parameters(kind), params, more)
    made = _core.Stimulus(kind, parameters)
    return Stimulus(
        stack(made.frame, made.frames), stack(made.flow, made.frames - 1), made.regions(), parameters.to_dict()
    )
