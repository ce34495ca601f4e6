"""From a model's name, file or circuit, and its parameters, to what the compiled module runs."""

import os
from collections.abc import Mapping
from typing import Any

from . import _core
from ._arguments import Params, Path, apply
from ._circuit import Circuit
from ._core import InputError

AnyModel = Path | Circuit


def config(model: AnyModel, preset: str | None, params: Params, more: Mapping[str, Any]) -> _core.Config:
    if isinstance(model, Circuit):
        if preset is not None:
            raise InputError("a circuit has no presets")
        chosen = _core.Config.of_circuit(model._circuit)
    else:
        # A path object names a file even if it is spelt like a built-in model.
        chosen = _core.Config(os.path.abspath(model) if isinstance(model, os.PathLike) else model, preset or "")
    chosen.parameters = apply(chosen.parameters, params, more)
    return chosen
