"""Recurrent visual cortex on a GPU or the CPU.

>>> import bipole
>>> result = bipole.run("motion", bipole.stimulus("scene").frames)
>>> result.flow.shape
(11, 360, 640, 2)

x points right and y down. Images are grey or RGB, in [0, 1]; `uint8` and `uint16` span their range.
"""

import importlib
from types import ModuleType

from ._libraries import load_core

__version__: str = load_core().version()

from ._circuit import Circuit, correlate, gaussian  # noqa: E402
from ._core import InputError, Layer  # noqa: E402
from ._fit import Fit, fit  # noqa: E402
from ._gradient import gradient  # noqa: E402
from ._model import Model, Output, params, presets  # noqa: E402
from ._run import Result, frames, run, stream  # noqa: E402
from ._stimulus import Stimulus, stimulus  # noqa: E402
from ._trials import trials  # noqa: E402
from ._tune import tune  # noqa: E402

del load_core

__all__ = [
    "Circuit",
    "Fit",
    "InputError",
    "Layer",
    "Model",
    "Output",
    "Result",
    "Stimulus",
    "correlate",
    "fit",
    "frames",
    "gaussian",
    "gradient",
    "params",
    "presets",
    "run",
    "stimulus",
    "stream",
    "trials",
    "tune",
]


def __getattr__(name: str) -> ModuleType:
    """PyTorch is optional and slow to import, so `bipole.torch` waits for its first use."""
    if name != "torch":
        raise AttributeError(f"module 'bipole' has no attribute {name!r}")
    return importlib.import_module("bipole.torch")
