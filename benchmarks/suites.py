"""The comparisons. Each yields the lines of a Markdown page."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial

from benchmarks import inputs
from benchmarks.cluster import dask
from benchmarks.contenders import PEERS, Scanpy, evoc, kronfw, uncounted
from benchmarks.everyday import conditioning, everyday, unseen
from benchmarks.measure import Load, Make, measure
from benchmarks.report import draw_times, table
from benchmarks.startup import startup

_KRONECKER = ("krtrr", "krssc", "krlrr", "krnvr3")
_COUNTS = (10, 100, 1_000)
_SIZES = (1_000, 3_000, 10_000, 30_000, 100_000, 1_000_000, 10_000_000)


def _contest(title: str, load: Load, contenders: dict[str, Make]) -> Iterator[str]:
    return table(title, ((name, measure(make, load)) for name, make in contenders.items()))


def _series(title: str, make: Make, loads: dict[str, Load]) -> Iterator[str]:
    return table(title, ((name, measure(make, load)) for name, load in loads.items()))


def peers(options: Namespace) -> Iterator[str]:
    """Against scikit-learn, FAISS, PyNNDescent, EVoC, scanpy and k-means."""
    ours = {"KrTRR, k=3": partial(kronfw, k=3)}
    yield from _contest("Synthetic, 100,000", partial(inputs.synthetic, 100_000), ours | PEERS)
    ours = {"KrTRR": partial(kronfw, features="none")}
    yield from _contest(
        "MNIST features", partial(inputs.mnist_features, options.mnist), ours | PEERS
    )
    contenders = {
        "KrTRR": kronfw,
        "KrTRR, no count": uncounted,
        "EVoC": evoc,
        "EVoC, no count": partial(evoc, counted=False),
        "k-means": PEERS["k-means"],
    }
    yield from _contest("Embeddings, 100,000 × 384", inputs.embeddings, contenders)
    contenders = {"KrTRR": kronfw, "KrTRR, no count": uncounted, "scanpy": Scanpy}
    yield from _contest("Sparse counts, 100,000 × 30,000", inputs.counts, contenders)


def cores(options: Namespace) -> Iterator[str]:
    """Two cores against one."""
    for title, load, shape in [
        ("MNIST pixels", partial(inputs.mnist_pixels, options.mnist), (28, 28)),
        ("Synthetic, 100,000", partial(inputs.synthetic, 100_000), None),
        ("Embeddings, 100,000 × 384", inputs.embeddings, None),
    ]:
        ours = {f"n_jobs={n}": partial(kronfw, image_shape=shape, n_jobs=n) for n in (2, 1)}
        yield from _contest(title, load, ours)


def methods(options: Namespace) -> Iterator[str]:
    """The Kronecker methods against each other and their exact baselines."""
    pairs = [name for method in _KRONECKER for name in (method, method.removeprefix("kr"))]
    for title, load, names, shape in [
        ("MNIST, 3,000", partial(inputs.mnist_pixels, options.mnist, 3_000), pairs, (28, 28)),
        ("Synthetic, 3,000", partial(inputs.synthetic, 3_000), pairs, None),
        ("Synthetic, 100,000", partial(inputs.synthetic, 100_000), _KRONECKER, None),
    ]:
        ours = {name: partial(kronfw, method=name, image_shape=shape) for name in names}
        yield from _contest(title, load, ours)


def size(options: Namespace) -> Iterator[str]:
    """Time against N, up to ten million points."""
    contenders = {
        "KrTRR": (kronfw, 10_000_000),
        "TRR, exact": (partial(kronfw, method="trr"), 10_000),
        **{name: (PEERS[name], 100_000) for name in ("scikit-learn, amg", "FAISS + amg")},
        "k-means": (PEERS["k-means"], 10_000_000),
    }
    curves = {}
    for name, (make, most) in contenders.items():
        curves[name] = {n: measure(make, partial(inputs.synthetic, n)) for n in _SIZES if n <= most}
        yield from table(name, ((f"{n:,}", fit) for n, fit in curves[name].items()))
    draw_times(options.results / "time-against-n.png", curves)
    yield "![Time against the number of points](time-against-n.png)"


def shape(options: Namespace) -> Iterator[str]:
    """Many clusters, and many features."""
    loads = {f"{n:,}": partial(inputs.blobs, 100_000, n) for n in _COUNTS}
    yield from _series("Blobs, in 100,000 × 30", kronfw, loads)
    load = partial(inputs.synthetic, 100_000, ambient=30, noise=0.05)
    loads = {f"{n:,}": partial(load, n_subspaces=n) for n in _COUNTS}
    yield from _series("Subspaces, in 100,000 × 30", kronfw, loads)
    load = partial(inputs.synthetic, 20_000, n_subspaces=10, noise=0.01)
    loads = {f"{width:,}": partial(load, ambient=width) for width in (500, 5_000)}
    yield from _series("Features, in 20,000 points", kronfw, loads)


SUITES = {suite.__name__: suite for suite in (peers, cores, methods, size, shape, startup, dask)}
SUITES_OF_SETS = {suite.__name__: suite for suite in (everyday, unseen, conditioning)}
