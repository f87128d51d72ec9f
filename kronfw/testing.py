"""Contract checks for the authors of plugins.

Each takes what a plugin offers, tries it on small problems, and raises an `AssertionError` that
says what is wrong.
"""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from kronfw._base.context import Context
from kronfw._base.errors import ClusteringWarning, InputError
from kronfw._base.kronecker import KroneckerProduct
from kronfw._base.rows import compact, dense_floats, unit_rows
from kronfw._data import Dataset, ReadOptions, digest
from kronfw._data.options import Request
from kronfw._data.sources import open_source
from kronfw._fit.spectrum import spectrum_of
from kronfw._framework.contracts import checked_features, encoded, fit_features
from kronfw._framework.kinds import fault_of
from kronfw._framework.parts import (
    AffinityBuilder,
    Block,
    FactorSolver,
    Partitioner,
    Regularizer,
    Solution,
    SpectralBackend,
    is_matrix,
)
from kronfw._framework.parts.features import Features, Transformer, is_transformer, unwrapped
from kronfw._framework.registry import registry
from kronfw._model.estimator import SubspaceClustering
from kronfw._model.preprocessing import check_input
from kronfw.metrics import clustering_accuracy

__all__ = [
    "check_affinity",
    "check_features",
    "check_method",
    "check_partitioner",
    "check_reader",
    "check_regularizer",
    "check_solver",
    "check_spectral_backend",
]


def check_features(features: Any, X: Any = None, image_shape: Any = None) -> None:
    """Check that `Features`, or a transformer, treat each row alone and repeat themselves.

    X is data that they are meant for; by default, 60 rows of 16 positive numbers. Features of
    texts, pictures or a table need it.
    """
    given = Transformer(features) if is_transformer(features) else features
    require = _Contract(given, Features)
    of_numbers = given.takes == "numbers"
    require(of_numbers or X is not None, f"it takes {given.takes}, so give the check some as X")
    X = np.random.default_rng(0).uniform(0.1, 1, (60, 16)) if X is None else X
    X = check_input(X) if isinstance(X, list) else X
    context = Context(X.shape[0], sample_shape=image_shape)
    original = digest(Dataset("", X))
    first = copy.deepcopy(given)
    second = copy.deepcopy(given)

    def points(fitted: Features, rows: Any) -> np.ndarray:
        found = checked_features(fitted, rows, context) if of_numbers else encoded(fitted, rows)
        return np.nan_to_num(dense_floats(found))

    fit = fit_features if of_numbers else encoded
    with require.no_input_error():
        fit(first, X, context)
        fit(second, X, replace(context, n_jobs=2))
        whole = points(first, X)
        again = points(second, X)
        part = points(first, X[1::2])
    tolerance = 1e-4 * abs(whole).max()
    require(digest(Dataset("", X)) == original, "fit and transform must leave X unchanged")
    require(np.allclose(whole, again, atol=tolerance), "fit must depend on the seed alone")
    require(np.allclose(whole[1::2], part, atol=tolerance), "transform must treat each row alone")


def check_reader(reader: Callable[..., Any], path: str | Path) -> None:
    """Check that a reader finds points in a sample file, the same each time, and only reads."""
    require = _Contract(reader, Callable)
    file = Path(path)
    written = file.stat().st_mtime_ns
    request = Request(None, None, ReadOptions())
    with require.no_input_error():
        first, second = (open_source(reader, file, request).dataset(request) for _ in range(2))
    require(min(first.X.shape) > 0, "it must find points in the file")
    require(digest(first) == digest(second), "it must read the same points each time")
    require(file.stat().st_mtime_ns == written, "it must leave the file unchanged")


def check_method(method: Mapping[str, Any], X: Any = None) -> None:
    """Check that a method's parts are installed, take its options, and work together.

    X is data that it is meant for; by default, 90 rows of 16 positive numbers.
    """
    require = _Contract(method, Mapping)
    fault = fault_of("method", "name", method)
    require(not fault, fault)
    X = np.random.default_rng(0).uniform(0.1, 1, (90, 16)) if X is None else X
    model = SubspaceClustering(3, random_state=0, **method)
    with require.no_input_error(), warnings.catch_warnings(action="ignore"):
        first, second = (model.fit(X).labels_ for _ in range(2))
    require(np.array_equal(first, second), "the labels must depend on the seed alone")


def check_regularizer(regularizer: Regularizer) -> None:
    """Check that ``prox`` minimises what ``value`` measures, and that any closed form does too.

    A regularizer that defines ``bind`` is checked as bound, with row numbers below 7.
    """
    require = _Contract(regularizer, Regularizer)
    rng = np.random.default_rng(0)
    _check_prox(regularizer, rng, require)
    if regularizer.has_closed_form:
        _check_closed_form(regularizer, rng, require)


def _check_prox(regularizer: Regularizer, rng: np.random.Generator, require: _Contract) -> None:
    for shape, step in product([(5, 5), (3, 7), (7, 3), (1, 1)], [0.05, 0.5, 3.0]):
        if regularizer.needs_whole_matrix and shape[0] != shape[1]:
            continue
        C = rng.normal(size=shape)
        given = C.copy()
        bound = _bound(regularizer, shape, require)
        value = bound.value(given)
        A = bound.prox(given, step)
        require(np.array_equal(given, C), "value and prox must leave their argument unchanged")
        require(np.isscalar(value) and not np.isnan(value), f"value must be a float, not {value!r}")
        require(isinstance(A, np.ndarray), "prox must return a NumPy array")
        require.matrix(A, shape, "the result of prox")
        costs = [np.sum((B - C) ** 2) / 2 + step * bound.value(B) for B in _around(A, C)]
        require(
            _first_is_least(costs),
            f"prox(C, {step}) does not minimise ½‖A − C‖² + step·value(A): it reaches "
            f"{costs[0]:.6g}, and another A reaches {min(costs):.6g}",
        )


def _check_closed_form(
    regularizer: Regularizer, rng: np.random.Generator, require: _Contract
) -> None:
    X = rng.normal(size=(7, 4)) * [3, 1, 0.3, 0.1]
    U, s, _ = np.linalg.svd(X, full_matrices=False)
    for lam in [0.05, 0.5, 5.0]:
        gains = regularizer.closed_form(s**2, lam)
        require(np.shape(gains) == s.shape, "closed_form must return one gain per eigenvalue")
        rivals = _around((U * gains) @ U.T, *(np.outer(u, u) for u in U.T))
        costs = [np.sum((X.T - X.T @ C) ** 2) + lam * regularizer.value(C) for C in rivals]
        require(
            _first_is_least(costs),
            f"closed_form(eigenvalues, {lam}) does not minimise ‖Xᵀ − XᵀC‖² + lam·value(C): it "
            f"reaches {costs[0]:.6g}, and another C reaches {min(costs):.6g}",
        )


def check_solver(solver: FactorSolver) -> None:
    """Check that C is well formed, repeatable, and links the points of each subspace.

    The data are 59 points, sorted by cluster: on three planes, on three cones as in a signed view,
    and in three regions as in an affine one. The solver may refuse one of the two regularizers in
    its ``check``: a ridge with a closed form, and ℓ1 with only a prox.
    """
    require = _Contract(solver, FactorSolver)
    solver = solver.for_k(None)
    planes = np.arange(59) // 20
    rng = np.random.default_rng(0)
    X = rng.normal(size=(59, 6)) * (np.arange(6) // 2 == planes[:, None])
    context = Context(len(X), n_clusters=3)
    regions = np.c_[np.eye(3, 6)[planes] - 1 / 6 + 0.1 * rng.normal(size=X.shape), np.full(59, 2)]
    views = [
        (X, context),
        (abs(X) + rng.uniform(0, 0.2, X.shape), replace(context, signed=True)),
        (regions, replace(context, signed=True, affine=True)),
    ]
    offered = (registry().create("regularizer", name) for name in ("frobenius", "l1"))
    accepted = [R for R in offered if _accepts(solver, R, context)]
    require(accepted, "check refuses every regularizer, on 59 points")
    for regularizer, (rows, context) in product(accepted, views):
        X = unit_rows(rows).astype(np.float32)
        given = X.copy()
        shape = solver.block_shape(context)
        if shape:
            context = _with_blocks(context, planes, shape[0])
        with warnings.catch_warnings(action="ignore", category=ClusteringWarning):
            first = solver.solve(given, regularizer, 0.1, context)
            second = solver.solve(given, regularizer, 0.1, replace(context, n_jobs=2))
        require(np.array_equal(given, X), "solve must leave X unchanged")
        require(isinstance(first, Solution), "solve must return a kronfw.Solution")
        C = require.matrix(first.C, (len(X), len(X)), "C")
        require(
            np.allclose(C, _dense(second.C)),
            "C must depend on the seed alone, and not on n_jobs; draw from context.rng()",
        )
        require(
            np.allclose(C.diagonal(), 0), "diag(C) must be 0 if regularizer.zero_diagonal is set"
        )
        order = np.arange(len(X)) if first.order is None else first.order
        require(np.array_equal(np.sort(order), np.arange(len(X))), "order must be a permutation")
        links = C.clip(0) if context.signed else np.abs(C)
        within = links[planes[order, None] == planes[order]].sum()
        where = "cluster, in " + _view_of(context) if context.signed else "subspace"
        require(within > 0.6 * links.sum(), f"C must mostly link points of the same {where}")


def _with_blocks(context: Context, clusters: np.ndarray, n_blocks: int) -> Context:
    """Cut the sorted rows into equal blocks, with edges between those that start in one cluster."""
    blocks = np.arange(len(clusters)) * n_blocks // len(clusters)
    homes = clusters[np.searchsorted(blocks, np.arange(n_blocks))]
    return replace(context, blocks=blocks, edges=(homes[:, None] == homes).astype(float))


def check_affinity(affinity: AffinityBuilder) -> None:
    """Check that dense, sparse and Kronecker C each give a graph that keeps C's blocks apart.

    It is also given the positive coefficients of a signed view, and those of an affine one, which
    are nearly equal.
    """
    require = _Contract(affinity, AffinityBuilder)
    rng = np.random.default_rng(0)
    hollow = rng.normal(size=(15, 15)) * (1 - np.eye(15))
    factored = KroneckerProduct([np.eye(3), hollow], rng.permutation(43))
    original = factored.toarray()
    blocks = np.argsort(np.asarray(factored.order)) // 15
    for C in [original.copy(), sparse.csc_array(original), sparse.csr_array(original), factored]:
        name = f"W, for a C of type {type(C).__name__},"
        W = require.matrix(affinity.build(C, Context(43, n_clusters=3)), C.shape, name)
        require(np.array_equal(_dense(C), original), "build must leave C unchanged")
        require(W.min() >= 0, f"{name} must not be negative")
        require(np.allclose(W, W.T, atol=1e-6 * W.max()), f"{name} must be symmetric")
        within = W[blocks[:, None] == blocks].sum()
        require(within > 0.6 * W.sum(), f"{name} must mostly link the points that C links")
    for affine in (False, True):
        context = Context(43, n_clusters=3, signed=True, affine=affine)
        C = sparse.csc_array(abs(original))
        if affine:
            C.data = 1e-6 * (1 + 1e-3 * C.data)
        name = f"W, in {_view_of(context)},"
        W = require.matrix(affinity.build(C, context), C.shape, name)
        require(W.min() >= 0, f"{name} must not be negative")
        require(np.allclose(W, W.T, atol=1e-6 * W.max()), f"{name} must be symmetric")
        require(W.sum(axis=0).min() > 0, f"{name} must link each point, whatever the scale of C")


def check_partitioner(partitioner: Partitioner) -> None:
    """Check that three well-separated clusters are found, repeatably, in each form of graph."""
    require = _Contract(partitioner, Partitioner)
    groups = np.random.default_rng(1).permutation(np.repeat(range(3), [24, 30, 36]))
    backend = registry().create("spectral", "dense")
    for across in (0.02, 0.0):  # connected, and in components
        W = np.random.default_rng(0).uniform(size=(90, 90)).astype(np.float32)
        W = (W + W.T) * np.where(groups[:, None] == groups, 1, across).astype(np.float32)
        graphs = [W.copy(), compact(W)]
        if across:  # an operator is never split into components
            graphs.append(aslinearoperator(W.copy()))
        for graph in graphs:
            context = Context(90, n_clusters=3)
            case = f"for a {type(graph).__name__}"
            spectrum = spectrum_of(backend, graph, partitioner.n_eigenvectors(graph, 3), context)
            first, second = (
                np.atleast_2d(partitioner.partition(graph, spectrum, replace(context, n_jobs=jobs)))
                for jobs in (1, 2)
            )
            require(np.array_equal(_dense(graph), W), "partition must leave W unchanged")
            whole = first.shape[1:] == (90,) and first.dtype.kind in "iu"
            require(whole, f"{case}, it must return a whole number for each node")
            require(
                -1 <= first.min() <= first.max() < 3, "labels must be from −1 to n_clusters − 1"
            )
            require(np.array_equal(first, second), "the labels must depend on the seed alone")
            found = any(clustering_accuracy(groups, labels) == 1 for labels in first)
            require(found, f"{case}, it must find three clusters with few links between them")


def check_spectral_backend(backend: SpectralBackend) -> None:
    """Check the eigenpairs of small and larger graphs, in each form, against a dense solver's."""
    require = _Contract(backend, SpectralBackend)
    rng = np.random.default_rng(0)
    for size, n in [(3, 3), (12, 1), (240, 4)]:
        groups = np.arange(size) % n
        W = rng.uniform(size=(size, size)) * np.where(groups[:, None] == groups, 1, 0.02)
        W += W.T
        A = W / np.sqrt(np.outer(W.sum(axis=0), W.sum(axis=0)))
        expected = np.linalg.eigvalsh(A)[::-1][:n]
        for graph in [W.copy(), sparse.csr_array(W), aslinearoperator(W.copy())]:
            case = f"for {n} eigenpairs of a {type(graph).__name__} of side {size}"
            values, vectors = backend.eigenpairs(graph, n, Context(size, n_clusters=n))
            require(np.allclose(_dense(graph), W), "eigenpairs must leave W unchanged")
            require(
                np.shape(values) == (n,) and np.allclose(values, expected, atol=1e-2),
                f"{case}, the values must be {expected.round(3)}, not {np.round(values, 3)}",
            )
            V = require.matrix(vectors, (size, n), f"{case}, the array of vectors")
            require(np.allclose(V.T @ V, np.eye(n), atol=1e-2), f"{case}, VᵀV must be I")
            require(
                np.linalg.norm(A @ V - V * values, axis=0).max() < 5e-2,
                f"{case}, the vectors must be eigenvectors of D^(−1/2)·W·D^(−1/2)",
            )


class _Contract:
    """Asserts on behalf of one part, and names it. Unlike ``assert``, it survives ``python -O``."""

    def __init__(self, part: object, kind: Any) -> None:
        self.name = getattr(part, "__name__", type(unwrapped(part)).__name__)
        home = "kronfw." if kind.__module__.startswith("kronfw") else ""
        self(isinstance(part, kind), f"expected an instance of {home}{kind.__name__}")

    @contextmanager
    def no_input_error(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise AssertionError(f"{self.name}: {error}") from error

    def __call__(self, condition: Any, message: str) -> None:
        if not condition:
            raise AssertionError(f"{self.name}: {message}.")

    def matrix(self, M: Any, shape: tuple[int, ...], name: str) -> np.ndarray:
        self(is_matrix(M), f"{name} must be an array, a sparse array or a LinearOperator")
        self(M.shape == shape, f"{name} must have the shape {shape}, not {M.shape}")
        dense = _dense(M)
        self(np.isfinite(dense).all(), f"{name} must not hold NaN or infinity")
        return dense


def _bound(regularizer: Regularizer, shape: tuple[int, int], require: _Contract) -> Regularizer:
    points = np.random.default_rng(1).normal(size=(7, 4)).astype(np.float32)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    rows, columns = (np.arange(side)[::-1] for side in shape)
    block = Block(points[rows], points[columns], rows, columns, 2)
    before = dict(getattr(regularizer, "__dict__", {}))
    bound = regularizer.bind(block)
    require(isinstance(bound, Regularizer), "bind must return a kronfw.Regularizer")
    after = getattr(regularizer, "__dict__", {})
    same = before.keys() == after.keys() and all(before[key] is after[key] for key in after)
    require(same, "bind must not change the regularizer, which threads share; return a new one")
    require(np.array_equal(block.rows, points[rows]), "bind must leave the block unchanged")
    return bound


def _view_of(context: Context) -> str:
    return "an affine view" if context.affine else "a signed view"


def _accepts(solver: FactorSolver, regularizer: Regularizer, context: Context) -> bool:
    try:
        solver.check(regularizer, context)
    except InputError:
        return False
    return True


def _dense(M: Any) -> np.ndarray:
    return np.asarray(M @ np.eye(M.shape[1]))


def _around(A: np.ndarray, *landmarks: np.ndarray) -> Iterator[np.ndarray]:
    """Yield A, and then its rivals: near and far, along each entry and towards each landmark."""
    yield A
    entries = np.eye(A.size).reshape(-1, *A.shape)
    for direction in [A, *landmarks, *(landmark - A for landmark in landmarks), *entries]:
        for distance in [1, -1, 0.1, -0.1, 0.005, -0.005]:
            yield A + distance * direction


def _first_is_least(costs: list[float]) -> bool:
    return bool(np.isfinite(costs[0])) and costs[0] <= min(costs) + 1e-6 * (1 + abs(costs[0]))
