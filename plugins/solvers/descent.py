"""Accelerated proximal gradient steps that never raise the objective, for non-convex penalties."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.linalg import norm

import kronfw
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.penalty import Bound, prox, require_finite

_STEPS_PER_NOTE = 10
_PROBE = 12, 12


class SmoothLoss(Protocol):
    @property
    def curvature(self) -> float:
        """The Lipschitz constant of the gradient."""

    def value(self, C: np.ndarray) -> float: ...

    def gradient(self, C: np.ndarray) -> np.ndarray: ...

    def constrain(self, C: np.ndarray) -> np.ndarray:
        """Zero the entries that are held at 0, in place."""


def descend(
    loss: SmoothLoss,
    penalty: kronfw.Regularizer,
    lam: float,
    C: np.ndarray,
    tol: float,
    max_iter: int,
) -> tuple[np.ndarray, History]:
    """FISTA from C, or from 0 if that is lower. A step that would climb only ends the momentum.

    It stops once the proximal step is ``tol`` of the gradient's own.
    """

    def objective(A: np.ndarray) -> float:
        return loss.value(A) + lam * penalty.value(A)

    step = 1 / (loss.curvature or 1)
    history = History(converged=False)
    C = min(C, np.zeros_like(C), key=objective)
    ahead = C
    cost = objective(C)
    run = 0
    for count in range(1, max_iter + 1):
        pull = loss.constrain(step * loss.gradient(ahead))
        tried = loss.constrain(prox(penalty.majoriser(C), ahead - pull, lam * step))
        residual = float(norm(tried - ahead) / (norm(pull) + 1e-300))
        require_finite(penalty, residual, C.shape)
        lower = objective(tried)
        if lower < cost:
            ahead = tried + run / (run + 3) * (tried - C)
            C = tried
            cost = lower
            run += 1
            history.converged = residual <= tol
        else:
            history.converged = not run  # not even a step without momentum gains
            ahead = C
            run = 0
        if history.converged or count in (1, max_iter) or count % _STEPS_PER_NOTE == 0:
            history.add(count, cost, residual=residual)
        if history.converged:
            break
    return C, history


def is_convex(penalty: kronfw.Regularizer, shape: tuple[int, ...]) -> bool:
    """Test midpoints at several scales. Only a penalty that is not convex needs a majoriser."""
    if not isinstance(penalty, Bound):  # it takes any shape, and a small one is quick
        shape = _PROBE
    if penalty.majoriser(np.zeros(shape)) is not penalty:
        return False
    first, second = np.random.default_rng(0).random((2, *shape)) ** 3
    for scale in np.logspace(-3, 3, 4):
        A = scale * first
        at_A = penalty.value(A)
        for B in (0 * A, scale * second):
            if penalty.value((A + B) / 2) > (1 + 1e-6) * (at_A + penalty.value(B)) / 2:
                return False
    return True
