"""The peak memory of one fit. The system's own high-water mark cannot tell trials apart."""

from __future__ import annotations

import threading
from typing import Self

import psutil

_SECONDS_BETWEEN_READINGS = 0.02


class PeakMemory:
    """Watches the process's resident memory during a ``with`` block."""

    megabytes = 0.0

    def __enter__(self) -> Self:
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._watcher.join()

    def _watch(self) -> None:
        process, done = psutil.Process(), False
        while not done:
            done = self._done.wait(_SECONDS_BETWEEN_READINGS)
            self.megabytes = max(self.megabytes, process.memory_info().rss / 1e6)
