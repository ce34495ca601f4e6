"""A fork copies objects, but not the threads that work in them."""

import ctypes
import os
import threading
from collections.abc import Callable

KEEP_FOREVER = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))


class InOneProcess:
    """Holds objects that have threads of their own."""

    def __init__(self, *held: object) -> None:
        self.process = os.getpid()
        self.held = held

    def check(self) -> None:
        if os.getpid() != self.process:
            raise RuntimeError("this stream was begun before a fork, and its decoder stayed there; begin it anew")

    def __del__(self, process: Callable[[], int] = os.getpid, keep: Callable[[object], None] = KEEP_FOREVER) -> None:
        # To free them would be to wait for those threads.
        if process() != self.process:
            keep(self.held)


class Turns:
    """A lock that does not wait for a thread that a fork has left behind."""

    def __init__(self) -> None:
        self.process = os.getpid()
        self.lock = threading.Lock()

    def __enter__(self) -> None:
        if os.getpid() != self.process and self.lock.locked():
            raise RuntimeError("another thread was using this model at the fork, so its state is not whole")
        self.process = os.getpid()
        self.lock.acquire()

    def __exit__(self, *error: object) -> None:
        self.lock.release()
