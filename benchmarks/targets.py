"""The ratios that kronfw's speed is judged by, each beside its target."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import gmean

from benchmarks import inputs
from benchmarks.contenders import AMG, FAISS, PEERS, PYNNDESCENT, kronfw, uncounted
from benchmarks.everyday import everyday_races
from benchmarks.measure import Contender, Measurement, race
from benchmarks.startup import FIRST_RUN, IMPORTS, startup_times


class Ratio(NamedTuple):
    """The other's time over ours, which should be at least ``target``."""

    work: str
    against: str
    ours: Measurement
    other: Measurement
    target: float


def targets(options: Namespace) -> Iterator[str]:
    """Every target. Some need --data or --against, and are left out without."""
    yield "| Work | Against | Seconds | Its seconds | Speed-up | Target | Accuracy, % | Peak GB |"
    yield "|---|---|--:|--:|--:|--:|--:|--:|"
    for name, group in GROUPS.items():
        for ratio in group(options) if name in (options.only or GROUPS) else ():
            yield _row(ratio)


def _row(ratio: Ratio) -> str:
    ours, other = ratio.ours, ratio.other
    gain = other.seconds / ours.seconds
    verdict = f"{gain:.2f}" if gain >= ratio.target else f"**{gain:.2f}**"
    accuracies = f"{100 * ours.accuracy:.1f}; {100 * other.accuracy:.1f}"
    memory = f"{ours.megabytes / 1e3:.1f}; {other.megabytes / 1e3:.1f}"
    cells = [ratio.work, ratio.against, f"{ours.seconds:.2f}", f"{other.seconds:.2f}", verdict]
    cells += [
        f"{ratio.target:.2g}",
        *(("", "") if np.isnan(ours.accuracy) else (accuracies, memory)),
    ]
    return f"| {' | '.join(cells)} |"


def _everyday(options: Namespace) -> Iterator[Ratio]:
    if not options.sets:
        return
    races = [fits for _, fits in everyday_races(options, ("KrTRR", "One core", "Spectral"))]
    means = {
        name: Measurement(
            float(np.mean([fits[name].accuracy for fits in races])),
            float(gmean([fits[name].seconds for fits in races])),
            max(fits[name].megabytes for fits in races),
            {},
        )
        for name in races[0]
    }
    work = f"{len(races)} everyday sets"
    yield Ratio(work, "scikit-learn, lobpcg", means["KrTRR"], means["Spectral"], 1)
    yield Ratio(work, "One core", means["KrTRR"], means["One core"], 1.4)


def _synthetic(options: Namespace) -> Iterator[Ratio]:
    load, factors = partial(inputs.synthetic, 100_000), {AMG: 30, FAISS: 9}
    makes = {"KrTRR": partial(kronfw, k=3), "One core": partial(kronfw, k=3, n_jobs=1)}
    makes |= {name: PEERS[name] for name in factors}
    fits = race({name: Contender(make, load) for name, make in makes.items()}, options.rounds)
    for name, factor in (factors | {"One core": 1.4}).items():
        yield Ratio("Synthetic, 100,000", name, fits["KrTRR"], fits[name], factor)


def _mnist(options: Namespace) -> Iterator[Ratio]:
    load, peer = partial(inputs.mnist_features, options.mnist), PYNNDESCENT
    ours = Contender(partial(kronfw, features="none"), load)
    fits = race({"KrTRR": ours, peer: Contender(PEERS[peer], load)}, options.rounds)
    yield Ratio("MNIST, 70,000", peer, fits["KrTRR"], fits[peer], 4)


def _pie(options: Namespace) -> Iterator[Ratio]:
    if options.pie:
        ours = Contender(
            partial(kronfw, image_shape=(32, 32)), partial(inputs.faces, options.pie, 60)
        )
        yield from _against_checkout({"PIE, 60 people": ours}, 2, options)


def _thousand(options: Namespace) -> Iterator[Ratio]:
    load = partial(inputs.noisy_subspaces, 1_000)
    ours = {
        "1,000 subspaces": Contender(kronfw, load),
        "1,000 subspaces, no count": Contender(uncounted, load),
    }
    return _against_checkout(ours, 6, options)


def _hundred(options: Namespace) -> Iterator[Ratio]:
    loads = {f"{n} subspaces": partial(inputs.noisy_subspaces, n) for n in (100, 10)}
    fits = race({name: Contender(kronfw, load) for name, load in loads.items()}, options.rounds)
    yield Ratio(*fits, *fits.values(), 1 / 2.5)


def _wide(options: Namespace) -> Iterator[Ratio]:
    make = partial(kronfw, protocol="paper")
    loads = {f"240 × {width:,}": partial(inputs.few_rows, 240, width) for width in (3_000, 240)}
    fits = race({name: Contender(make, load) for name, load in loads.items()}, options.rounds)
    yield Ratio(*fits, *fits.values(), 1 / 5)


def _ten_million(options: Namespace) -> Iterator[Ratio]:
    ours = Contender(kronfw, partial(inputs.synthetic, 10_000_000))
    return _against_checkout({"Ten million points": ours}, 1.5, options)


def _first_command(options: Namespace) -> Iterator[Ratio]:
    times = startup_times(options.rounds)
    ours, other = (Measurement(np.nan, times[name], np.nan, {}) for name in (FIRST_RUN, IMPORTS))
    yield Ratio("The first command", IMPORTS, ours, other, 1 / 3)


def _against_checkout(
    ours: dict[str, Contender], target: float, options: Namespace
) -> Iterator[Ratio]:
    """The other checkout runs the first of these."""
    if options.against:
        name, first = options.against.name, next(iter(ours.values()))
        fits = race(ours | {name: first._replace(checkout=options.against)}, options.rounds)
        yield from (Ratio(work, name, fits[work], fits[name], target) for work in ours)


GROUPS: dict[str, Callable[[Namespace], Iterator[Ratio]]] = {
    group.__name__.removeprefix("_"): group
    for group in (
        _everyday,
        _synthetic,
        _mnist,
        _pie,
        _thousand,
        _hundred,
        _wide,
        _ten_million,
        _first_command,
    )
}
