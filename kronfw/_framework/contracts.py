"""Calls the plugins, and names the one whose output breaks its contract."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from kronfw._base.context import Context
from kronfw._base.errors import InputError, PluginError
from kronfw._base.kronecker import KroneckerProduct
from kronfw._base.rows import compact, dense_floats, map_rows, sample_rows
from kronfw._framework.parts import (
    AffinityBuilder,
    Matrix,
    Method,
    Partitioner,
    Regularizer,
    Solution,
    SpectralBackend,
    Spectrum,
    is_matrix,
)
from kronfw._framework.parts.features import Features, unwrapped
from kronfw._framework.registry import registry
from kronfw._framework.tracing import last_call

_SAMPLE_VALUES = 10**7  # features of wide data are fitted on fewer rows, to bound their cost
_LEAST_SAMPLE = 2_000  # rows, however wide they are
_STAGES = {
    "features": "features",
    "regularizer": "solve",
    "solver": "solve",
    "affinity": "affinity",
    "spectral": "spectral",
    "partition": "partition",
}


class _Breach(Exception):
    """Output that the contract rules out."""


@contextmanager
def _blaming(kind: str, part: Any, regularizer: Any = None) -> Iterator[None]:
    """Name the part at fault. Inside a solver, that may be its ``regularizer``."""
    try:
        yield
    except Exception as error:
        # A solver raises a PluginError when the regularizer's output is of no use to it.
        is_reported = isinstance(error, PluginError) and regularizer is not None
        if isinstance(error, InputError | MemoryError) and not is_reported:
            raise
        cls: type = type(unwrapped(part))
        if is_reported or (regularizer is not None and last_call(error, Regularizer)):
            kind = "regularizer"
            part = regularizer
            cls = Regularizer
        if isinstance(error, _Breach):
            cause = str(error)
        elif is_reported:
            cause = f"failed: {str(error).rstrip('.')}"
        else:
            cause = f"raised {error!r}"
        who = registry().label(kind, part)
        where = last_call(error, cls)
        raise PluginError(f"In the {_STAGES[kind]} stage, the {who} {cause}.{where}") from error


def _require(condition: Any, breach: str) -> None:
    if not condition:
        raise _Breach(breach)


def fit_features(features: Features, X: Any, context: Context) -> None:
    size = features.sample_size or X.shape[0]
    if X.shape[0] > 2 * size and not sparse.issparse(X):  # wide rows would cost more than the fit
        size = min(size, max(_SAMPLE_VALUES // X.shape[1], _LEAST_SAMPLE))
    sample = sample_rows(X, size, context)
    with _blaming("features", features):
        features.fit(sample, context)


def checked_features(features: Features, X: Any, context: Context, then: Any = None) -> Any:
    """Return the float32 points for the rows of X, passed through ``then`` a chunk at a time."""
    return map_rows(partial(_transformed, features, then), X, context)


def encoded(features: Features, rows: Any, context: Context | None = None) -> Any:
    """Return the numbers for texts, pictures or a table. With a context, fit the features first."""
    with _blaming("features", features):
        if context is not None:
            features.fit(rows, context)
        X = features.transform(rows)
        fits = np.ndim(X) == 2 and X.shape[0] == rows.shape[0] and X.shape[1]
        _require(fits, f"returned shape {np.shape(X)} for {rows.shape[0]} rows")
    return X


def _transformed(features: Features, then: Any, rows: Any) -> np.ndarray:
    with _blaming("features", features):
        points = dense_floats(features.transform(rows))
        fits = points.ndim == 2 and len(points) == rows.shape[0] and points.size
        _require(fits, f"returned shape {points.shape} for {rows.shape[0]} rows")
        _require(
            np.isfinite(points).all(),
            "returned NaN or infinity. The data may be too extreme in size for them",
        )
    return points if then is None else then(points)


def probe_regularizer(regularizer: Regularizer) -> None:
    """Try R on a small matrix, since inside a solver its faults would look like the solver's."""
    C = np.cos(np.arange(16.0)).reshape(4, 4)
    with _blaming("regularizer", regularizer):
        shrunk = regularizer.prox(C, 0.1)
        _require(
            np.shape(shrunk) == C.shape,
            f"returned shape {np.shape(shrunk)} from prox, given shape {C.shape}",
        )
        _require(np.isfinite(shrunk).all(), "returned NaN or infinity from prox")
        value = regularizer.value(shrunk)
        _require(np.ndim(value) == 0 and value >= 0, f"returned {value} from value")


def check_solver(method: Method, context: Context) -> None:
    with _blaming("solver", method.solver, method.regularizer):
        method.solver.check(method.regularizer, context)


def checked_solution(method: Method, points: Any, lam: float, context: Context) -> Solution:
    n = len(points)
    with _blaming("solver", method.solver, method.regularizer):
        solution = method.solver.solve(points, method.regularizer, lam, context)
        _require(isinstance(solution, Solution), "did not return a kronfw.Solution")
        entries = _entries(solution.C, n)
        order = solution.order
        if order is not None:
            once = len(order) == n and np.bincount(order, minlength=n)[:n].all()
            _require(once, "returned an order that is not a permutation")
        if context.edges is not None:
            is_product = isinstance(solution.C, KroneckerProduct) and order is None
            _require(is_product, "asked for blocks, and did not return a KroneckerProduct of them")
            sides = solution.C.factors[0].shape
            wanted = context.edges.shape
            _require(sides == wanted, f"returned a first factor of shape {sides}, not {wanted}")
        curves = [solution.step_numbers, *solution.residuals.values()]
        matches = all(len(curve) == len(solution.objective) for curve in curves)
        _require(matches, "returned steps or residuals that do not match its objective")
    # One view among several, or one point of a grid of lam_scale, only earns a warning.
    if n > 1 and not entries.any() and (method.lam or method.view) and method.lam_scale == 1:
        raise InputError(
            f"No point is used to explain another: C = 0. Lower lam, which is {lam:.3g}, unless "
            "the points are all orthogonal."
        )
    return solution


def checked_affinity(affinity: AffinityBuilder, C: Matrix, context: Context) -> Matrix:
    with _blaming("affinity", affinity):
        W = affinity.build(C, context)
        if sparse.issparse(W):
            W = compact(W)
        _require(np.all(_entries(W, C.shape[0]) >= 0), "returned negative weights")
        probe = context.rng().random(C.shape[0], np.float32)
        product = W @ probe
        symmetric = abs(product - W.T @ probe).max() <= 1e-3 * product.max()
        _require(symmetric, "returned a matrix that is not symmetric")
    return W


def checked_eigenpairs(
    backend: SpectralBackend, W: Matrix, n: int, context: Context
) -> tuple[np.ndarray, np.ndarray]:
    with _blaming("spectral", backend):
        values, vectors = backend.eigenpairs(W, n, context)
        shapes = np.shape(values), np.shape(vectors)
        _require(shapes == ((n,), (W.shape[0], n)), f"returned shapes {shapes} for {n} eigenpairs")
        _require(np.isfinite(np.sum(values) + np.sum(vectors)), "returned NaN or infinity")
    return values, vectors


def checked_partitions(
    partitioner: Partitioner, W: Matrix, spectrum: Spectrum, context: Context
) -> np.ndarray:
    """Return shape (n_partitions, n_nodes)."""
    with _blaming("partition", partitioner):
        return _checked_labels(partitioner.partition(W, spectrum, context), W, context)


def checked_draft(partitioner: Partitioner, W: Matrix, context: Context) -> np.ndarray | None:
    with _blaming("partition", partitioner):
        labels = partitioner.draft(W, context)
        return None if labels is None else _checked_labels(labels, W, context)[0]


def _checked_labels(found: Any, W: Matrix, context: Context) -> np.ndarray:
    labels = np.atleast_2d(found)
    size = W.shape[0]
    n = context.expected_clusters
    fits = labels.shape[1:] == (size,) and labels.size and labels.dtype.kind in "iu"
    _require(fits, f"returned {labels.dtype} of shape {labels.shape}, not {size} whole numbers")
    valid = labels.min() >= -1 and labels.max() < n and labels.max(axis=1).min() >= 0
    _require(valid, f"returned labels from {labels.min()} to {labels.max()}, for {n} clusters")
    return labels.astype(np.int32, copy=False)


def _entries(matrix: Matrix, n: int) -> np.ndarray:
    """Return the stored values, or for an operator a product that reflects them."""
    _require(is_matrix(matrix), f"returned a {type(matrix).__name__}, not a matrix")
    _require(matrix.shape == (n, n), f"returned shape {matrix.shape} for {n} points")
    if isinstance(matrix, KroneckerProduct):
        entries = np.ones(1)
        for factor in matrix.factors:  # the product's least and greatest come of its factors'
            products = np.outer(entries, [factor.min(), factor.max()])
            entries = np.array([products.min(), products.max()])
    elif isinstance(matrix, LinearOperator):
        entries = matrix.data if hasattr(matrix, "data") else matrix @ np.linspace(1, 2, n)
    elif sparse.issparse(matrix):
        entries = matrix.data if matrix.format in ("csr", "csc") else matrix.tocoo().data
    else:
        entries = matrix
    _require(np.isfinite(entries).all(), "returned NaN or infinity")
    return entries
