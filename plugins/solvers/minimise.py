"""Chooses the method for a penalty of no special form, and runs it."""

from __future__ import annotations

from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.solvers.admm import Iterate, admm
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.descent import descend, is_convex
from kronfw_plugins.solvers.penalty import reweighted, terms_of

_LEAST_CURVATURE = 1e-12
_ROUGH = 1e-3  # a tolerance for which single precision is enough
_SLOWER = 10  # times tol, for the methods whose last digits come slowly


def minimise(
    loss: Any, penalty: kronfw.Regularizer, lam: float, tol: float, max_iter: int
) -> tuple[np.ndarray, History]:
    """Reweight if R has curvatures, descend if it is not convex, and else run ADMM.

    A loss that is not smooth, or has a constraint, leaves only ADMM.
    """

    def objective(C: np.ndarray) -> float:
        return float(loss.value(C) + lam * penalty.value(C))

    def ridge(curvatures: np.ndarray) -> np.ndarray:
        return loss.ridge(lam / 2 * np.maximum(curvatures, _LEAST_CURVATURE))

    if penalty.has_curvatures and loss.is_smooth:
        return reweighted(ridge, penalty.curvatures, objective, loss.shape, _SLOWER * tol, max_iter)
    if loss.is_smooth and not is_convex(penalty, loss.shape):
        return descend(loss, penalty, lam, np.zeros(loss.shape), _SLOWER * tol, max_iter)
    history = History()

    def record(step: int, C: np.ndarray, **residuals: float) -> None:
        history.add(step, objective(C), **residuals)

    if len(terms_of(penalty)) > 1:
        tol = min(_SLOWER * tol, max(tol, _ROUGH))
    start = Iterate.zero(loss.shape, penalty, lam, np.float32 if tol >= _ROUGH else np.float64)
    result = admm(loss, penalty, lam, start, tol, max_iter, record)
    history.converged = result.converged
    return loss.constrain(result.C.astype(np.float64)), history
