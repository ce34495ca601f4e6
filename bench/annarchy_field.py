"""The example neural field in ANNarchy."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ANNarchy
import numpy as np
from scipy import sparse


def make_run(blurs: list[tuple[float, Any]], steps: int, image: Any, folder: Path) -> Callable[[], Any]:
    """Each blur is a projection along the rows and one down the columns. A projection takes a step of ANNarchy's, so
    the field waits every other step. That is much faster than one projection with the whole kernel."""
    os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    network = ANNarchy.Network(dt=1.0)
    network.config(dtype=ANNarchy.float32, num_threads=len(os.sched_getaffinity(0)), suppress_warnings=True)
    equations = """
        turn = 1 - turn : init = 1
        u += turn * (-u - 0.5 + image + sum(exc)) / 10 : init = -0.5
        r = 1 / (1 + exp(-8 * u)) : init = 0.01798621
    """
    field = network.create(image.size, ANNarchy.Neuron(parameters="image = 0.0", equations=equations))
    identity = sparse.identity(len(image))
    for weight, dense in blurs:
        rows = network.create(image.size, ANNarchy.Neuron(equations="r = sum(exc)"))
        matrix = sparse.csr_matrix(dense)
        network.connect(field, rows, "exc").from_sparse(sparse.kron(identity, matrix, "csr"))
        network.connect(rows, field, "exc").from_sparse(sparse.kron(weight * matrix, identity, "csr"))
    os.environ.pop("CMAKE_GENERATOR", None)  # ANNarchy calls make
    network.compile(directory=os.path.relpath(folder / "annarchy"), silent=True)

    def run() -> Any:
        network.reset()
        field.image = image.ravel()
        network.simulate(2 * steps)
        return np.array(field.u)

    return run
