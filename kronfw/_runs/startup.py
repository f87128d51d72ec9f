"""Makes the slow imports of a short-lived process cheaper."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Keep the garbage collector from searching modules, as they load and again on the way out."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(_skip_last_collection)


def _skip_last_collection() -> None:
    if "torch" in sys.modules:  # its GPU build lists every object that was not freed, as a leak
        gc.unfreeze()
    else:
        gc.freeze()
