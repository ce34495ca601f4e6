"""What the compiler makes of a file's structure must give the file's own numbers."""

import numpy as np
import pytest
from model_files import AXES, MODES, SPEED, assert_close, blur, correlate, noise, results

SIX = "[axes]\ngroup = { size = 2 }\nsource = { size = 6 }\ntarget = { size = 6 }\n"
Y, X = np.mgrid[-5:6, -5:6]
SOURCE, TARGET = np.arange(6.0).reshape(6, 1, 1), np.arange(6.0).reshape(6, 1, 1, 1)
# Each is read by both languages.
KERNELS = {
    "full": "sin(x * source + y * y * target + 1)",
    "symmetric": "cos(x * source + y * target)",
    "low_rank": "cos(source - target) * sin(x + y * y) + source * exp(-x * x)",
    "sparse": "(source == target + 1) * cos(x + y * source)",
}


def kernel_of(name):
    names = {"x": X, "y": Y, "source": SOURCE, "target": TARGET, "sin": np.sin, "cos": np.cos, "exp": np.exp}
    return np.broadcast_to(eval(KERNELS[name], names), (6, 6, 11, 11))


@pytest.mark.parametrize(
    "border, size", [*((border, (13, 19)) for border in MODES), ("wrap", (12, 20)), ("zero", (3, 2))]
)
def test_sums_of_correlations(each_backend, border, size):
    image = noise(*size)
    a = np.sin(image * (SOURCE + 1) + np.arange(2).reshape(2, 1, 1, 1))
    tables = SIX + "".join(f'[kernels.k_{name}]\nradius = 5\nvalue = "{value}"\n' for name, value in KERNELS.items())
    outputs = {name: name for name in [*KERNELS, "grouped", "by_sum"]}
    frame = "a = sin(input * (source + 1) + group)\n"
    frame += "".join(f"{name} = correlate(a[group=0], k_{name}, over=source)\n" for name in KERNELS)
    frame += "grouped = correlate(a, k_low_rank, over=source, into=source)\n"
    frame += "by_sum = sum(correlate(a, k_full), over=source, over=group)"

    def summed(planes, name):
        return np.array([sum(correlate(*pair, border) for pair in zip(planes, row)) for row in kernel_of(name)])

    wanted = {name: summed(a[0], name) for name in KERNELS}
    wanted["grouped"] = np.array([summed(planes, "low_rank") for planes in a])
    wanted["by_sum"] = summed(a[0] + a[1], "full")
    assert_close(results(each_backend, image, outputs, frame=frame, head=f'border = "{border}"', tables=tables), wanted)


@pytest.mark.parametrize("border", MODES)
def test_wide_blurs_with_their_neighbours(each_machine, border):
    image = noise(40, 70)
    a = np.sin(5 * image * SPEED)
    moved = np.pad(blur(a, 6, border), [(0, 0), (0, 2), (3, 0)])[:, 2:, :-3]
    outputs = {
        "squared": "tanh(blur(((a + 0.3) * speed)^2, 5) / 9)",
        "surround": "blur(a, 4) - 2 * blur(a, 9)",
        "moved": 'a * shift(blur(a, 6), 3, -2, border="zero")',
        "weighed": "sum(blur(a, 7) * cos(orientation + speed), over=speed)",
    }
    wanted = {
        "squared": np.tanh(blur(((a + 0.3) * SPEED) ** 2, 5, border) / 9),
        "surround": blur(a, 4, border) - 2 * blur(a, 9, border),
        "moved": a * moved,
        "weighed": np.tensordot(np.cos(45 * np.arange(4)[:, None] + SPEED.ravel()), blur(a, 7, border), 1),
    }
    found = results(
        each_machine, image, outputs, frame="a = sin(5 * input * speed)", head=f'border = "{border}"', tables=AXES
    )
    assert_close(found, wanted, 2e-3)


def test_filters_that_run_inside_a_region_give_the_same_for_any_threads(bipole):
    """The planes are so large that neither the blurs' results nor the region's own stay in cache."""
    image = noise(700, 1030)
    loop = """g = tanh(u + input * speed)
    u = blur(g, 1) / (1 + sum(blur(g, 2), over=speed)) + v
    v = blur(v + g, 1.5) / 4"""
    u = v = 0
    for _ in range(2):
        g = np.tanh(u + image * SPEED)
        u, v = blur(g, 1) / (1 + blur(g, 2).sum(0)) + v, blur(v + g, 1.5) / 4
    parts = {"loop": loop, "head": "loops = 2", "tables": AXES}
    one, three = (results(bipole, image, ["u", "v"], "--threads", threads, **parts) for threads in (1, 3))
    assert_close(one, {"u": u, "v": v}, 1e-4)
    assert all(np.array_equal(one[name], three[name]) for name in "uv")


FUNCTIONS = {
    "exp(160 * a - 80)": lambda a: np.exp(np.float32(160) * a - np.float32(80), dtype=float),
    "log(a + 0.5)": lambda a: np.log(a + np.float32(0.5), dtype=float),
    "log(a * 1024)": lambda a: np.log(a * 1024, dtype=float),
    "tanh(8 * a - 4)": lambda a: np.tanh(8 * a - 4, dtype=float),
    "sin(128 * a - 64)": lambda a: np.sin(128 * a - 64, dtype=float),
    "cos(128 * a - 64)": lambda a: np.cos(128 * a - 64, dtype=float),
    "atan2(8 * a - 4, 1)": lambda a: np.arctan(8 * a - 4, dtype=float),
}


def test_functions_are_right_to_a_few_units_in_the_last_place(each_machine):
    image = (np.arange(1, 4097, dtype=np.float32) / 4096).reshape(64, 64)
    names = [f"f{index}" for index in range(len(FUNCTIONS))]
    frame = "a = input\n" + "\n".join(f"{name} = {formula}" for name, formula in zip(names, FUNCTIONS))
    found = results(each_machine, image, names, frame=frame)
    for name, (formula, function) in zip(names, FUNCTIONS.items()):
        np.testing.assert_allclose(found[name], function(image), rtol=6e-7, atol=1e-12, err_msg=formula)
