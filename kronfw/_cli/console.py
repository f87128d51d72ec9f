"""What the user sees on standard error: mistakes, warnings and progress."""

from __future__ import annotations

import logging
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from kronfw._base.errors import ClusteringWarning, InputError
from kronfw._base.progress import logger


def exit_status(work: Callable[[], int | None], where: str = "") -> int:
    """Do the work, and turn an error into a message and a status. Only bugs get a traceback."""
    try:
        return work() or 0
    except (InputError, MemoryError) as error:
        print(f"Error{where and f' in {where}'}: {str(error) or 'out of memory.'}", file=sys.stderr)
        return 2
    except Exception:
        traceback.print_exc()
        return 1


@contextmanager
def plain_warnings() -> Iterator[list[str]]:
    """Print each distinct warning as one line, and collect them."""
    seen: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.append(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", ClusteringWarning)
        warnings.showwarning = show
        yield seen


@contextmanager
def progress(title: str) -> Iterator[None]:
    """Show the fit's current stage on a terminal, and leave nothing behind."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(title, total=1)

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if hasattr(record, "stage"):
                bar.update(task, description=f"{title}: {record.stage}", completed=0)
            elif hasattr(record, "share"):  # a bar that is full stops its clock
                bar.update(task, completed=min(record.share, 0.999))

    listener, level = Listener(), logger.level
    logger.addHandler(listener)
    logger.setLevel(logging.DEBUG)
    try:
        with bar:
            yield
    finally:
        logger.removeHandler(listener)
        logger.setLevel(level)
