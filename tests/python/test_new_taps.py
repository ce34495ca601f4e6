"""A wiring that is given new taps has the results of one that was made with them."""

import numpy as np
import pytest
import torch
from model_files import model_text, noise

import bipole

TABLES = """
[axes]
c = { size = 3 }
d = { size = 4 }
many = { size = 12 }
more = { size = 12 }
[kernels]
small = { radius = 1, value = "exp(-x^2 - y^2) * (1 + c)" }
zeros = { radius = 1, value = "0 * c * d" }
large = { radius = 6, value = "exp(-(x^2 + y^2) / 9) / 20" }
dense = { radius = 2, value = "0 * many * more" }
table = { value = "0 * c + d" }
derived = { radius = 1, value = "sum(table, over=d) * (1 + x)" }
"""
USES = [
    ("small", "correlate(a, small)"),
    ("small", "correlate(tanh(correlate(a, small, border='wrap')), small, border='mirror')"),
    ("small", "small"),
    ("zeros", "correlate(a, zeros, over=c)"),
    ("large", "correlate(a, large)"),
    ("dense", "correlate(sin(input + many), dense, over=many)"),
    ("table", "mix(a, table, over=c)"),
    ("table", "mix(tanh(mix(a, 2 * table, over=c)), table, over=d)"),
    ("table", "correlate(a, derived)"),
]


@pytest.mark.parametrize("name, formula", USES)
def test_each_use_of_a_kernel(tmp_path, name, formula):
    model = tmp_path / "model.toml"
    outputs = {"b": formula, "own": "correlate(a, small) * sum(table, over=d)"}
    model.write_text(model_text(outputs, frame="a = sin(3 * input + c)", tables=TABLES))
    image, random = noise(20, 24), np.random.default_rng(0)
    layer = bipole.torch.Module(model, free=[name])
    for _ in range(3):
        fresh = bipole.torch.Module(model, free=[name], params=layer.params())
        for each in layer, fresh:
            each.zero_grad()
            found = each(torch.tensor(image))
            (found["b"].square().sum() + found["own"].sum()).backward()
            wanted = bipole.run(model, image, params=layer.params()).areas["b"]
            assert found["b"].detach().numpy() == pytest.approx(wanted, rel=1e-3, abs=1e-4)
        assert layer[name].grad.numpy() == pytest.approx(fresh[name].grad.numpy(), rel=1e-3, abs=1e-2)
        with torch.no_grad():
            layer[name].add_(torch.tensor(random.normal(0, 0.1, layer[name].shape)))
