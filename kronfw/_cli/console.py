"""What the user sees on standard error: mistakes, warnings and progress."""

from __future__ import annotations

import logging
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

from kronfw._base.errors import ClusteringWarning, InputError
from kronfw._base.progress import logger

_stages_hidden = ContextVar("stages_hidden", default=False)
_POLL_SECONDS = 0.25
_LOG_STEPS = 10  # lines of progress, where there is no terminal to redraw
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
def plain_warnings(quiet: bool = False) -> Iterator[list[str]]:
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


@contextmanager
def progress(title: str) -> Iterator[None]:
    """Show the fit's current stage on a terminal, and leave nothing behind."""
    if not sys.stderr.isatty() or _stages_hidden.get():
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
                bar.update(task, description=f"{title}: {stage_name(record.stage)}", completed=0)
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


@contextmanager
def without_stages(hidden: bool) -> Iterator[None]:
    """Keep a fit's bar from drawing over that of its sweep."""
    token = _stages_hidden.set(hidden)
    try:
        yield
    finally:
        _stages_hidden.reset(token)


@contextmanager
def job_progress(count_finished: Callable[[], int], total: int) -> Iterator[None]:
    """Show how many jobs have finished. They may run in other processes, so a thread polls."""
    from rich import progress as rich
    from rich.console import Console

    columns = "Jobs", rich.BarColumn(), rich.MofNCompleteColumn(), rich.TimeElapsedColumn()
    bar = rich.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    )
    task, terminal, ended = bar.add_task("", total=total), sys.stderr.isatty(), threading.Event()

    def watch() -> None:
        shown, last = 0, False
        while not last:
            last = ended.wait(_POLL_SECONDS)
            bar.update(task, completed=(finished := count_finished()))
            if not terminal and (step := _LOG_STEPS * finished // total) > shown:
                shown = step
                print(f"[{'#' * step:{_LOG_STEPS}}] {finished}/{total} jobs", file=sys.stderr)

    watcher = threading.Thread(target=watch, daemon=True)
    with bar if terminal else nullcontext():
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()
