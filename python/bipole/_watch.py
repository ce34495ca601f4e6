"""A model that runs live in a notebook. The browser's timer asks for each picture, so no thread is needed."""

import base64
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ._arguments import as_names
from ._core import InputError
from ._notebook import html_text

if TYPE_CHECKING:
    from ._model import Model

try:
    import ipywidgets
except ImportError:
    raise ImportError("Model.watch needs ipywidgets: pip install 'bipole[notebook]'") from None


def slider_for(key: str, value: Any, ends: tuple[float, float], wanted: tuple[float, float] | None) -> Any:
    """Without a range of its own, a number runs up to four times its value, within the parameter's limits."""
    style = {"description_width": "initial"}
    if isinstance(value, bool):
        return ipywidgets.Checkbox(value, description=key, style=style)
    if not isinstance(value, int | float):
        raise InputError(f"a slider takes a number, and {key!r} is not one")
    reach = 4 * abs(value) or 1
    low, high = wanted or (max(ends[0], -reach if value < 0 else 0), min(ends[1], reach))
    low, high = min(low, value), max(high, value)
    if isinstance(value, int):
        return ipywidgets.IntSlider(value, min=int(low), max=int(high), description=key, style=style)
    step = (high - low) / 200
    return ipywidgets.FloatSlider(
        value, min=low, max=high, step=step, description=key, readout_format=".4g", style=style
    )


class Watcher:
    MS_APART = 100

    def __init__(
        self,
        model: "Model",
        names: list[str],
        sliders: Sequence[str] | Mapping[str, tuple[float, float]],
        frames: Any,
        loops: int,
    ) -> None:
        if model._is_batch:
            raise InputError("watch takes a model without `batch`")
        if frames is None and model._shown is None:
            raise InputError("watch needs something to show: call `step` first, or give `frames`")
        self.model, self.loops = model, loops
        self.names = names or list(model.outputs)
        is_a_clip = frames is not None and not isinstance(frames, Mapping) and getattr(frames, "ndim", 3) > 2
        self.frames = list(frames) if is_a_clip else [model._shown if frames is None else frames]
        self.shown = self.done = 0
        self.is_stale = True
        self.picture = ipywidgets.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
        self.status = ipywidgets.HTML()
        self.timer = ipywidgets.Play(max=2**30, interval=self.MS_APART, show_repeat=False)
        self.timer.observe(lambda _: self.attempt(self.advance), "value")
        again = ipywidgets.Button(description="From rest")
        again.on_click(lambda _: self.attempt(self.reset))
        ranges: Mapping[str, tuple[float, float] | None]
        ranges = sliders if isinstance(sliders, Mapping) else dict.fromkeys(as_names(sliders))
        controls = [self.control(key, wanted) for key, wanted in ranges.items()]
        self.widget = ipywidgets.VBox([self.picture, ipywidgets.HBox([self.timer, again, self.status]), *controls])
        for name in self.names:
            model._simulation.keep(name)
        self.advance()

    def control(self, key: str, wanted: tuple[float, float] | None) -> Any:
        ends = self.model._simulation.parameters().range(key)
        slider = slider_for(key, self.model.params[key], ends, wanted)
        slider.observe(lambda change: self.attempt(lambda: self.change(key, change["new"])), "value")
        return slider

    def attempt(self, work: Callable[[], None]) -> None:
        """A notebook does not show what a callback raises."""
        try:
            work()
        except (InputError, RuntimeError) as error:
            self.timer.playing = False
            self.status.value = html_text(str(error))

    def change(self, key: str, value: Any) -> None:
        self.model.set({key: value})
        self.is_stale = True  # the equations of `frame` may read it
        self.advance()

    def reset(self) -> None:
        self.model.reset()
        self.shown = self.done = 0
        self.is_stale = True
        self.advance()

    def advance(self) -> None:
        left = self.loops
        while self.is_stale or (len(self.frames) > 1 and left == self.loops):
            self.is_stale = not self.model.step(self.frames[self.shown % len(self.frames)])
            self.shown += 1
            left = self.loops - 1
        self.model.iterate(left)
        self.done += self.loops
        with self.model._lock:
            drawn = self.model._simulation.picture(self.names, (self.shown - 1) % len(self.frames))
        self.picture.value = base64.b64decode(drawn)
        self.status.value = html_text(f"loop {self.done}")
