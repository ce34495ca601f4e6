"""A rival in a process of its own, so that several compile at once and a crash ends only one."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from common import Bench, median_seconds
from rival_problems import Work

# Both sides use float32 throughout, and JAX leaves the GPU's memory to the others.
SETTINGS = {
    "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
    "JAX_DEFAULT_MATMUL_PRECISION": "highest",
    "NVIDIA_TF32_OVERRIDE": "0",
    "TORCHINDUCTOR_COMPILE_THREADS": "4",
}


def finished(result: Any) -> Any:
    """Waits for a device, without the cost of a copy."""
    if getattr(result, "is_cuda", False):
        sys.modules["torch"].cuda.synchronize()
    return result.block_until_ready() if hasattr(result, "block_until_ready") else result


def serve(form: Callable[[Bench], Work], bench: Bench, parent: Connection) -> None:
    # With a named platform, JAX fails where it would fall back to the CPU.
    os.environ.update(SETTINGS, JAX_PLATFORMS=bench.backend)
    try:
        work = form(bench)
        result = finished(work())
        parent.send(np.asarray(result.cpu() if hasattr(result, "cpu") else result))
        parent.recv()
        once = median_seconds(lambda: finished(work()), 1)
        parent.send(once if once > 3 else median_seconds(lambda: finished(work())))
    except ModuleNotFoundError as error:
        parent.send(ModuleNotFoundError(f"{error.name} is not installed"))
    except Exception as error:
        parent.send(RuntimeError(f"{type(error).__name__}: {error}".splitlines()[0]))
        raise


class RivalProcess:
    def __init__(self, form: Callable[[Bench], Work], bench: Bench) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=serve, args=(form, bench, theirs))
        self.process.start()
        theirs.close()
        self.first: Any = None

    def wait_for_result(self, deadline: float) -> None:
        """One that is still compiling then is ended, since it would slow the others."""
        if self.pipe.poll(max(0, deadline - time.monotonic())):
            self.first = self.receive()
        else:
            self.first = RuntimeError("it did not compile in the time allowed")
            self.end()

    def measure(self) -> tuple[float, Any]:
        """The seconds and the result."""
        if isinstance(self.first, Exception):
            raise self.first
        self.pipe.send("time it")
        seconds = self.receive()
        if isinstance(seconds, Exception):
            raise seconds
        return seconds, self.first

    def receive(self) -> Any:
        try:
            return self.pipe.recv()
        except EOFError:
            return RuntimeError("its process died")

    def end(self) -> None:
        self.process.kill()
        self.process.join()
