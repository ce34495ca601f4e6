"""The example neural field beside the same equations in JAX and in ANNarchy. Compiling is not timed."""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from against_jax import jax_seconds, report_agreement
from common import Bench, report_speed
from scipy import ndimage, sparse

FILE = str(Path(__file__).parents[1] / "data/examples/neural-field.toml")
SIDE, STEPS = 256, 1000
# The file's weights, by their sigma.
WEIGHTS = {3: 2.0, 12: -3.0}


def ring_matrix(sigma: float) -> Any:
    return ndimage.gaussian_filter1d(np.eye(SIDE, dtype=np.float32), sigma, 0, mode="wrap")


def jax_field(interaction: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def run(image: Any) -> Any:
        def step(_: int, u: Any) -> Any:
            return u + (-u - 0.5 + image + interaction(jax.nn.sigmoid(8 * u))) / 10

        return jax.lax.fori_loop(0, STEPS, step, jnp.full(image.shape, -0.5))

    return jax.jit(run)


def against_jax(image: Any, ours: float, u: Any) -> None:
    matrices = [(weight, ring_matrix(sigma)) for sigma, weight in WEIGHTS.items()]
    spectrum = jnp.fft.rfft2(sum(weight * np.outer(matrix[0], matrix[0]) for weight, matrix in matrices)).real
    forms = {
        "one FFT for both blurs": lambda rate: jnp.fft.irfft2(jnp.fft.rfft2(rate) * spectrum),
        "matrix products": lambda rate: sum(weight * matrix @ rate @ matrix for weight, matrix in matrices),
    }
    timed = {name: jax_seconds(partial(jax_field(form), image)) for name, form in forms.items()}
    best = min(timed, key=lambda name: timed[name][0])
    report_speed(f"neural field: speed over JAX ({best})", timed[best][0], ours, 5)
    report_agreement(u, timed[best][1])


def against_annarchy(bench: Bench, image: Any, ours: float, u: Any) -> None:
    """Each blur is a projection along the rows and one down the columns. A projection takes a step of ANNarchy's, so
    the field waits every other step. That is much faster than one projection with the whole kernel."""
    import ANNarchy

    os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    network = ANNarchy.Network(dt=1.0)
    network.config(dtype=ANNarchy.float32, num_threads=len(os.sched_getaffinity(0)), suppress_warnings=True)
    equations = """
        turn = 1 - turn : init = 1
        u += turn * (-u - 0.5 + image + sum(exc)) / 10 : init = -0.5
        r = 1 / (1 + exp(-8 * u)) : init = 0.01798621
    """
    field = network.create(image.size, ANNarchy.Neuron(parameters="image = 0.0", equations=equations))
    field.image = image.ravel()
    identity = sparse.identity(SIDE)
    for sigma, weight in WEIGHTS.items():
        rows = network.create(image.size, ANNarchy.Neuron(equations="r = sum(exc)"))
        matrix = sparse.csr_matrix(ring_matrix(sigma))
        network.connect(field, rows, "exc").from_sparse(sparse.kron(identity, matrix, "csr"))
        network.connect(rows, field, "exc").from_sparse(sparse.kron(weight * matrix, identity, "csr"))
    os.environ.pop("CMAKE_GENERATOR", None)  # ANNarchy calls make
    network.compile(directory=os.path.relpath(bench.folder / "annarchy"), silent=True)
    start = time.perf_counter()
    network.simulate(2 * STEPS)
    report_speed("neural field: speed over ANNarchy", time.perf_counter() - start, ours, 20)
    report_agreement(u, np.array(field.u))


def main(bench: Bench) -> None:
    y, x = np.mgrid[:SIDE, :SIDE]
    image = np.float32(1) * ((x % 64 < 10) & (y % 64 < 10))
    ours = bench.model_seconds(FILE, image, "--iterations", STEPS, repeats=5)
    bench.run(FILE, image, "--iterations", STEPS)
    u = np.load(bench.out / "u/000000.npy")
    against_jax(image, ours, u)
    try:
        against_annarchy(bench, image, ours, u)
    except ImportError:
        print("skipped: ANNarchy is not installed")


if __name__ == "__main__":
    main(Bench(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3])))
