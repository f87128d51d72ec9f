"""Makes the slow imports of a short-lived process cheaper."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Pause garbage collection during these imports, and skip their objects at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(_skip_last_collection)


def start_numba() -> None:
    """Do the set-up of the first kernel's call now, while MLflow is still loading elsewhere."""
    with suppress(ImportError, AttributeError):  # it is not public, and only saves time
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()


def _skip_last_collection() -> None:
    if "torch" in sys.modules:  # its GPU build lists every object that was not freed, as a leak
        gc.unfreeze()
    else:
        gc.freeze()
