"""Times single calls, in this process."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any

_LEAST_SECONDS = 0.05  # a quicker call is repeated, to rise above the clock's noise


def once(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def in_turns(calls: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """Return each call's median seconds, after a first call that is not counted."""
    repeats = {name: int(_LEAST_SECONDS / once(call)) + 1 for name, call in calls.items()}
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            times[name] += [once(call) for _ in range(repeats[name])]
    return {name: statistics.median(each) for name, each in times.items()}
