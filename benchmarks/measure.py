"""Times contenders in turns, each in a process of its own, so that its memory is its own."""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_WARM_UP_ROWS, _WARM_UP_CLUSTERS = 10_000, 40  # enough rows for each peer to take its large path
_MOST_ROUNDS, _SECONDS_FOR_MORE = 7, 3.0  # quick fits get more rounds than were asked for
_PACKAGES = {"kronfw": "kronfw", "kronfw_plugins": "plugins", "kronfw_conf": "conf"}

Load = Callable[[], tuple[Any, np.ndarray]]
Make = Callable[[int], Any]

_held: dict[str, Any] = {}  # in a contender's process: its data, and whether it is warm


class Contender(NamedTuple):
    """``checkout`` is another copy of this repository, whose kronfw is then the one imported."""

    make: Make
    load: Load
    checkout: Path | None = None


@dataclass(frozen=True)
class Measurement:
    """The median of some fits. The memory is the whole process's, with the data and libraries."""

    accuracy: float
    seconds: float
    megabytes: float
    stages: dict[str, float]


class Track:
    """Keeps each contender's process from one race to the next, by the contender's name."""

    def __init__(self, rounds: int, more_if_quick: bool = True) -> None:
        self._rounds, self._stack = rounds, ExitStack()
        self._most_rounds = max(_MOST_ROUNDS * more_if_quick, rounds)
        self._processes: dict[str, ProcessPoolExecutor] = {}

    def __enter__(self) -> "Track":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def race(self, contenders: Mapping[str, Contender]) -> dict[str, Measurement]:
        """Each takes one fit a round, so that all meet the machine's slow spells alike."""
        for name, contender in contenders.items():
            if name not in self._processes:
                self._processes[name] = self._stack.enter_context(_process(contender.checkout))
            self._processes[name].submit(prepare, contender.make, *contender.load()).result()
        fits: dict[str, list[Measurement]] = {name: [] for name in contenders}
        for number in range(self._most_rounds):
            spent = max(sum(fit.seconds for fit in some) for some in fits.values())
            if number >= self._rounds and spent > _SECONDS_FOR_MORE:
                break
            for name, contender in contenders.items():
                fits[name].append(self._processes[name].submit(fit_once, contender.make).result())
        return {name: _median(some) for name, some in fits.items()}


def race(contenders: Mapping[str, Contender], rounds: int) -> dict[str, Measurement]:
    with Track(rounds) as track:
        return track.race(contenders)


def in_new_process(
    function: Callable[..., Any], *arguments: Any, checkout: Path | None = None
) -> Any:
    with _process(checkout) as process:
        return process.submit(function, *arguments).result()


def prepare(make: Make, X: Any, y: np.ndarray) -> None:
    """Hold the data. A first small fit loads the compiled code."""
    warnings.simplefilter("ignore")
    n_clusters = len(np.unique(y))
    if not _held:
        make(min(n_clusters, _WARM_UP_CLUSTERS)).fit_predict(X[: min(_WARM_UP_ROWS, len(y) // 2)])
    _held.update(X=X, y=y, n_clusters=n_clusters)


def fit_once(make: Make) -> Measurement:
    from kronfw._runs.memory import PeakMemory
    from kronfw.metrics import clustering_accuracy

    model = make(_held["n_clusters"])
    with PeakMemory() as peak:
        start = time.perf_counter()
        labels = model.fit_predict(_held["X"])
        seconds = time.perf_counter() - start
    stages = getattr(model, "timings_", {})
    return Measurement(clustering_accuracy(_held["y"], labels), seconds, peak.megabytes, stages)


def _median(fits: list[Measurement]) -> Measurement:
    return sorted(fits, key=lambda fit: fit.seconds)[len(fits) // 2]


@contextmanager
def _process(checkout: Path | None) -> Iterator[ProcessPoolExecutor]:
    with tempfile.TemporaryDirectory() as folder:
        for package, source in _PACKAGES.items() if checkout else ():
            Path(folder, package).symlink_to(Path(checkout or "", source).resolve(strict=True))
        with ProcessPoolExecutor(1, get_context("spawn"), _import_from, (folder,)) as process:
            yield process


def _import_from(folder: str) -> None:
    assert "kronfw" not in sys.modules
    sys.path.insert(0, folder)
