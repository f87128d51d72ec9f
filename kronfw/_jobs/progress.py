"""The bar that shows a fit's current stage."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from kronfw._base.progress import logger

_NEARLY_FULL = 0.999  # a bar that is full stops its clock
_STAGE_NAMES = {  # the keys are those of `timings_`
    "intake": "preprocessing",
    "count": "counting clusters",
    "choose": "model selection",
    "order": "ordering the rows",
    "spectral": "eigenvectors",
    "known": "known labels",
    "evidence": "confidence",
}


def stage_name(stage: str) -> str:
    return _STAGE_NAMES.get(stage, stage)


@contextmanager
def progress(title: str) -> Iterator[None]:
    """Show the bar on a terminal, and leave nothing behind."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = [TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()]
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(title, total=1)

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if hasattr(record, "stage"):
                bar.update(task, description=f"{title}: {stage_name(record.stage)}", completed=0)
            elif hasattr(record, "share"):
                bar.update(task, completed=min(record.share, _NEARLY_FULL))

    listener = Listener()
    level = logger.level
    logger.addHandler(listener)
    logger.setLevel(logging.DEBUG)
    try:
        with bar:
            yield
    finally:
        logger.removeHandler(listener)
        logger.setLevel(level)
