"""Whole fits against spectral clustering, with its quickest searches and eigensolvers."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import gmean

from benchmarks import inputs
from benchmarks.contenders import AMG, FAISS, PEERS, PYNNDESCENT, kronfw
from benchmarks.everyday import everyday_races
from benchmarks.measure import Contender, Load, Make, Measurement, race
from benchmarks.report import markdown

_FEW_ROWS = 3_000
_LOBPCG = "scikit-learn, lobpcg"
_ONE_CORE = "kronfw on one core"


def races(options: Namespace) -> Iterator[str]:
    """Everyday sets, the synthetic set and MNIST, against spectral clustering."""
    synthetic = partial(inputs.synthetic, 100_000)
    mnist = partial(inputs.mnist_features, options.mnist)
    with_k = partial(kronfw, k=3)
    peers = {name: PEERS[name] for name in (AMG, FAISS)} | {_ONE_CORE: partial(with_k, n_jobs=1)}
    as_they_are = partial(kronfw, features="none")
    rows = [
        *_everyday(options),
        *_rows("Synthetic, 100,000", synthetic, with_k, peers, options),
        *_rows("MNIST, 70,000", mnist, as_they_are, {PYNNDESCENT: PEERS[PYNNDESCENT]}, options),
    ]
    return markdown(rows)


def _everyday(options: Namespace) -> list[dict[str, str]]:
    results = list(everyday_races(options, ("KrTRR", "Spectral", "One core")))
    every = [fits for _, fits in results]
    small = [fits for data, fits in results if len(data.y) < _FEW_ROWS]

    def row(work: str, some: list[dict[str, Measurement]], name: str, peer: str) -> dict[str, str]:
        ours = _mean([fits["KrTRR"] for fits in some])
        other = _mean([fits[name] for fits in some])
        return _row(f"{len(some)} {work}", peer, ours, other)

    return [
        row("everyday sets", every, "Spectral", _LOBPCG),
        row(f"of them, under {_FEW_ROWS:,} rows", small, "Spectral", _LOBPCG),
        row("everyday sets", every, "One core", _ONE_CORE),
    ]


def _mean(fits: list[Measurement]) -> Measurement:
    accuracy = float(np.mean([fit.accuracy for fit in fits]))
    seconds = float(gmean([fit.seconds for fit in fits]))
    return Measurement(accuracy, seconds, max(fit.megabytes for fit in fits), {})


def _rows(
    work: str, load: Load, ours: Make, peers: dict[str, Make], options: Namespace
) -> list[dict[str, str]]:
    makes = {"KrTRR": ours} | peers
    fits = race({name: Contender(make, load) for name, make in makes.items()}, options.rounds)
    return [_row(work, name, fits["KrTRR"], fits[name]) for name in peers]


def _row(work: str, peer: str, ours: Measurement, other: Measurement) -> dict[str, str]:
    return {
        "Work": work,
        "Against": peer,
        "Seconds": f"{ours.seconds:.2f}",
        "Its seconds": f"{other.seconds:.2f}",
        "Speed-up": f"{other.seconds / ours.seconds:.1f}",
        "Accuracy, %": f"{100 * ours.accuracy:.1f}; {100 * other.accuracy:.1f}",
    }
