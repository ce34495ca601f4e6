import csv
import shutil
import subprocess

import numpy as np
import pytest
import tomllib
from model_files import blur, correlate, model_text, noise, write
from PIL import Image

LOSS = "--loss", "mean((a - target)^2, over=space)"
SMOOTH = model_text(
    ["a"],
    frame="a = gain * blur(input, sigma)",
    tables="[parameters]\ngain = 1.0\nsigma = { value = 1.0, range = [0.1, 5] }",
)


def pairs(bipole, target_of, count=6, side=24):
    for i in range(count):
        np.save(bipole.folder / f"{i}.npy", noise(side, side + i % 2, seed=i))
        np.save(bipole.folder / f"t{i}.npy", target_of(noise(side, side + i % 2, seed=i)))
    return write(bipole, "file,target\n" + "".join(f"{i}.npy,t{i}.npy\n" for i in range(count)), "pairs.csv")


def smooth(bipole, sigma=2):
    return (
        "train",
        write(bipole, SMOOTH),
        pairs(bipole, lambda image: 1.5 * blur(image, sigma)),
        "--free",
        "gain,sigma",
        *LOSS,
    )


@pytest.mark.parametrize("method", ["adam", "lbfgs"])
def test_a_gain_and_a_width_are_found(bipole, method):
    result = bipole.json(*smooth(bipole), "--method", method, "--batch", 2, "-o", "fit")
    assert result["params"] == pytest.approx({"gain": 1.5, "sigma": 2}, rel=0.03)
    assert tomllib.loads((bipole.folder / "fit/best.toml").read_text()) == result["params"]
    losses = [float(row["held_out"]) for row in csv.DictReader((bipole.folder / "fit/loss.csv").open())]
    assert (
        min(losses) == losses[result["best_epoch"]] < losses[0] / 100
        and "held out" in (bipole.folder / "fit/loss.svg").read_text()
    )


def test_noisy_steps_settle_at_the_best_value(bipole):
    # No value suits all the rows, so each step jumps about by a third of it.
    table = pairs(bipole, lambda image: image * 2 ** (4 * image[0, 0]))
    images, targets = ([np.load(bipole.folder / f"{t}{i}.npy") for i in range(6)] for t in ("", "t"))
    best = sum(np.mean(a * b) for a, b in zip(images, targets, strict=True)) / sum(np.mean(a**2) for a in images)
    command = "train", write(bipole, SMOOTH), table, "--free", "gain", *LOSS, "--set", "sigma=0.1", "--method", "adam"
    options = "--batch", 1, "--rate", 1, "--hold-out", 0, "--epochs", 40, "--patience", 40
    assert bipole.json(*command, *options, "-o", "fit")["params"]["gain"] == pytest.approx(best, rel=0.02)
    losses = np.loadtxt(bipole.folder / "fit/loss.csv", delimiter=",", skiprows=1)[:, 1]
    assert losses[-10:] == pytest.approx(losses.min(), rel=0.003)


def test_each_back_end_takes_the_same_steps(each_machine, bipole):
    loop = "da/dt = (gain * input - a - correlate(tanh(blur(delay(a, 1), sigma)), k) + shift(a, sigma / 2, 0) / 4) / 3"
    tables = '[parameters]\ngain = 1.0\nsigma = 1.0\n[kernels]\nk = { radius = 1, value = "0.1 + x / 20" }'
    model = write(bipole, model_text(["a"], loop=loop, head="loops = 3", tables=tables))
    command = (
        "train",
        model,
        pairs(bipole, np.sqrt, 1, 10),
        "--free",
        "gain,sigma,k",
        *LOSS,
        "--hold-out",
        0,
        "--epochs",
        1,
        "--method",
        "lbfgs",
    )
    found, wanted = (
        each.json(*command, "--backend", each.backend, "-o", "fit", "--force") for each in (each_machine, bipole)
    )
    assert found["best"]["training"] < found["start"]["training"]
    for name, value in wanted["params"].items():
        assert found["params"][name] == pytest.approx(value, rel=1e-4)


def test_each_back_end_fits_a_matrix_and_a_kernel_for_each_channel(each_machine, bipole):
    frame = "a = sum(mix(abs(correlate(input^(1 + cell), k)), m, over=cell, into=cell), over=cell)"
    tables = """[axes]
    cell = { size = 2 }
    target_cell = { size = 2 }
    [kernels]
    k = { radius = 1, value = "0.1 + x / 20 - cell * y / 7" }
    m = { axes = ["cell", "target_cell"], values = [[0.5, -0.2], [0.3, 0.8]] }"""
    model = write(bipole, model_text(["a"], frame=frame, tables=tables))
    command = "train", model, pairs(bipole, np.sqrt, 1, 10), "--free", "k,m", *LOSS, "--hold-out", 0, "--epochs", 2
    found, wanted = (
        each.json(*command, "--backend", each.backend, "-o", "fit", "--force") for each in (each_machine, bipole)
    )
    assert found["best"]["training"] < found["start"]["training"]
    for name in "taps.k", "taps.m":
        assert found["params"][name] == pytest.approx(wanted["params"][name], rel=1e-3, abs=1e-5)


def test_twenty_parameters_are_recovered(bipole):
    names = [f"p.{kind}{i}" for i in range(5) for kind in ("gain", "sigma", "tau", "inhibition")]
    loop = "\n".join(
        f"dv{i}/dt = (p.gain{i} * input - v{i} - p.inhibition{i} * blur(v{i}^2, p.sigma{i})) / p.tau{i}"
        for i in range(5)
    )
    tables = "[axes]\narea = { size = 5 }\n[parameters]\n" + "\n".join(
        f'"{name}" = {4.0 if "tau" in name else 1.0}' for name in names
    )
    model = write(
        bipole, model_text({"a": "stack(v0, v1, v2, v3, v4, over=area)"}, loop=loop, head="loops = 3", tables=tables)
    )
    truth = {
        name: (4 if "tau" in name else 1) * factor
        for name, factor in zip(names, 0.7 + 0.7 * noise(20).astype(float), strict=True)
    }
    settings = [word for name, value in truth.items() for word in ("--set", f"{name}={value}")]
    for i in range(3):
        np.save(bipole.folder / f"{i}.npy", noise(3, 24, 24, seed=i))
        np.save(bipole.folder / f"t{i}.npy", bipole.run(model, f"{i}.npy", "--save", "a", *settings).area("a"))
    table = write(bipole, "file,target\n0.npy,t0.npy\n1.npy,t1.npy\n2.npy,t2.npy\n", "pairs.csv")
    found = bipole.json(
        "train", model, table, "--free", "p.*", "--loss", "mean((a - target)^2, over=space, over=area)", "-o", "fit"
    )
    assert found["params"] == pytest.approx(truth, rel=0.05)


def test_a_kernel_is_recovered_and_used(bipole):
    kernel = noise(7, 7) - 0.5
    model = write(
        bipole,
        model_text(["a"], frame="a = correlate(input, k)", tables='[kernels]\nk = { radius = 3, value = "0 * x * y" }'),
    )
    bipole("train", model, pairs(bipole, lambda image: correlate(image, kernel)), "--free", "k", *LOSS, "-o", "fit")
    assert (
        np.abs(bipole.run(model, "0.npy", "--params", "fit/best.toml", "--save", "k").area("k") - kernel).max() < 0.01
    )


def test_a_pattern_frees_every_kernel_that_the_loss_reads(bipole):
    tables = '[axes]\npair = { size = 2 }\n[kernels]\nk = { radius = 1, value = "0 * x * y" }\n'
    tables += 'rest = { value = "0.1 + pair" }\nunread = { value = "pair" }'
    model = write(bipole, model_text(["a"], frame="a = correlate(input, k) + sum(rest, over=pair)", tables=tables))
    found = bipole.json("train", model, pairs(bipole, lambda image: 2 * image), "--free", "taps.*", *LOSS, "-o", "fit")
    assert found["params"].keys() == {"taps.k", "taps.rest"}
    assert [found["params"]["taps.k"][4], sum(found["params"]["taps.rest"])] == pytest.approx([2, 0], abs=0.01)


def test_a_range_holds(bipole):
    assert bipole.json(*smooth(bipole, 9), "--hold-out", 0, "-o", "fit")["params"]["sigma"] == 5


def test_a_step_that_diverges_is_taken_back(bipole):
    model = write(bipole, model_text(["a"], frame="a = input * sqrt(gain - 0.9)", tables="[parameters]\ngain = 1.0"))
    table = pairs(bipole, lambda image: 0.1 * image)
    result = bipole.json(
        "train", model, table, "--free", "gain", *LOSS, "--method", "adam", "--rate", 0.5, "--batch", 1, "-o", "fit"
    )
    assert result["steps_taken_back"] > 0 and result["params"]["gain"] == pytest.approx(0.91, rel=0.005)


def test_a_kill_and_ranks_change_nothing(bipole):
    command = [*smooth(bipole), "--method", "adam", "--batch", "3", "--epochs", "12"]
    bipole(*command, "-o", "whole")
    shutil.copytree(bipole.folder / "whole", bipole.folder / "cut")
    steps = (bipole.folder / "cut/steps.txt").read_bytes()
    (bipole.folder / "cut/steps.txt").write_bytes(steps[: len(steps) // 2])
    (bipole.folder / "cut/best.toml").unlink()
    bipole(*command, "-o", "cut")
    launch = "mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2", bipole.program
    subprocess.run([*launch, *command, "-o", "shared"], cwd=bipole.folder, check=True)
    for name in "best.toml", "loss.csv", "steps.txt":
        assert len({(bipole.folder / folder / name).read_text() for folder in ("whole", "cut", "shared")}) == 1
    np.save(bipole.folder / "t0.npy", noise(24, 24))
    assert "data" in bipole(*command, "-o", "cut", status=2).stderr


def test_columns_numbers_and_folders(bipole):
    for folder in "images", "truth":
        (bipole.folder / folder).mkdir()
    for i in range(1, 6):
        Image.new("L", (8, 8), 20 * i).save(bipole.folder / f"images/{i}.png")
        Image.new("L", (8, 8), 40 * i).save(bipole.folder / f"truth/{i}.png")
    command = "train", write(bipole, SMOOTH), "--free", "gain", "--force", "-o", "fit"
    assert bipole.json(*command, "images", "--targets", "truth", *LOSS)["params"]["gain"] == pytest.approx(2, rel=1e-3)
    rows = "".join(
        f"images\\{i}.png;{i * 0.6:.1f};255\r\n".replace(f"{i * 0.6:.1f};", f"{i * 0.6:.1f};".replace(".", ","))
        for i in range(1, 6)
    )
    table = write(bipole, "\ufeffFile;Target;white\r\n" + rows, "numbers.csv")
    found = bipole.json(*command, table, "--loss", "(centre(a) * white / 100 - target)^2")
    assert found["params"]["gain"] == pytest.approx(3, rel=1e-3)


def test_a_tuning_curve_is_a_target(bipole):
    tables = '[parameters]\nsigma = { value = 0.05, unit = "deg" }\ntau = { value = 10, unit = "ms" }'
    head = 'display = { px_per_degree = 16, frame_rate = 50 }\ntime = { dt = "2 ms" }'
    model = write(
        bipole, model_text(["v"], loop="dv/dt = (blur(input - 0.5, sigma) - v) / tau", head=head, tables=tables)
    )
    sweeps = (
        "--sweep",
        "hz=1,4,12",
        "--sweep",
        "cycles_per_degree=0.5,2",
        "--sweep",
        "field=1.5",
        "--sweep",
        "duration=200",
    )
    bipole(
        "tune",
        model,
        "drifting-grating",
        *sweeps,
        "--measure",
        "power=centre(v)^2",
        "--window",
        "100:",
        "--set",
        "sigma=0.08",
        "--set",
        "tau=17",
        "-o",
        "cell",
    )
    measure = "--stimulus", "drifting-grating", "--measure", "mine=centre(v)^2", "--window", "100:"
    found = bipole.json(
        "train", model, "cell/tuning.csv", *measure, "--loss", "log(mine / power)^2", "--free", "sigma,tau", "-o", "fit"
    )
    assert found["params"] == pytest.approx({"sigma": 0.08, "tau": 17}, rel=0.01)


@pytest.mark.parametrize(
    "row, message",
    [
        ("0.npy,absent.npy", "absent.npy"),
        ("0.npy,", "column 'target'"),
        ("absent.png,t0.npy", "absent.png"),
        ("0.npy,nan.npy", "not finite"),
        ("0.npy,t1.npy", "line 8"),
    ],
)
def test_a_bad_row_is_named_before_the_first_step(bipole, row, message):
    command = smooth(bipole)
    np.save(bipole.folder / "nan.npy", np.full((24, 24), np.nan))
    with (bipole.folder / "pairs.csv").open("a") as table:
        table.write(row + "\n")
    said = bipole(*command, "-o", "fit", status=2).stderr
    assert message in said and "pairs.csv: line 8" in said and not (bipole.folder / "fit").exists()


def test_holding_everything_out_names_the_option(bipole):
    assert "lower --hold-out" in bipole(*smooth(bipole), "--hold-out", 1, "-o", "fit", status=2).stderr
