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


def races(options: Namespace) -> Iterator[str]:
    """Everyday sets, the synthetic set and MNIST, against spectral clustering."""
    synthetic = partial(inputs.synthetic, 100_000)
    mnist = partial(inputs.mnist_features, options.mnist)
    rows = [
        _everyday(options),
        *_rows("Synthetic, 100,000", synthetic, partial(kronfw, k=3), [AMG, FAISS], options),
        *_rows("MNIST, 70,000", mnist, partial(kronfw, features="none"), [PYNNDESCENT], options),
    ]
    return markdown(rows)


def _everyday(options: Namespace) -> dict[str, str]:
    results = [fits for _, fits in everyday_races(options, ("KrTRR", "Spectral"))]
    ours = _mean([fits["KrTRR"] for fits in results])
    other = _mean([fits["Spectral"] for fits in results])
    return _row(f"{len(results)} everyday sets", "scikit-learn, lobpcg", ours, other)


def _mean(fits: list[Measurement]) -> Measurement:
    accuracy = float(np.mean([fit.accuracy for fit in fits]))
    seconds = float(gmean([fit.seconds for fit in fits]))
    return Measurement(accuracy, seconds, max(fit.megabytes for fit in fits), {})


def _rows(
    work: str, load: Load, ours: Make, peers: list[str], options: Namespace
) -> list[dict[str, str]]:
    makes = {"KrTRR": ours} | {name: PEERS[name] for name in peers}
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
