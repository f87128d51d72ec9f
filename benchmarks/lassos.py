"""The exact solver against other programs, at one λ and on one objective."""

import runpy
import time
import warnings
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import Lasso, lars_path
from sklearn.preprocessing import normalize
from sklearn.utils.extmath import randomized_svd
from threadpoolctl import threadpool_limits

from benchmarks import inputs
from benchmarks.measure import in_new_process
from benchmarks.penalties import SCAD, OwnL1
from benchmarks.report import markdown
from kronfw import Context, Regularizer
from kronfw_plugins.regularizers import L1, ElasticNet
from kronfw_plugins.solvers import Exact

_POINTS, _COLUMNS, _CORES = 10_000, 100, 2
_RATIO = 0.9  # of ℓ1, in EnSC
_REWEIGHTINGS = 10

Solved = tuple[float, np.ndarray]  # the seconds for all of C, and its first columns


def lassos(options: Namespace) -> Iterator[str]:
    """Exact SSC and EnSC on 10,000 points, against other lassos."""
    histograms = inputs.mnist_features(options.mnist, _POINTS)[0]
    axes = randomized_svd(histograms, 100, random_state=0)[2]
    problems = {
        "Synthetic, λ = 0.02": (inputs.synthetic(_POINTS)[0], 0.02),
        "MNIST, λ = 0.1": (histograms @ axes.T, 0.1),
    }
    rows: dict[str, dict[str, str]] = defaultdict(dict)
    objectives = defaultdict(list)
    for title, (points, lam) in problems.items():
        X = normalize(points).astype(np.float32)
        for name, timing, objective in _contest(X, lam, options.against, options.you):
            rows[name][title] = timing
            objectives[name].append(f"{objective:.4f}")
    return markdown(
        {"Seconds (ratio)": name} | row | {"Objectives": "; ".join(objectives[name])}
        for name, row in rows.items()
    )


def _contest(
    X: np.ndarray, lam: float, against: Path | None, you: Path
) -> Iterator[tuple[str, str, float]]:
    for method, penalty, ratio in [("SSC", L1(), 1.0), ("EnSC", ElasticNet(_RATIO), _RATIO)]:
        found = {method: in_new_process(_exact, X, penalty, lam)}
        if ratio == 1:
            found["A plugin's ℓ1"] = in_new_process(_exact, X, OwnL1(), lam)
        if ratio == 1 and against:
            earlier = f"SSC in {against.name}"
            found[earlier] = in_new_process(_exact, X, penalty, lam, checkout=against)
        peers = {"LARS": _lars} if ratio == 1 else {}
        peers |= {"celer": _celer, "You's": partial(_you, _your_program(you))}
        for name, peer in peers.items():
            found[f"{method}, {name}"] = _by_column(peer, X, lam, ratio)
        seconds, C = found[method]
        ours = _objective(X, C, penalty, lam)
        for name, (its_seconds, its_C) in found.items():
            timing = f"{its_seconds:.2f} ({its_seconds / seconds:.1f})"
            yield name, timing, _objective(X, its_C, penalty, lam) / ours


def _exact(X: np.ndarray, penalty: Regularizer, lam: float) -> Solved:
    with threadpool_limits(1):
        Exact().solve(X[:300], penalty, lam, Context(300))  # loads the compiled code
        start = time.perf_counter()
        C = Exact().solve(X, penalty, lam, Context(len(X), n_jobs=_CORES)).C
    return time.perf_counter() - start, C @ np.eye(len(X), _COLUMNS, dtype=C.dtype)


def _by_column(peer: Callable[..., Any], points: np.ndarray, lam: float, ratio: float) -> Solved:
    """Time some columns on one core, and grant that all would share the cores perfectly."""
    X, C, seconds = points.astype(np.float64), np.zeros((len(points), _COLUMNS)), []
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for j in [0, *range(_COLUMNS)]:
            others = np.arange(len(X)) != j
            atoms = X[others]
            start = time.perf_counter()
            C[others, j] = peer(atoms, X[j], lam / 2, ratio)
            seconds.append(time.perf_counter() - start)
    return float(np.mean(seconds[1:])) * len(X) / _CORES, C


def _lars(atoms: np.ndarray, x: np.ndarray, alpha: float, ratio: float) -> Any:
    return lars_path(atoms.T, x, alpha_min=alpha / len(x), method="lasso", return_path=False)[2]


def _celer(atoms: np.ndarray, x: np.ndarray, alpha: float, ratio: float) -> Any:
    import celer

    model = celer.ElasticNet(alpha / len(x), l1_ratio=ratio, fit_intercept=False, tol=1e-4)
    return model.fit(atoms.T, x).coef_


def _your_program(checkout: Path) -> Callable[..., Any]:
    names = runpy.run_path(str(checkout / "cluster" / "selfrepresentation.py"))
    return names["active_support_elastic_net"]


def _you(solve: Any, atoms: np.ndarray, x: np.ndarray, alpha: float, ratio: float) -> Any:
    return solve(atoms, x[None], alpha, ratio, algorithm="spams")


def _objective(X: np.ndarray, C: np.ndarray, penalty: Regularizer, lam: float) -> float:
    return float(np.square(X[: C.shape[1]] - C.T @ X).sum() + lam * penalty.value(C))


def scad(options: Namespace) -> Iterator[str]:
    """The objective of a non-convex penalty, against reweighted ℓ1's."""
    penalty, lam, rows = SCAD(), 0.1, []
    for n, noise in [(90, 0.0), (90, 0.05), (300, 0.05)]:
        points = inputs.synthetic(n, n_subspaces=3, dimension=4, ambient=20, noise=noise)[0]
        X = normalize(points).astype(np.float32)
        C = Exact().solve(X, penalty, lam, Context(n)).C @ np.eye(n)
        reference = reweighted_l1(X.astype(np.float64), penalty, lam)
        row = {"SCAD, λ = 0.1": f"{n} points, noise {noise:g}"}
        row["`exact`"] = f"{_objective(X, C, penalty, lam):.2f}"
        rows.append(row | {"Reweighted ℓ1": f"{_objective(X, reference, penalty, lam):.2f}"})
    return markdown(rows)


def reweighted_l1(X: np.ndarray, penalty: SCAD, lam: float) -> np.ndarray:
    """Solve each column by a few of scikit-learn's lassos, weighted by the penalty's slopes."""
    lasso = Lasso(lam / 2 / X.shape[1], fit_intercept=False, tol=1e-6, max_iter=10_000)
    C = np.zeros((len(X), len(X)))
    with warnings.catch_warnings(action="ignore"):
        for j, x in enumerate(X):
            for _ in range(_REWEIGHTINGS):
                scales = (np.arange(len(X)) != j) / np.maximum(penalty.slopes(C[:, j]), 1e-4)
                C[:, j] = lasso.fit(X.T * scales, x).coef_ * scales
    return C
