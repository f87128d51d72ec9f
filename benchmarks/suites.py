"""The comparisons. Each yields the lines of a Markdown page."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial

from benchmarks import inputs
from benchmarks.cluster import dask
from benchmarks.contenders import PEERS, Scanpy, evoc, kronfw, uncounted
from benchmarks.everyday import conditioning, everyday, unseen
from benchmarks.measure import Contender, Load, Make, Measurement, race
from benchmarks.report import draw_times, table
from benchmarks.startup import startup
from benchmarks.targets import targets

_KRONECKER = ("krtrr", "krssc", "krlrr", "krnvr3")
_COUNTS = (10, 100, 1_000)
_SIZES = (1_000, 3_000, 10_000, 30_000, 100_000, 1_000_000, 10_000_000)


def _contest(title: str, load: Load, makes: dict[str, Make], options: Namespace) -> Iterator[str]:
    contenders = {name: Contender(make, load) for name, make in makes.items()}
    return table(title, race(contenders, options.rounds).items())


def _series(title: str, loads: dict[str, Load], options: Namespace) -> Iterator[str]:
    contenders = {name: Contender(kronfw, load) for name, load in loads.items()}
    return table(title, race(contenders, options.rounds).items())


def peers(options: Namespace) -> Iterator[str]:
    """Against scikit-learn, FAISS, PyNNDescent, EVoC, scanpy and k-means."""
    ours = {"KrTRR, k=3": partial(kronfw, k=3)}
    yield from _contest(
        "Synthetic, 100,000", partial(inputs.synthetic, 100_000), ours | PEERS, options
    )
    ours = {"KrTRR": partial(kronfw, features="none")}
    yield from _contest(
        "MNIST features", partial(inputs.mnist_features, options.mnist), ours | PEERS, options
    )
    contenders = {
        "KrTRR": kronfw,
        "KrTRR, no count": uncounted,
        "EVoC": evoc,
        "EVoC, no count": partial(evoc, counted=False),
        "k-means": PEERS["k-means"],
    }
    yield from _contest("Embeddings, 100,000 × 384", inputs.embeddings, contenders, options)
    contenders = {"KrTRR": kronfw, "KrTRR, no count": uncounted, "scanpy": Scanpy}
    yield from _contest("Sparse counts, 100,000 × 30,000", inputs.counts, contenders, options)


def cores(options: Namespace) -> Iterator[str]:
    """Two cores against one."""
    for title, load, shape in [
        ("MNIST pixels", partial(inputs.mnist_pixels, options.mnist), (28, 28)),
        ("Synthetic, 100,000", partial(inputs.synthetic, 100_000), None),
        ("Embeddings, 100,000 × 384", inputs.embeddings, None),
    ]:
        ours = {f"n_jobs={n}": partial(kronfw, image_shape=shape, n_jobs=n) for n in (2, 1)}
        yield from _contest(title, load, ours, options)


def methods(options: Namespace) -> Iterator[str]:
    """The Kronecker methods against each other and their exact baselines."""
    pairs = [name for method in _KRONECKER for name in (method, method.removeprefix("kr"))]
    for title, load, names, shape in [
        ("MNIST, 3,000", partial(inputs.mnist_pixels, options.mnist, 3_000), pairs, (28, 28)),
        ("Synthetic, 3,000", partial(inputs.synthetic, 3_000), pairs, None),
        ("Synthetic, 100,000", partial(inputs.synthetic, 100_000), _KRONECKER, None),
    ]:
        ours = {name: partial(kronfw, method=name, image_shape=shape) for name in names}
        yield from _contest(title, load, ours, options)


def size(options: Namespace) -> Iterator[str]:
    """Time against N, up to ten million points."""
    contenders = {
        "KrTRR": (kronfw, 10_000_000),
        "TRR, exact": (partial(kronfw, method="trr"), 10_000),
        **{name: (PEERS[name], 100_000) for name in ("scikit-learn, amg", "FAISS + amg")},
        "k-means": (PEERS["k-means"], 10_000_000),
    }
    curves: dict[str, dict[int, Measurement]] = {name: {} for name in contenders}
    for n in _SIZES:
        load = partial(inputs.synthetic, n)
        running = {
            name: Contender(make, load) for name, (make, most) in contenders.items() if n <= most
        }
        fits = race(running, options.rounds)
        yield from table(f"{n:,} points", fits.items())
        for name, fit in fits.items():
            curves[name][n] = fit
    draw_times(options.results / "time-against-n.png", curves)
    yield "![Time against the number of points](time-against-n.png)"


def shape(options: Namespace) -> Iterator[str]:
    """Many clusters, and many features."""
    loads = {f"{n:,}": partial(inputs.blobs, 100_000, n) for n in _COUNTS}
    yield from _series("Blobs, in 100,000 × 30", loads, options)
    loads = {f"{n:,}": partial(inputs.noisy_subspaces, n) for n in _COUNTS}
    yield from _series("Subspaces, in 100,000 × 30", loads, options)
    load = partial(inputs.synthetic, 20_000, n_subspaces=10, noise=0.01)
    loads = {f"{width:,}": partial(load, ambient=width) for width in (500, 5_000)}
    yield from _series("Features, in 20,000 points", loads, options)


SUITES = {
    suite.__name__: suite for suite in (targets, peers, cores, methods, size, shape, startup, dask)
}
SUITES_OF_SETS = {suite.__name__: suite for suite in (everyday, unseen, conditioning)}
