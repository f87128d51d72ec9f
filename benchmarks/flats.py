"""Measures the Kronecker methods on flats that cross, beside the nearest of the true flats."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from benchmarks.inputs import SEED
from benchmarks.report import means
from kronfw import SubspaceClustering
from kronfw.metrics import clustering_accuracy

METHODS = "KrTRR", "KrSSC", "KrLRR"
_OFFSET = 0.7  # the expected length of an affine flat's centre


class Drawn(NamedTuple):
    """``noiseless`` has the same points as X, each exactly on its flat."""

    X: np.ndarray
    y: np.ndarray
    noiseless: np.ndarray
    affine: bool


def random_flats(
    rng: Any, n: int, d: int, ambient: int, each: int, noise: float, affine: bool = False
) -> Drawn:
    """Points have length 1, or if affine are Gaussian. ``noise`` is the noise's expected length."""
    y = np.repeat(range(n), each)
    bases = np.linalg.qr(rng.normal(size=(n, ambient, d))).Q
    X = np.einsum("nwd,nd->nw", bases[y], rng.normal(0, d**-0.5, (len(y), d)))
    if affine:
        X += rng.normal(0, _OFFSET / np.sqrt(ambient), (n, ambient))[y]
    else:
        X /= np.linalg.norm(X, axis=1, keepdims=True)
    return Drawn(X + rng.normal(0, noise / np.sqrt(ambient), X.shape), y, X, affine)


def two_trends(rng: Any) -> Drawn:
    y, years = np.repeat([0, 1], 200), rng.uniform(0, 6, 400)
    X = np.c_[2006 + years, np.where(y, 100 + 60 * years, 400 - 30 * years)]
    return Drawn(X + rng.normal(0, [0, 5], X.shape), y, X, True)


def box(rng: Any) -> Drawn:
    y = np.repeat(range(3), [900, 450, 225])
    X = 3 + rng.random((len(y), 3)) * [1, 2, 4] * (1 - np.eye(3))[y]
    return Drawn(X + rng.normal(0, 0.005, X.shape), y, X, True)


def _family(*sizes: Any, affine: bool = False) -> tuple[str, Callable[[Any], Drawn]]:
    n, d, ambient, each, noise = sizes
    name = (
        f"{n} {'affine' if affine else 'linear'}, {d} in {ambient}, {each:,} points, noise {noise}"
    )
    return name, partial(
        random_flats, n=n, d=d, ambient=ambient, each=each, noise=noise, affine=affine
    )


FAMILIES: dict[str, Callable[[Any], Drawn]] = dict(
    [
        _family(6, 1, 5, 200, 0.02),
        _family(5, 1, 500, 12, 1),
        _family(5, 6, 9, 30, 0),
        _family(5, 6, 9, 60, 0.15),
        _family(4, 4, 5, 400, 0.005),
        _family(3, 8, 9, 500, 0.005),
        _family(3, 19, 20, 1000, 0.002),
        _family(4, 1, 2, 150, 0.01, affine=True),
        _family(6, 1, 3, 150, 0.02, affine=True),
        _family(4, 2, 3, 400, 0.01, affine=True),
        ("Two trends, by year", two_trends),
        ("Three faces of a box", box),
    ]
)


def nearest_true_flats(drawn: Drawn) -> np.ndarray:
    """Distances are in units of the noise along each column, or plain if there is none."""
    units = (drawn.X - drawn.noiseless).std(axis=0)
    units = np.maximum(units, 1e-3 * units.max()) if units.any() else 1
    distances = []
    for label in np.unique(drawn.y):
        own = drawn.noiseless[drawn.y == label] / units
        centre = own.mean(axis=0) * drawn.affine
        _, values, axes = np.linalg.svd(own - centre, full_matrices=False)
        basis, centred = axes[values > 1e-8 * values[0]], drawn.X / units - centre
        distances.append(np.linalg.norm(centred - centred @ basis.T @ basis, axis=1))
    return np.argmin(distances, axis=0)


def measured(name: str, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    drawn = FAMILIES[name](rng)
    rows = rng.permutation(len(drawn.y))
    X, y, n = drawn.X[rows], drawn.y[rows], int(drawn.y.max()) + 1
    found = {"True flats": 100 * np.mean(nearest_true_flats(drawn) == drawn.y)}
    with warnings.catch_warnings(action="ignore"):
        for method in METHODS:
            model = SubspaceClustering(n, method=method.lower(), random_state=seed, n_jobs=1)
            found[method] = 100 * clustering_accuracy(y, model.fit_predict(X))
        counted = SubspaceClustering(random_state=seed, n_jobs=1).fit(X).n_clusters_
    return {"Flats": name, **found, "Counted, %": 100 * (counted == n)}


def seeds_of(options: Namespace, draws: int = 5) -> range:
    return range(SEED, SEED + (options.draws or draws))


def flats(options: Namespace) -> Iterator[str]:
    """Flats that cross, beside the nearest of the true flats."""
    tasks = (delayed(measured)(name, seed) for name in FAMILIES for seed in seeds_of(options))
    return means(Parallel(-1)(tasks), 1)
