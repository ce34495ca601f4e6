"""A model on a whole input, as `bipole run` does it."""

import math
import os
import warnings
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import (
    Backend,
    Floats,
    Params,
    Path,
    as_array,
    as_formulas,
    as_frames,
    as_inputs,
    as_names,
    as_picture,
    resources,
    whole,
)
from ._config import AnyModel, config
from ._core import InputError
from ._fork import InOneProcess
from ._notebook import Progress, html_image, html_svg, html_table, html_text, is_interactive
from ._table import table_of

Clip = Path | Sequence[Path] | ArrayLike
Source = Clip | Mapping[str, Clip]
Formulas = Mapping[str, str] | None
Reading = Mapping[str, Any] | None


@dataclass(frozen=True)
class Result:
    """What a model gave.

    `flow` is forward, in input pixels a frame, with (u, v) last: from `run` it is (T - 1) × H × W × 2, and from
    `stream` H × W × 2. `areas` holds the other outputs after the last loop. `index` is the number of that loop's frame
    (the earlier one of a pair) or, in figure-ground, its step. Only figure-ground's `run` has a `choice` and a time.
    `time` is that frame's in a video, in seconds from its first frame. `recorded` has the rows of `record`: from
    `stream`, those since the last result.
    """

    index: int
    flow: Any = field(repr=False)
    areas: dict[str, Any] = field(repr=False)
    params: dict[str, Any] = field(repr=False)
    backend: str
    choice: str | None = None
    reaction_time_ms: float | None = None
    time: float | None = None
    recorded: Any = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_deferred_preview"}

    def _repr_html_(self) -> str:
        outputs = self.areas if self.flow is None else {"flow": self.flow, **self.areas}
        page = ""
        deferred_preview = vars(self).get("_deferred_preview")
        arrays = {name: values for name, values in outputs.items() if isinstance(values, np.ndarray)}
        if deferred_preview is not None and arrays:
            if self.flow is not None and "flow" in arrays:
                arrays["flow"] = self.flow.reshape(-1, *self.flow.shape[-3:])[-1]
            drawn = {name: np.ascontiguousarray(arrays[name]) for name in deferred_preview.needs(list(arrays))}
            page += html_image("png", deferred_preview.draw(self.index, drawn), "The input beside the model's activity")
        if self.recorded is not None:
            page += "".join(html_svg(plot, "What was recorded") for plot in getattr(self.recorded, "_plots", ()))
        if self.choice is not None:
            after = "" if self.reaction_time_ms is None else f", after {self.reaction_time_ms:.0f} ms"
            page += html_text(f"Choice: {self.choice}{after}")
        shapes = [(name, " × ".join(map(str, getattr(values, "shape", ())))) for name, values in outputs.items()]
        return page + html_table(["output", "shape"], shapes)


def read_options(reading: Reading, colour: bool, max_memory: float = 0) -> _core.ReadOptions:
    options = _core.ReadOptions()
    options.colour = colour
    options.chroma = is_interactive()
    options.max_memory = int(max_memory)
    known = "track", "bits", "pixel_aspect", "axes", "pattern", "ground", "channel", "slice", "join"
    for key, value in (reading or {}).items():
        if key not in known:
            raise InputError(f"unknown key {key!r} in reading; choose from {', '.join(known)}")
        try:
            setattr(options, key, ",".join(map(str, np.ravel(value))) if key == "ground" else value)
        except TypeError:
            raise InputError(f"reading[{key!r}] cannot be {value!r}") from None
    return options


def open_source(source: Any, options: _core.ReadOptions, where: _core.Resources | None = None) -> _core.Source:
    paths = source if isinstance(source, list | tuple) else [source]
    if all(isinstance(path, str | os.PathLike) for path in paths):
        return _core.Source(paths, options)
    shape = getattr(source, "shape", ())
    colours = options.axes.upper().find("C")
    may_have_alpha = len(shape) > max(2, colours) and shape[colours] in (2, 4)
    if where is None or options.bits or options.pixel_aspect or may_have_alpha:
        array: Any = as_array(source, "the input")
    else:
        array = as_frames(source, "the input", lambda: _core.gpu_for(where))
    if isinstance(array, np.ndarray) and not options.bits:
        array = as_picture(array, "the input")
    return _core.Source.of_array(array, options)


def open_inputs(plan: _core.Config, source: Any, options: _core.ReadOptions, where: _core.Resources) -> _core.Source:
    if plan.takes_one_image and not isinstance(source, Mapping):
        return open_source(source, options, where)
    return _core.Source(plan, as_inputs(source), options)


def pass_on_warnings(source: _core.Source) -> None:
    for text in source.take_warnings():
        warnings.warn(text.decode(errors="replace"), stacklevel=4)


def frames(source: Clip, *, reading: Reading = None, colour: bool = False) -> Iterator[Floats]:
    """The frames of a video, of images or of an array, one at a time, as the models see them.

    They are grey and H × W or, with `colour`, H × W × 3.
    """
    opened = open_source(source, read_options(reading, bool(colour)))
    owner = InOneProcess(opened)

    def each() -> Iterator[Floats]:
        owner.check()
        while (frame := opened.read()) is not None:
            pass_on_warnings(opened)
            yield np.moveaxis(frame, 0, -1) if colour else frame
            owner.check()
        pass_on_warnings(opened)

    return each()


class Playback:
    """A model that has been wired for an input. Without names in `save`, it reads every output."""

    def __init__(
        self,
        plan: _core.Config,
        source: _core.Source,
        span: Any,
        save: Sequence[str],
        where: _core.Resources,
        keep: bool,
        record: Formulas,
        every: int | None,
    ) -> None:
        if span is not None and (not isinstance(span, tuple | list) or len(span) != 2):
            raise InputError(f"span must be (first, end), not {span!r}")
        first, end = span or (0, None)
        first = whole("the first frame", first)
        end = 2**62 if end is None else whole("the end of span", end, first + 1)
        names, formulas = as_names(save), as_formulas(record)
        self.labels = [formula.partition("=")[0].strip() for formula in formulas]
        self.keeps = keep
        loops = 0 if every is None else whole("every", every, 1)
        self.source = source
        self.progress = Progress("bipole.run")
        # Whoever takes results one by one sees the progress, and may print between them.
        self.progress.is_wanted &= keep
        try:
            self.core = _core.Playback(plan, self.source, first, end, self.progress, names, formulas, loops)
            self.owner = InOneProcess(self.core)
            if is_interactive():
                self.core.keep_thumbnails()
            self.simulation = self.core.start(where, names, keep and (not names or "flow" in names))
        finally:
            pass_on_warnings(self.source)
        self.names = names or [output.name for output in self.simulation.outputs() if "." not in output.name]
        flows = (output.name for output in self.simulation.outputs() if output.is_flow and output.name in self.names)
        self.flow_name = next(flows, None)
        self.params = plan.parameters.to_dict()

    def __iter__(self) -> Iterator[int]:
        self.owner.check()
        while (index := self.core.advance()) is not None:
            pass_on_warnings(self.source)
            yield index
            self.owner.check()
        pass_on_warnings(self.source)

    def flow(self, dlpack: bool = False) -> Any:
        return self.simulation.read(self.flow_name, dlpack, False) if self.flow_name else None

    def recorded(self) -> Any:
        if not self.labels:
            return None
        rows = np.frombuffer(self.core.take_rows()).reshape(-1, 3 + len(self.labels))
        columns = {"frame": rows[:, 0].astype(int), "loop": rows[:, 1].astype(int), "time_ms": rows[:, 2]}
        return table_of(columns | dict(zip(self.labels, rows.T[3:])), (self.core.plot(),) if self.keeps else ())

    def result(self, index: int, flow: Any, dlpack: bool, **decision: Any) -> Result:
        areas = {name: self.simulation.read(name, dlpack, False) for name in self.names if name != self.flow_name}
        time = self.core.time() if math.isfinite(self.core.time()) else None
        result = Result(
            index,
            flow,
            areas,
            dict(self.params),
            self.simulation.backend(),
            time=time,
            recorded=self.recorded(),
            **decision,
        )
        if (deferred_preview := self.core.deferred_preview()) is not None:
            vars(result)["_deferred_preview"] = deferred_preview
        return result


def stream(
    model: AnyModel,
    source: Source,
    *,
    preset: str | None = None,
    params: Params = None,
    save: Sequence[str] = (),
    span: tuple[int, int | None] | None = None,
    reading: Reading = None,
    dlpack: bool = False,
    backend: Backend = "auto",
    threads: int = 0,
    max_memory: float = 0,
    device: int | None = None,
    record: Formulas = None,
    every: int | None = None,
    **more: Any,
) -> Iterator[Result]:
    """As `run`, but it yields each frame's result, so a long clip needs no more memory than a short one.

    Without `save` it reads only the model's main results. With `dlpack`, the flow too stays on the device.
    With `every` = N there is a result after each Nth loop, so one image gives a film.
    """
    plan, where = config(model, preset, params, more), resources(backend, threads, max_memory, device)
    opened = open_inputs(plan, source, read_options(reading, plan.colour, max_memory), where)
    playback = Playback(plan, opened, span, save or plan.results, where, False, record, every)
    return (playback.result(index, playback.flow(dlpack), dlpack) for index in playback)


def run(
    model: AnyModel,
    source: Source,
    *,
    preset: str | None = None,
    params: Params = None,
    save: Sequence[str] = (),
    span: tuple[int, int | None] | None = None,
    reading: Reading = None,
    dlpack: bool = False,
    backend: Backend = "auto",
    threads: int = 0,
    max_memory: float = 0,
    device: int | None = None,
    record: Formulas = None,
    **more: Any,
) -> Result:
    """Runs a model on a video, a folder, a list of images or an array, with the numbers of `bipole run`.

    `model` is a name, the path of a model file, or a `Circuit`.
    An array is H × W or T × H × W, optionally with colours last, and may have any strides. A model with
    [inputs] takes a dict of sources.
    `params` is a dict or a TOML file; further keywords, such as `iterations`, `feedback` or `attend`, are parameters
    too. `save` names what to read: outputs (by default all), any name in the equations, or kernels.
    `record` = {label: formula} takes one number after every loop. `span` = (A, B) takes frames A to B - 1.
    With `dlpack` the areas stay on the device, for `torch.from_dlpack` or `cupy.from_dlpack`.
    `max_memory` is in bytes.
    `reading` settles an input that can be read in two ways, with the command's options as its keys: `track`, `bits`,
    `pixel_aspect`, `axes`, `pattern`, `ground`, `channel`, `slice` and `join`.
    """
    plan, where = config(model, preset, params, more), resources(backend, threads, max_memory, device)
    opened = open_inputs(plan, source, read_options(reading, plan.colour, max_memory), where)
    playback = Playback(plan, opened, span, save, where, True, record, None)
    flows: deque[Any] = deque()
    last = 0
    with playback.progress:
        for index in playback:
            last = index
            if playback.flow_name:
                flows.append(playback.flow())
    # Each frame is freed as it is copied, so the flow is never held twice.
    flow: Any = np.empty((len(flows), *flows[0].shape), np.float32) if flows else None
    for t in range(len(flows)):
        flow[t] = flows.popleft()
    if not _core.has_trial_files(playback.simulation):
        return playback.result(last, flow, dlpack)
    decision = _core.read_decision(playback.simulation)
    time = None if decision.choice == "none" else decision.time_ms
    return playback.result(last, flow, dlpack, choice=decision.choice, reaction_time_ms=time)
