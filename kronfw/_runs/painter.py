"""Draws a run's pictures in the background, while the main process makes the map and the page."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from importlib import import_module
from typing import Any

_FIGURES = "kronfw._report.figures"


class Painter:
    """Only `finish_drawing` waits. There is one thread, since Matplotlib's settings are global."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._pending: list[Future[None]] = []

    def prepare_drawing(self) -> None:
        self._thread.submit(import_module, _FIGURES)

    def draw(self, name: str, content: Mapping[str, Any], path: str) -> None:
        future = self._thread.submit(lambda: import_module(_FIGURES).save(name, content, path))
        self._pending.append(future)

    def finish_drawing(self) -> list[str]:
        """Return the errors, if any."""
        errors = [future.exception() for future in self._pending]
        self._pending.clear()
        return [repr(error) for error in errors if error]
