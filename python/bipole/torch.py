"""A model as a layer of PyTorch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from . import _core
from ._arguments import Backend, Params, as_names, resources
from ._config import AnyModel, config
from ._core import InputError


def dense(tensor: Any) -> Any:
    return np.ascontiguousarray(tensor.detach().cpu().numpy(), np.float32)


class Run(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(call: Any, layer: "Module", clip: Any, *values: Any) -> tuple[Any, ...]:
        call.layer, call.frames, call.first_trial = layer, dense(clip), layer.first_trial
        call.run = layer._run_for(call.frames.shape, call.needs_input_grad[1])
        call.values = {name: value.flatten().tolist() for name, value in zip(layer.free, values, strict=True)}
        call.like = [(each.device, each.dtype) for each in (clip, *values)]
        outputs = call.run.forward(call.frames, call.values, call.first_trial, any(call.needs_input_grad))
        call.names = layer._names = list(outputs)
        call.token = layer._last_call = object()
        return tuple(torch.from_numpy(output).to(clip.device, clip.dtype) for output in outputs.values())

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[misc]
    def backward(call: Any, *slopes: Any) -> tuple[Any, ...]:
        # The stored states are those of the last call, and going backwards uses them up.
        if call.layer._last_call is not call.token:
            call.run.forward(call.frames, call.values, call.first_trial, True)
        call.layer._last_call = None
        by_outputs = {
            name: dense(slope.movedim(-1, 1) if call.run.is_flow(name) else slope)
            for name, slope in zip(call.names, slopes, strict=True)
        }
        found = call.run.backward(call.frames, by_outputs)
        wanted = zip(["input", *call.values], call.like, strict=True)
        return None, *(torch.as_tensor(found[name]).to(*like) if name in found else None for name, like in wanted)


class Module(torch.nn.Module):  # type: ignore[misc]
    """A whole run of a model from rest, with a gradient to its input and to the parameters and kernels in `free`.

    It takes H × W, B × H × W, B × C × H × W or, for clips, B × T × C × H × W. C counts the colours, or the planes of
    all inputs. It returns the one name in `outputs` as a tensor, or several as a dict; by default, all the model's.
    `layer[name]` is a free name's `torch.nn.Parameter`, and `params()` gives them all for `bipole.run`.
    `first_trial` selects the noise. The other arguments are those of `bipole.run`.
    """

    def __init__(
        self,
        model: AnyModel,
        free: Sequence[str] = (),
        outputs: Sequence[str] = (),
        *,
        preset: str | None = None,
        params: Params = None,
        backend: Backend = "auto",
        threads: int = 0,
        max_memory: float = 0,
        device: int | None = None,
        **more: Any,
    ) -> None:
        super().__init__()
        self.free, self.outputs = [name for name in as_names(free) if name != "input"], as_names(outputs)
        self.first_trial = 0
        self._config = config(model, preset, params, more)
        self._resources = resources(backend, threads, max_memory, device)
        self._runs: dict[tuple[Any, ...], _core.DifferentiableRun] = {}
        self._names: list[str] = []
        self._last_call: object = None
        self._keys = {name: _core.parameter_for(self._config.parameters, name) for name in self.free}
        for name in self.free:
            numbers = _core.numbers_of(self._config, name, self.outputs, self._resources)
            self.register_parameter(name.replace(".", "__") + "_", torch.nn.Parameter(torch.tensor(numbers)))

    def __getitem__(self, name: str) -> Any:
        return self.get_parameter(name.replace(".", "__") + "_")

    def params(self) -> dict[str, Any]:
        return {
            key: self[name].flatten().tolist() if self[name].ndim else self[name].item()
            for name, key in self._keys.items()
        }

    def _run_for(self, shape: tuple[int, ...], with_input: bool) -> _core.DifferentiableRun:
        free = self.free + ["input"] * (with_input or not self.free)
        key = (*shape, *free)
        if key not in self._runs:
            self._runs = dict(list(self._runs.items())[-1:])
            self._runs[key] = _core.DifferentiableRun(self._config, free, self.outputs, list(shape), self._resources)
        return self._runs[key]

    def forward(self, images: Any) -> Any:
        if not 2 <= images.ndim <= 5 or not images.is_floating_point():
            raise InputError(f"a layer takes floats with 2 to 5 axes, not {images.dtype} of {tuple(images.shape)}")
        clips = images.reshape(
            images.shape[0] if images.ndim > 2 else 1, *(1, 1, *images.shape[1:-2])[-2:], *images.shape[-2:]
        )
        results = Run.apply(self, clips.transpose(0, 1), *(self[name] for name in self.free))
        named = {
            name: result[0] if images.ndim == 2 else result for name, result in zip(self._names, results, strict=True)
        }
        return named if len(named) > 1 else named[self._names[0]]
