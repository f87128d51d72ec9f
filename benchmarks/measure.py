"""Measures one contender in a process of its own, so that its memory is its own."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Any

import numpy as np

from kronfw._runs.memory import PeakMemory
from kronfw.metrics import clustering_accuracy as accuracy

_WARM_UP_ROWS, _WARM_UP_CLUSTERS = 10_000, 40  # enough rows for each peer to take its large path
_MAX_REPEATS, _SECONDS_FOR_REPEATS = 5, 6

Load = Callable[[], tuple[Any, np.ndarray]]
Make = Callable[[int], Any]


@dataclass(frozen=True)
class Measurement:
    """The median of some fits. The memory is the whole process's, with the data and libraries."""

    accuracy: float
    seconds: float
    megabytes: float
    stages: dict[str, float]


def measure(make: Make, load: Load) -> Measurement:
    return in_new_process(measure_here, make, load)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def measure_here(make: Make, load: Load) -> Measurement:
    warnings.simplefilter("ignore")
    X, y = load()
    n_clusters = len(np.unique(y))
    few = min(_WARM_UP_ROWS, len(y) // 10)
    make(min(n_clusters, _WARM_UP_CLUSTERS)).fit_predict(X[:few])  # loads the compiled code
    fits: list[Measurement] = []
    while len(fits) < _MAX_REPEATS and sum(fit.seconds for fit in fits) < _SECONDS_FOR_REPEATS:
        model = make(n_clusters)
        with PeakMemory() as peak:
            start = time.perf_counter()
            labels = model.fit_predict(X)
            seconds = time.perf_counter() - start
        stages = getattr(model, "timings_", {})
        fits.append(Measurement(accuracy(y, labels), seconds, peak.megabytes, stages))
    return sorted(fits, key=lambda fit: fit.seconds)[len(fits) // 2]
