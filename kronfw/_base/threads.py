"""Runs tasks on threads. Maps may nest, and together they never use more cores than the first."""

from __future__ import annotations

import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

from kronfw._base.progress import report_share

_current = threading.local()  # its `spare_cores` is shared by all the threads of one outermost map


def map_in_threads(function: Callable[[Any], Any], items: Sequence[Any], n_jobs: int) -> list[Any]:
    """The calling thread works too, and takes on a helper whenever a core is idle."""
    if getattr(_current, "spare_cores", None) is not None:
        return _Map(function, items, _current.spare_cores).run(n_jobs)
    _current.spare_cores = threading.Semaphore(n_jobs - 1)
    try:
        return _Map(function, items, _current.spare_cores).run(n_jobs)
    finally:
        _current.spare_cores = None


def library_threads(n: int, api: str | None = None) -> AbstractContextManager[Any]:
    """Limit the threads that BLAS and OpenMP start by themselves, or those of one ``api``."""
    return _libraries(len(sys.modules)).limit(limits=n, user_api=api)


@lru_cache(maxsize=1)
def _libraries(n_modules: int) -> ThreadpoolController:
    """The scan takes milliseconds, and only a new import can load another library."""
    return ThreadpoolController()


class _Map:
    """A shared queue, since a future for each item would cost more than most items do.

    Helpers take from its far end. A core then keeps to the same rows, which its cache still holds.
    """

    def __init__(
        self, function: Callable[[Any], Any], items: Sequence[Any], spare_cores: threading.Semaphore
    ) -> None:
        self._function = function
        self._spare_cores = spare_cores
        self._waiting = deque(enumerate(items))
        self._results: list[Any] = [None] * len(items)
        self._helpers: list[threading.Thread] = []
        self._errors: list[BaseException] = []

    def run(self, n_jobs: int) -> list[Any]:
        try:
            while self._waiting:
                self._recruit(min(n_jobs, len(self._waiting)) - 1)
                self._do_one(self._waiting.popleft)
                report_share(1 - len(self._waiting) / len(self._results))
        finally:
            self._waiting.clear()  # after an error, the others stop too
            self._wait_for_helpers()
        if self._errors:
            raise self._errors[0]
        return self._results

    def _recruit(self, wanted: int) -> None:
        while len(self._helpers) < wanted and self._spare_cores.acquire(blocking=False):
            helper = threading.Thread(target=self._help)
            helper.start()
            self._helpers.append(helper)

    def _do_one(self, take: Callable[[], tuple[int, Any]]) -> None:
        try:
            place, item = take()
        except IndexError:
            return
        self._results[place] = self._function(item)

    def _help(self) -> None:
        _current.spare_cores = self._spare_cores
        try:
            with library_threads(1, "openmp"):  # its limit holds only in the thread that set it
                while self._waiting:
                    self._do_one(self._waiting.pop)
        except BaseException as error:
            self._errors.append(error)
            self._waiting.clear()
        finally:
            self._spare_cores.release()

    def _wait_for_helpers(self) -> None:
        """Meanwhile, a helper's own maps may use this thread's core."""
        if not self._helpers:
            return
        self._spare_cores.release()
        for helper in self._helpers:
            helper.join()
        self._spare_cores.acquire()
