"""The peak memory of one fit. The system's own high-water mark cannot tell trials apart."""

from __future__ import annotations

import gc
import threading
from typing import Self

import psutil

from kronfw._base.allocator import return_freed_memory

_POLL_SECONDS = 0.02


class PeakMemory:
    """Watches the process's resident memory during a ``with`` block.

    ``megabytes`` is the peak, and ``growth`` how far that lies above the start.
    """

    megabytes = 0.0
    growth = 0.0

    def __enter__(self) -> Self:
        # Return freed memory to the system first, or reusing it would not count as growth.
        gc.collect()
        return_freed_memory()
        self._start = psutil.Process().memory_info().rss / 1e6
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._watcher.join()
        self.growth = max(self.megabytes - self._start, 0.0)

    def _watch(self) -> None:
        process = psutil.Process()
        done = False
        while not done:
            done = self._done.wait(_POLL_SECONDS)
            self.megabytes = max(self.megabytes, process.memory_info().rss / 1e6)
