"""How far the jobs of a sweep have got, in files that outlast a pool of workers."""

from __future__ import annotations

import pickle
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from kronfw._jobs.place import JobResult, Place

_POLL_SECONDS = 0.25
_LOG_STEPS = 10  # lines of progress, where there is no terminal to redraw


@dataclass(frozen=True)
class Slot:
    """One job's files. ``folder`` is temporary, and only its owner can write to it."""

    place: Place
    overrides: Sequence[str]
    folder: Path

    @property
    def number(self) -> int:
        return self.place.number

    def start(self) -> None:
        self._write("started", b"")

    def finish(self, result: JobResult) -> None:
        self._write("finished", pickle.dumps(result))

    @property
    def has_started(self) -> bool:
        return self._file("started").exists()

    @property
    def is_finished(self) -> bool:
        return self._file("finished").exists()

    def result(self) -> JobResult:
        return pickle.loads(self._file("finished").read_bytes())

    def _file(self, state: str) -> Path:
        return self.folder / f"{self.number}.{state}"

    def _write(self, state: str, content: bytes) -> None:
        with suppress(OSError):  # a worker on another machine may not see the folder
            self._file("part").write_bytes(content)
            self._file("part").replace(self._file(state))


@contextmanager
def job_progress(slots: Sequence[Slot]) -> Iterator[None]:
    """Show how many jobs have finished. They may run in other processes, so a thread polls."""
    total = len(slots)
    on_terminal = sys.stderr.isatty()
    bar = Progress(
        "Jobs",
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=total)
    ended = threading.Event()

    def watch() -> None:
        steps_shown = 0
        is_last = False
        while not is_last:
            is_last = ended.wait(_POLL_SECONDS)
            finished = sum(slot.is_finished for slot in slots)
            bar.update(task, completed=finished)
            steps = _LOG_STEPS * finished // total
            if not on_terminal and steps > steps_shown:
                steps_shown = steps
                print(f"[{'#' * steps:{_LOG_STEPS}}] {finished}/{total} jobs", file=sys.stderr)

    watcher = threading.Thread(target=watch, daemon=True)
    with bar if on_terminal else nullcontext():
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()
