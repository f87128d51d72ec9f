"""The comparisons. Each yields the lines of a Markdown page."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks import experiments, inputs, tutorials
from benchmarks.baselines import baselines
from benchmarks.calls import calls
from benchmarks.cluster import dask
from benchmarks.contenders import AMG, FAISS, PEERS, kronfw, peer, uncounted
from benchmarks.everyday import conditioning, everyday, unseen
from benchmarks.factors import first_factor, millions, with_k
from benchmarks.flats import flats
from benchmarks.headlines import headlines, paper
from benchmarks.known import known
from benchmarks.lassos import lassos, scad
from benchmarks.measure import Contender, Load, Make, Measurement, Track, race
from benchmarks.races import races
from benchmarks.reading import reading
from benchmarks.report import draw_times, table
from benchmarks.startup import startup
from benchmarks.subspaces import damage, holes, memberships, subspaces
from benchmarks.sweeps import sweeps

_COUNTS = (10, 100, 1_000)
_SIZES = (1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
_KMEANS = "k-means, one start"
_PAPERS_TABLES = "pie", "mnist", "synthetic", "k", "lam"
_EXPERIMENTS = *_PAPERS_TABLES, "yale_b", "row_order", "features", "texts", "other", "hopkins"


def _contest(title: str, load: Load, makes: dict[str, Make], options: Namespace) -> Iterator[str]:
    contenders = {name: Contender(make, load) for name, make in makes.items()}
    return table(title, race(contenders, options.rounds).items())


def _series(title: str, loads: dict[str, Load], options: Namespace) -> Iterator[str]:
    contenders = {name: Contender(kronfw, load) for name, load in loads.items()}
    return table(title, race(contenders, options.rounds).items())


def peers(options: Namespace) -> Iterator[str]:
    """Embeddings and sparse counts, against EVoC, k-means and scanpy."""
    ours = {"KrTRR": kronfw, "KrTRR, no count": uncounted}
    others = {"EVoC": peer("evoc"), "EVoC, no count": peer("evoc", False), _KMEANS: PEERS[_KMEANS]}
    yield from _contest("Embeddings, 100,000 × 384", inputs.embeddings, ours | others, options)
    others = {"scanpy": peer("scanpy")}
    yield from _contest("Sparse counts, 100,000 × 30,000", inputs.counts, ours | others, options)


def cores(options: Namespace) -> Iterator[str]:
    """Two cores against one, on wide data."""
    for title, load, shape in [
        ("MNIST, from the pixels", partial(inputs.mnist_pixels, options.mnist), (28, 28)),
        ("Embeddings, 100,000 × 384", inputs.embeddings, None),
    ]:
        ours = {f"`n_jobs={n}`": partial(kronfw, image_shape=shape, n_jobs=n) for n in (2, 1)}
        yield from _contest(title, load, ours, options)


def size(options: Namespace) -> Iterator[str]:
    """Time against N, up to a million points."""
    contenders = {
        "KrTRR": (kronfw, _SIZES[-1]),
        "TRR, exact": (partial(kronfw, method="trr"), 10_000),
        **{name: (PEERS[name], 100_000) for name in (AMG, FAISS)},
        _KMEANS: (PEERS[_KMEANS], _SIZES[-1]),
    }
    curves: dict[str, dict[int, Measurement]] = {name: {} for name in contenders}
    with Track(options.rounds) as track:
        for n in _SIZES:
            load = partial(inputs.synthetic, n)
            running = {
                name: Contender(make, load)
                for name, (make, most) in contenders.items()
                if n <= most
            }
            for name, fit in track.race(running).items():
                curves[name][n] = fit
    draw_times(options.results / "time-against-n.png", curves)
    yield "![Time against the number of points](time-against-n.png)"


def shape(options: Namespace) -> Iterator[str]:
    """Many clusters, and many features."""
    loads = {f"{n:,}": partial(inputs.blobs, 100_000, n) for n in _COUNTS}
    yield from _series("Blobs in 100,000 × 30", loads, options)
    loads = {f"{n:,}": partial(inputs.noisy_subspaces, n) for n in _COUNTS}
    yield from _series("Subspaces in 100,000 × 30", loads, options)
    load = partial(inputs.synthetic, 20_000, n_subspaces=10, noise=0.01)
    loads = {f"{width:,}": partial(load, ambient=width) for width in (500, 5_000)}
    yield from _series("Columns of 20,000 points", loads, options)


def _by_name(*suites: Callable[[Namespace], Iterator[str]]) -> dict[str, Callable]:
    return {suite.__name__: suite for suite in suites}


SPEED = _by_name(peers, cores, size, millions, shape, startup, calls, reading, dask, lassos)
NEEDING_CHECKOUT = {f"baselines_{n}": baselines(n) for n in (600, 2_500)}
NEEDING_SETS = _by_name(races, experiments.real, everyday, unseen, conditioning, known)
NEEDING_DATA = _by_name(experiments.shapes, experiments.images, holes, memberships)
NEEDING_DATA |= _by_name(with_k, first_factor)
NEEDING_DATA |= {name: experiments.whole_page(name) for name in _EXPERIMENTS}
ACCURACY = _by_name(flats, sweeps, subspaces, damage, scad, tutorials.quick_start, tutorials.huber)
ACCURACY |= _by_name(tutorials.regularizers)
ACCURACY |= NEEDING_SETS | NEEDING_DATA | _by_name(paper, headlines)
