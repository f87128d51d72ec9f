"""What the user sees on standard error: mistakes and warnings."""

from __future__ import annotations

import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from kronfw._base.errors import ClusteringWarning, InputError


def exit_status(work: Callable[[], int | None], where: str = "") -> int:
    """Do the work, and turn an error into a message and a status. Only bugs get a traceback."""
    try:
        return work() or 0
    except (InputError, MemoryError) as error:
        heading = f"Error in {where}" if where else "Error"
        cause = str(error) or "out of memory."
        print(f"{heading}: {cause}", file=sys.stderr)
        return 2
    except Exception:
        traceback.print_exc()
        return 1


@contextmanager
def collected_warnings(quiet: bool = False) -> Iterator[list[str]]:
    """Collect each distinct warning, and unless ``quiet``, print it as one line."""
    seen: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.append(str(message))
            if not quiet:
                print(f"Warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", ClusteringWarning)
        warnings.showwarning = show
        yield seen
