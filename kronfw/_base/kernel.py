"""How loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

# Reordering sums lets dot products use SIMD. The other fast-math flags would lose infinities.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "forceinline": True,  # a kernel that another calls then costs no reference counting
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop with numba, so that `Context.map` can run it on every core.

    The kernel releases the GIL and starts no threads of its own: numba's own thread pools do not
    survive a fork, and compete with BLAS.
    """
    try:
        compiled: Any = numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(function, **_OPTIONS)
    save = compiled._cache.save_overload

    def save_if_there_is_room(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    compiled._cache.save_overload = save_if_there_is_room
    return compiled
