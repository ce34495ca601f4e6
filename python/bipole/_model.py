"""A model that is stepped by hand."""

import copy
import os
import warnings
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import (
    Backend,
    Floats,
    Params,
    apply,
    as_frames,
    as_inputs,
    as_names,
    as_picture,
    as_text,
    flattened,
    is_mask,
    resources,
    whole,
)
from ._circuit import Circuit
from ._config import AnyModel, config
from ._core import InputError
from ._fork import Turns


@dataclass(frozen=True)
class Output:
    """Something that can be read from a model. `spacing` is in input pixels a cell, and 0 if it is not a map.

    `origin` is x and y of the first cell's middle, where the first pixel's are 0. `unit` is as in "deg/s", or empty.
    """

    axes: tuple[str, ...]
    shape: tuple[int, ...]
    spacing: float
    origin: tuple[float, float] = (0.0, 0.0)
    unit: str = ""


def presets() -> dict[str, list[str]]:
    """The presets of each model, the default first."""
    return {model: _core.preset_names(model) for model in _core.model_names()}


def params(model: AnyModel, preset: str | None = None) -> dict[str, Any]:
    """Every parameter of a model with its value. The command `bipole params` adds their meanings."""
    values = config(model, preset, None, {}).parameters.to_dict()
    # Every kernel has such an entry, which only a fit fills.
    return {key: value for key, value in values.items() if not ("taps." in key and value in ([], ()))}


class Model:
    """A built-in model, a model file or a `Circuit`, for frames of `shape` = (height, width).

    `params` is a dict or a TOML file, and further keywords are parameters too. `threads` = 0 takes every core;
    `max_memory` is in bytes, and `device` picks a GPU.
    With `batch` = N, that many trials advance together: frames are N × H × W, and what is read has a leading axis of N.
    `save` makes outputs of further names in the equations.
    All memory is taken here. Calls release the GIL, and those on one model take turns. A pickle holds the activity too.
    """

    def __init__(
        self,
        model: AnyModel,
        shape: tuple[int, int],
        *,
        preset: str | None = None,
        params: Params = None,
        backend: Backend = "auto",
        threads: int = 0,
        max_memory: float = 0,
        device: int | None = None,
        batch: Any = None,
        save: Sequence[str] = (),
        **more: Any,
    ) -> None:
        if not hasattr(shape, "__len__") or len(shape) != 2:
            raise InputError(f"shape must be (height, width), not {shape!r}")
        height, width = (whole("each side of shape", side, 1) for side in shape)
        # A model's own parameter of that name keeps its keyword.
        if batch is not None and "batch" in config(model, preset, None, {}).parameters.to_dict():
            more["batch"], batch = batch, None
        plan = config(model, preset, params, more).with_outputs(as_names(save))
        for warning in plan.warnings:
            warnings.warn(warning, stacklevel=2)
        self._takes_one_image = plan.takes_one_image
        self._shown: Any = None
        self._is_batch = batch is not None
        count = whole("batch", batch, 1) if self._is_batch else 1
        where = resources(backend, threads, max_memory, device)
        self._simulation = _core.Simulation(plan, height, width, count, where)
        self._lock = Turns()
        self._brightest = 0
        self._checksums = plan.checksums
        self._arguments: dict[str, Any] = {
            "model": copy.copy(model)
            if isinstance(model, Circuit)
            else os.path.abspath(model)
            if plan.checksums
            else model,
            "shape": (height, width),
            "preset": preset,
            "backend": backend,
            "threads": threads,
            "max_memory": max_memory,
            "device": device,
            "batch": batch,
        }

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = {
                name: value for name, value in vars(self).items() if name not in ("_simulation", "_lock", "_shown")
            }
            return state | {
                "_arguments": self._arguments | {"save": [output.name for output in self._simulation.outputs()]},
                "params": self._simulation.parameters().to_dict(),
                "own_values": self._simulation.own_values(),
                "snapshot": self._simulation.snapshot(),
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        Model.__init__(self, **state["_arguments"], params=state.pop("params"))
        if self._checksums != state["_checksums"]:
            raise InputError(f"{state['_arguments']['model']}, or a file that it names, has changed since the pickle")
        self.set(state.pop("own_values"))
        self._simulation.restore(*state.pop("snapshot"))
        vars(self).update(state)

    def _in_range(self, frame: Any) -> Any:
        """One frame of whole numbers is judged by the brightest so far, since a film may fade."""
        if not isinstance(frame, np.ndarray) or frame.dtype.kind not in "iu" or frame.size == 0:
            return frame
        fourteen_bits, earlier = 2**14, self._brightest
        if earlier <= 1:
            self._brightest = int(frame.max())
        if earlier <= 1 < self._brightest < fourteen_bits and frame.dtype.str[1:] == "u2":
            warnings.warn(
                f"the frame is nearly black: its brightest value is {self._brightest} of 65535, and the models need "
                "the whole range; if it holds fewer bits, divide it by the value of white",
                stacklevel=3,
            )
        return frame.astype(bool) if self._brightest <= 1 and is_mask(frame) else frame

    def __repr__(self) -> str:
        return f"<bipole.Model on {self.backend}, with {', '.join(self.outputs)}>"

    def step(self, frame: ArrayLike | Mapping[str, ArrayLike]) -> bool:
        """Shows the next frame and runs one loop. False while there is no result, as after motion's first frame.

        A model with [inputs] takes a dict. If its time is in ms, the frame before first stays on for its whole time.
        """
        with self._lock:
            self._shown = frame
            if isinstance(frame, Mapping) or not self._takes_one_image:
                return self._simulation.step_with_inputs(self._each_trial(as_inputs(frame)))
            pixels = self._in_range(as_frames(frame, "the frame", self._simulation.gpu))
            return self._simulation.step(pixels, self._is_batch)

    def _each_trial(self, inputs: dict[str, Any]) -> list[dict[str, Any]]:
        if not self._is_batch:
            return [inputs]
        count = self._arguments["batch"]
        for name, values in inputs.items():
            if not isinstance(values, np.ndarray) or values.ndim < 3 or len(values) != count:
                raise InputError(f"a batch takes an array with {count} entries for the input {name!r}")
        return [{name: values[trial] for name, values in inputs.items()} for trial in range(count)]

    def iterate(self, loops: int = 1) -> None:
        """Runs further loops on the input that was shown last."""
        with self._lock:
            self._simulation.iterate(whole("loops", loops))

    def reset(self, first_trial: int | None = None) -> None:
        """Forgets every frame and all activity. Parameters and the attention map stay.

        A trial's number selects its noise. They start at 0, and go on to the next unused numbers if a frame has been
        shown. `first_trial` numbers them from there on instead, which repeats a trial.
        """
        with self._lock:
            if first_trial is None:
                self._simulation.begin_next_trials()
            else:
                self._simulation.number_trials(whole("first_trial", first_trial))
                self._simulation.reset()

    def read(self, name: str) -> Floats:
        """A copy of an output, of any name in the equations, or of a kernel. Raises RuntimeError after a divergence.

        A name that is no output is kept from its first read on. For that read the run is repeated, if it has had
        under 16 MB of frames and no change; otherwise read it after the next step, or name it in `save`.
        """
        with self._lock:
            return self._simulation.read(name, False, self._is_batch)

    def tensor(self, name: str) -> Any:
        """As `read`, but the copy stays on the device, for `torch.from_dlpack` or `cupy.from_dlpack`."""
        with self._lock:
            return self._simulation.read(name, True, self._is_batch)

    def set(self, params: Params = None, **more: Any) -> None:
        """Changes parameters and keeps the activity. `link.SOURCE_to_TARGET` scales one feedback link.

        In a batch of N, a gain, a weight or a time constant takes N values too, one for each trial.
        """
        file, given = (None, params) if isinstance(params, Mapping) else (params, {})
        values = dict(flattened(given)) | dict(flattened(more))
        with self._lock:
            present = self._simulation.parameters()
            each = self._take_trial_values(values, present)
            keywords = {key: values.pop(key) for key in more if key in values}
            common = apply(apply(present, file, {}) if file is not None else present, values, keywords)
            self._simulation.change(common, each)

    def _take_trial_values(self, values: dict[str, Any], present: _core.Parameters) -> dict[str, list[str]]:
        """Removes the values that have one axis more than their parameters."""
        each = {}
        for key, value in list(values.items()) if self._is_batch else []:
            items = (
                list(value) if np.iterable(value) and isinstance(value, Sized) and not isinstance(value, str) else []
            )
            if items and (np.iterable(items[0]) or not isinstance(present.to_dict().get(key), list)):
                each[key] = [as_text(one) for one in values.pop(key)]
        return each

    def attend(self, attention: ArrayLike | None) -> None:
        """Injects an attention map of the frame's shape, with values in [0, 1]. None ends it.

        A batch takes one map for all trials, or one for each.
        """
        with self._lock:
            if attention is None:
                self._simulation.end_attention()
            else:
                maps = as_picture(attention, "the attention map")
                self._simulation.attend(maps, self._is_batch and maps.ndim > 2)

    def watch(
        self,
        *names: str,
        sliders: Sequence[str] | Mapping[str, tuple[float, float]] = (),
        frames: Any = None,
        loops: int = 5,
    ) -> Any:
        """A notebook's widget that shows these names live (by default the outputs), with sliders for parameters.

        `sliders` lists them, or gives each its range. `frames` is a clip that is shown round and round; by default
        the last frame stays on. Its play button draws a picture after every few `loops`.
        It needs the package ipywidgets.
        """
        from ._watch import Watcher

        return Watcher(self, list(names), sliders, frames, whole("loops", loops, 1)).widget

    @property
    def params(self) -> dict[str, Any]:
        """A copy of every parameter, with a list of values where the trials have their own; `set` changes them."""
        with self._lock:
            return self._simulation.parameters().to_dict() | self._simulation.own_values()

    @property
    def outputs(self) -> dict[str, Output]:
        """What can be read."""
        with self._lock:
            outputs = self._simulation.outputs()
        return {o.name: Output(tuple(o.axes), tuple(o.shape), o.spacing, o.origin, o.unit) for o in outputs}

    @property
    def backend(self) -> str:
        """Where it runs: cpu or cuda."""
        return self._simulation.backend()

    @property
    def device(self) -> str:
        """The GPU's name, or the CPU's instruction set and threads."""
        return self._simulation.device()
