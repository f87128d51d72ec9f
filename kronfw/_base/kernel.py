"""The `kernel` decorator, which compiles a function with numba."""

import gc
import linecache
import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from weakref import WeakSet

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher

# Reordering sums lets dot products use SIMD. The other fast-math flags would lose infinities.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "forceinline": True,  # a kernel that another calls then costs no reference counting
    "no_cfunc_wrapper": True,
}


class _Compilations(event.Listener):
    """Logs one notice on the first compilation, and pauses garbage collection during each.

    numba sends these events under its own lock, and only where its cache has no entry.
    """

    def __init__(self) -> None:
        self.kernels: WeakSet[Any] = WeakSet()
        self.announced = False
        self.collecting: list[bool] = []

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] not in self.kernels:
            return
        if not self.announced:
            self.announced = True
            # With no logging set up, Python writes a warning to stderr.
            logging.getLogger("kronfw.kernel").warning(
                "kronfw is compiling its inner loops on first use, which takes a few seconds."
            )
        self.collecting.append(gc.isenabled())
        gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] in self.kernels and self.collecting.pop():
            gc.enable()


_COMPILATIONS = _Compilations()
event.register("numba:compile", _COMPILATIONS)


def _version(function: Callable[..., Any]) -> int:
    """Return a checksum of the function's file, and of the kernels that it can inline."""
    source = "".join(linecache.getlines(function.__code__.co_filename))
    kernels = (value for value in function.__globals__.values() if isinstance(value, Dispatcher))
    versions = [getattr(other, "source_version", 0) for other in kernels]
    return zlib.crc32(f"{source}{versions}".encode())


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop with numba, so that `Context.map` can run it on every core.

    The kernel releases the GIL and starts no threads of its own: numba's own thread pools do not
    survive a fork, and compete with BLAS.
    """
    if getattr(numba.config, "DISABLE_JIT", False):  # for debugging
        vars(function)["py_func"] = function
        return function
    # numba names its cache's files after the function, and watches only the function's own file.
    version = _version(function)
    function.__qualname__ = f"{function.__name__}_{version:08x}"
    try:
        compiled: Any = numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # no cache folder is writable
        compiled = numba.njit(function, **_OPTIONS)
    compiled.source_version = version
    _COMPILATIONS.kernels.add(compiled)
    save = compiled._cache.save_overload

    def save_if_there_is_room(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    compiled._cache.save_overload = save_if_there_is_room
    return compiled
