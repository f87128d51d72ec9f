"""Whole fits of the methods that iterate on all pairs, against another checkout's."""

import signal
import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from benchmarks import inputs
from benchmarks.contenders import kronfw
from benchmarks.measure import in_new_process
from benchmarks.penalties import NonNegativeL1
from benchmarks.report import markdown
from kronfw.metrics import clustering_accuracy

_NAMED = "ssc", "ls3c", "smr", "bdr", "cass", "lrssc", "nnlrs"
_METHODS: dict[str, dict[str, Any]] = {
    "A plugin's nonnegative ℓ1": {"method": "ssc", "regularizer": NonNegativeL1()},
    **{f"`{name}`": {"method": name} for name in _NAMED},
}
_TARGET = 5  # the other checkout is stopped at so many times our seconds
_PATIENCE = 20.0  # seconds that it gets in any case


def baselines(n_points: int) -> Callable[[Namespace], Iterator[str]]:
    def suite(options: Namespace) -> Iterator[str]:
        return markdown(_row(name, n_points, options) for name in _METHODS)

    suite.__doc__ = f"The slower baselines on {n_points:,} points, against another checkout's."
    return suite


def _row(name: str, n_points: int, options: Namespace) -> dict[str, str]:
    seconds, accuracy = in_new_process(_fit, name, n_points, 0)
    limit = max(_TARGET * seconds, _PATIENCE)
    try:
        other = in_new_process(_fit, name, n_points, limit, checkout=options.against)[0]
        gain = f"{other / seconds:.1f}"
    except BrokenProcessPool:
        gain = f"over {limit / seconds:.0f}"
    row = {f"{n_points:,} points": name, "Accuracy, %": f"{100 * accuracy:.1f}"}
    return row | {"Seconds": f"{seconds:.2f}", "Speed-up on 0.4": gain}


def _fit(name: str, n_points: int, limit: float) -> tuple[float, float]:
    """Return the seconds and the accuracy. Past a ``limit`` other than 0, the process ends."""
    warnings.simplefilter("ignore")
    X, y = inputs.synthetic(n_points, noise=0.02)
    kronfw(5).fit(X)  # these two load the compiled code
    kronfw(5, **_METHODS[name]).fit(X[:40])
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.perf_counter()
    labels = kronfw(5, **_METHODS[name]).fit_predict(X)
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    return seconds, clustering_accuracy(y, labels)
