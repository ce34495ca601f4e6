import numpy as np
import pytest
import torch
from model_files import noise
from test_gradient import LOOPS, file_of

import bipole


@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_a_layer_has_the_gradients_of_the_function(tmp_path, device):
    if device == "cuda" and not torch.cuda.is_available():
        pytest.skip("PyTorch has no GPU")
    model = file_of(tmp_path, ["a"], loop="a = tanh(input * gain + correlate(a, wide))", head="loops = 4")
    layer = bipole.torch.Module(model, free=["gain", "wide"]).to(device)
    images = torch.tensor(noise(3, 1, 20, 24), device=device, requires_grad=True)
    # Two calls before one pass backwards.
    ((layer(images[:2]) ** 2).sum() + (layer(images[2, 0]) ** 2).sum()).backward()
    wanted = [
        bipole.gradient(model, image, loss="sum(a^2, over=space)", free=["gain", "wide", "input"])[1]
        for image in noise(3, 20, 24)
    ]
    for name in "gain", "wide":
        assert layer[name].grad.cpu().numpy() == pytest.approx(sum(each[name] for each in wanted), rel=1e-3, abs=1e-3)
    assert images.grad.cpu().numpy()[:, 0] == pytest.approx(np.array([each["input"] for each in wanted]), abs=1e-4)


def test_an_optimiser_moves_the_parameters(tmp_path):
    model = file_of(tmp_path, ["a"], **LOOPS["euler"])
    target = torch.tensor(bipole.run(model, noise(16, 16), params={"gain": 1.0, "sigma": 2.0}).areas["a"])
    layer = bipole.torch.Module(model, free=["gain", "sigma"])
    optimiser = torch.optim.LBFGS(layer.parameters(), line_search_fn="strong_wolfe", max_iter=50)

    def loss():
        optimiser.zero_grad()
        value = ((layer(torch.tensor(noise(16, 16))) - target) ** 2).sum()
        value.backward()
        return value

    optimiser.step(loss)
    assert layer.params() == pytest.approx({"gain": 1.0, "sigma": 2.0}, rel=0.02)
