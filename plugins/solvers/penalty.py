"""Calls a regularizer for the solvers, and checks what a third party's returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.solvers.convergence import History

_MAX_REWEIGHTINGS = 500
_STEPS_PER_VALUE = 5  # the objective can cost as much as a step


def bound_to(
    regularizer: kronfw.Regularizer, X: np.ndarray, rows: Any, columns: Any, context: kronfw.Context
) -> kronfw.Regularizer:
    """Return the penalty for these rows and columns of C, which number the points X."""
    if not regularizer.sees_data:
        return regularizer
    bound = regularizer.bind(kronfw.Block.whole(X, context).piece(rows, columns))
    if not isinstance(bound, kronfw.Regularizer):
        raise _fault(regularizer, f"bind returned a {type(bound).__name__}, not a Regularizer")
    return Bound(bound, regularizer.zero_diagonal)


def terms_of(regularizer: kronfw.Regularizer) -> list[tuple[float, kronfw.Regularizer]]:
    return [(weight, term) for weight, term in regularizer.terms if weight] or [(1.0, regularizer)]


def prox(regularizer: kronfw.Regularizer, C: np.ndarray, step: float) -> np.ndarray:
    """Call the prox on a copy, in case it hands back its argument."""
    A = regularizer.prox(C.copy(), step)
    if np.shape(A) != C.shape:
        raise _fault(regularizer, f"prox returned shape {np.shape(A)}, given shape {C.shape}")
    return A


def require_finite(
    regularizer: kronfw.Regularizer, residual: float, shape: tuple[int, ...]
) -> None:
    if not np.isfinite(residual):
        raise _fault(regularizer, f"prox returned NaN or infinity, given shape {shape}")


def _fault(regularizer: kronfw.Regularizer, what: str) -> kronfw.PluginError:
    return kronfw.PluginError(f"{type(regularizer).__name__}.{what}.")


def reweighted(
    ridge: Callable[[np.ndarray], np.ndarray],
    curvatures: Callable[[np.ndarray], np.ndarray],
    objective: Callable[[np.ndarray], float],
    shape: tuple[int, ...],
    tol: float,
    steps: int = _MAX_REWEIGHTINGS,
) -> tuple[np.ndarray, History]:
    """Iteratively reweighted least squares: ``ridge(D)`` minimises the loss plus λ·Σ D·C² / 2.

    The history has the first step, every fifth, and the last.
    """
    C = ridge(np.ones(shape))
    history = History()
    for step in range(1, steps + 1):
        previous = C
        C = ridge(curvatures(C))
        change = float(np.linalg.norm(C - previous) / (np.linalg.norm(C) + 1e-300))
        history.converged = change <= tol
        if history.converged or step in (1, steps) or step % _STEPS_PER_VALUE == 0:
            history.add(step, objective(C), change=change)
        if history.converged:
            break
    return C, history


class Bound(kronfw.Regularizer):
    """Hides any closed form that a bound penalty inherited, as that knows nothing of the block."""

    closed_form = None

    def __init__(self, penalty: kronfw.Regularizer, zero_diagonal: bool) -> None:
        self.zero_diagonal = zero_diagonal
        self._penalty = penalty
        self.terms = terms_of(penalty)
        self.smoothing = penalty.smoothing
        if penalty.has_curvatures:
            self.curvatures = penalty.curvatures

    def majoriser(self, C: np.ndarray) -> kronfw.Regularizer:
        found = self._penalty.majoriser(C)
        return self if found is self._penalty else found

    def value(self, C: np.ndarray) -> float:
        return self._penalty.value(C)

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return self._penalty.prox(C, step)
