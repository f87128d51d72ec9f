"""The objective of the C that a solver returned, and how far that C is from a minimum.

Every solver's is measured alike, on the points that it was given, and only on first use.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._framework.parts import Block, Method, Regularizer, Solution

_MOST_COUPLED = 1_000  # points; past this, a penalty that couples the columns is not evaluated
_MOST_COLUMNS = 500  # of the piece of C that is made dense
_MOST_ENTRIES = 2**21  # of that piece
_SPARSE_COLUMNS = 2**15  # at a time
_LEAST_SLOPE = 1e-3  # times λ: what a gradient is compared with where there is no penalty
_SAME = 1e-3  # a curve that ends this near C's objective is of that objective
_FAR = 0.5  # an optimality at which a solver's claim of a minimum is false


class Assessment(NamedTuple):
    """As the estimator's ``objective_``, ``optimality_`` and ``converged_``."""

    objective: list[float]
    optimality: float
    converged: bool


@dataclass(frozen=True)
class Problem:
    """What a solver was given, and what it returned."""

    points: np.ndarray
    lam: float
    solution: Solution
    method: Method
    context: Context

    @cached_property
    def order(self) -> np.ndarray:
        """The point of each row and column of C."""
        order = self.solution.order
        return np.arange(len(self.points)) if order is None else order

    @property
    def block(self) -> Block:
        return Block.whole(self.points, self.context)


def assess(problem: Problem) -> Assessment:
    """Where a figure cannot be computed, the solver's own stands in if it claims a minimum."""
    solution = problem.solution
    curve = list(map(float, problem.solution.objective))
    objective = math.nan
    optimality = math.nan
    if not problem.method.solver.has_own_loss:
        objective, optimality = _measured(problem)
    if solution.optimality is not None and curve and math.isnan(objective):
        objective = curve[-1]
    if solution.optimality is not None and math.isnan(optimality):
        optimality = solution.optimality
    is_refuted = solution.optimality is not None and optimality > _FAR
    steps = curve[:-1] if curve and math.isclose(curve[-1], objective, rel_tol=_SAME) else []
    return Assessment([*steps, objective], optimality, bool(solution.converged and not is_refuted))


def measured_columns(n: int) -> int:
    """Return how many of n points, from the first on, have their columns made dense."""
    return n if n <= _MOST_COUPLED else min(_MOST_COLUMNS, _MOST_ENTRIES // n)


def dense_columns(C: Any, columns: np.ndarray) -> np.ndarray:
    if isinstance(C, np.ndarray):
        return C[:, columns].astype(np.float64)
    if sparse.issparse(C):
        return sparse.csc_array(C)[:, columns].toarray().astype(np.float64)
    chosen = np.zeros((C.shape[1], len(columns)))
    chosen[columns, np.arange(len(columns))] = 1
    return C @ chosen


def _measured(problem: Problem) -> tuple[float, float]:
    regularizer = problem.method.regularizer
    C = problem.solution.C
    n = len(problem.points)
    count = measured_columns(n)
    if count < n and not regularizer.separates_by_column(problem.block):
        return math.nan, math.nan
    objective = math.nan
    optimality = math.nan
    if count:
        objective, optimality = _on_first_columns(problem, count)
    if count < n and sparse.issparse(C) and not regularizer.sees_data:
        objective = _of_sparse(problem, regularizer)
    elif count < n and problem.solution.optimality is not None:
        objective = math.nan  # the solver's own is better than an estimate
    return objective, optimality


def _on_first_columns(problem: Problem, count: int) -> tuple[float, float]:
    """Return the objective, scaled up to all the columns, and the optimality."""
    X = problem.points.astype(np.float64)
    places = np.argsort(problem.order)
    C = dense_columns(problem.solution.C, places[:count])[places]
    penalty = problem.method.regularizer.bind(problem.block.piece(slice(None), slice(count)))
    errors = X[:count] - C.T @ X
    objective = np.square(errors).sum() + problem.lam * penalty.value(C)
    step = len(X) / (2 * np.einsum("ij,ij->", X, X))  # that of coordinate descent
    hollow = problem.method.regularizer.zero_diagonal
    optimality = _optimality(C, 2 * step * X @ errors.T, penalty, step * problem.lam, hollow)
    return float(objective * len(X) / count), optimality


def _optimality(
    C: np.ndarray, pull: np.ndarray, penalty: Regularizer, step: float, hollow: bool
) -> float:
    """A proximal gradient step adds the ``pull``, and shrinks. At a minimum, C stays as it is.

    Each column's largest move is taken relative to its largest entry, or to its largest pull if
    that is less, since under a weak penalty both pull and move are tiny.
    """
    if penalty.has_curvatures:
        moved = (C + pull) / (1 + step * penalty.curvatures(C))
    elif len(penalty.terms) > 1 and hollow:
        return math.nan  # its prox knows nothing of the constraint, and is slow
    else:
        if hollow:
            np.fill_diagonal(pull, 0)
        moved = np.array(penalty.prox(C + pull, step))
    if hollow:
        np.fill_diagonal(moved, 0)
        np.fill_diagonal(pull, 0)
    moves = abs(moved - C).max(axis=0)
    entries = np.maximum(abs(C).max(axis=0), abs(moved).max(axis=0))
    pulls = np.maximum(abs(pull).max(axis=0), _LEAST_SLOPE * step)
    return float(np.minimum(moves / (np.minimum(entries, pulls) + 1e-300), 1).mean())


def _of_sparse(problem: Problem, penalty: Regularizer) -> float:
    """Sum over all the columns. The penalty sees each one's entries without its zeros."""
    C = sparse.csc_array(problem.solution.C)
    X = problem.points[problem.order]
    objective = 0.0
    for start in range(0, len(X), _SPARSE_COLUMNS):
        columns = slice(start, start + _SPARSE_COLUMNS)
        piece = C[:, columns]
        counts = np.diff(piece.indptr)
        packed = np.zeros((len(counts), max(counts.max(), 1)))
        packed[np.arange(packed.shape[1]) < counts[:, None]] = piece.data
        errors = np.square(X[columns] - piece.T @ X).sum(dtype=float)
        objective += errors + problem.lam * penalty.value(packed.T)
    return float(objective)
