"""Tells glibc when to return freed memory to the system. Other C libraries are left alone."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# The options of mallopt(3).
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3

_USUAL_MMAP_BYTES = 2**17
_REUSED_BYTES = 2**25  # the most that glibc allows for one array


def return_freed_memory() -> None:
    _call("malloc_trim", 0)


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Return freed memory only at the end, in a process that was set to return it at once.

    Dask sets its workers so. Every temporary array then takes new pages, a third of a task's time.
    """
    threshold = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not threshold.isdigit():
        yield
        return
    _call("mallopt", _MMAP_THRESHOLD, _REUSED_BYTES)
    _call("mallopt", _TRIM_THRESHOLD, 4 * _REUSED_BYTES)
    try:
        yield
    finally:
        _call("mallopt", _MMAP_THRESHOLD, _USUAL_MMAP_BYTES)
        _call("mallopt", _TRIM_THRESHOLD, int(threshold))
        return_freed_memory()


def _call(function: str, *arguments: int) -> None:
    with suppress(OSError, AttributeError, TypeError):
        getattr(ctypes.CDLL(None), function)(*arguments)
