"""Changes one thing about some flats at a time, and measures kronfw against the true model."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse

from benchmarks.flats import seeds_of
from benchmarks.report import means
from kronfw import KrTRR
from kronfw.metrics import clustering_accuracy

_NOISE, _ERROR_RANGE = 0.01, 9.0
_ROWS, _ROWS_OF_MANY = 200, 60  # on each flat


@dataclass(frozen=True)
class Problem:
    """Gaussian points on random flats. ``ratio`` is the largest one's size over the smallest's.

    The columns' units range from 1 to ``units``.
    """

    flats: int = 4
    columns: int = 30
    corrupt: float = 0.0
    missing: float = 0.0
    ratio: int = 1
    units: int = 1
    is_sparse: bool = False
    affine: bool = False

    def drawn(self, rng: np.random.Generator) -> tuple[Any, np.ndarray, np.ndarray]:
        """Return the rows, their classes, and the labels that the true model gives them."""
        d = min(3, self.columns - 1)
        sizes = np.full(self.flats, _ROWS if self.flats <= 10 else _ROWS_OF_MANY)
        if self.ratio > 1:
            sizes = np.r_[np.full(self.flats - 1, _ROWS_OF_MANY * self.ratio), _ROWS_OF_MANY]
        y = rng.permutation(np.repeat(range(self.flats), sizes))
        loadings = rng.normal(size=(self.flats, d, self.columns))
        means = rng.normal(size=(self.flats, self.columns)) * self.affine
        X = means[y] + np.einsum("nd,ndw->nw", rng.normal(size=(len(y), d)), loadings[y])
        X += rng.normal(0, _NOISE, X.shape)
        is_corrupt = rng.random(X.shape) < self.corrupt
        is_missing = rng.random(X.shape) < self.missing
        truth = _likeliest(X, ~is_corrupt & ~is_missing, means, loadings, sizes)
        X[is_corrupt] = rng.uniform(-_ERROR_RANGE, _ERROR_RANGE, is_corrupt.sum())
        X[is_missing] = np.nan
        X *= np.geomspace(1, self.units, self.columns)
        return sparse.csr_array(X) if self.is_sparse else X, y, truth


def _likeliest(X: Any, is_sound: Any, means: Any, loadings: Any, sizes: np.ndarray) -> np.ndarray:
    """The true model is also told which entries are corrupt."""
    costs = []
    for mean, W, size in zip(means, loadings, sizes, strict=True):
        offsets, precisions = (X - mean) * is_sound, is_sound / _NOISE**2
        grams = np.eye(len(W)) + np.einsum("nw,aw,bw->nab", precisions, W, W, optimize=True)
        pulls = (precisions * offsets) @ W.T
        explained = np.sum(pulls * np.linalg.solve(grams, pulls[:, :, None])[:, :, 0], axis=1)
        squares = np.sum(precisions * offsets**2, axis=1) - explained
        costs.append(squares + np.linalg.slogdet(grams)[1] - 2 * np.log(size))
    return np.argmin(costs, axis=0)


SWEEPS: dict[str, Problem] = {
    **{f"{n} flats": Problem(flats=n) for n in (2, 4, 13, 40, 41, 63, 64, 101, 300)},
    **{f"{n} columns": Problem(columns=n) for n in (2, 3, 4, 6, 10, 31, 100)},
    **{f"{p:.1%} corrupt": Problem(corrupt=p) for p in (0.002, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3)},
    **{f"{p:.0%} missing": Problem(missing=p) for p in (0.1, 0.3, 0.5)},
    **{f"Sizes {n} to 1": Problem(ratio=n) for n in (10, 100)},
    **{f"Units {n:,} to 1": Problem(units=n) for n in (100, 10_000)},
    "Sparse": Problem(is_sparse=True),
    "Sparse, 10% corrupt": Problem(is_sparse=True, corrupt=0.1),
}


def measured(name: str, seed: int) -> dict[str, Any]:
    row: dict[str, Any] = {"Change": name}
    for kind, affine in {"Linear": False, "Affine": True}.items():
        problem = replace(SWEEPS[name], affine=affine)
        X, y, truth = problem.drawn(np.random.default_rng(seed))
        row[f"{kind}: true model"] = 100 * np.mean(truth == y)
        for title, count in {f"{kind}: KrTRR": problem.flats, f"{kind}: no count": "auto"}.items():
            with warnings.catch_warnings(action="ignore"):
                labels = KrTRR(count, random_state=seed, n_jobs=1).fit_predict(X)
            row[title] = 100 * clustering_accuracy(y, labels)
    return row


def sweeps(options: Namespace) -> Iterator[str]:
    """Flats with one thing changed at a time, beside the true model."""
    tasks = (delayed(measured)(name, seed) for name in SWEEPS for seed in seeds_of(options, 3))
    return means(Parallel(-1)(tasks), 1)
