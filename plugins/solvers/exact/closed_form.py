"""The minima that have a formula. Each is of low rank, but for its diagonal."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

import kronfw
from kronfw_plugins.solvers.admm import ridge_weight
from kronfw_plugins.solvers.least_squares import LeastSquares
from kronfw_plugins.unformed import LowRank


def closed_form(
    loss: LeastSquares, penalty: kronfw.Regularizer, lam: float, context: kronfw.Context
) -> tuple[LowRank, float] | None:
    """Return C and its objective, or None if there is no formula."""
    axes = loss.axes
    eigenvalues = loss.eigenvalues
    is_soft = np.isfinite(eigenvalues)
    if penalty.zero_diagonal:
        weight = ridge_weight(penalty, lam)
        if not weight:
            return None
        right = axes / (1 + weight / eigenvalues)
        leverages = np.einsum("ij,ij->i", axes, right)
        rest = np.maximum(1 - leverages, 1e-15)
        right /= rest[:, None]
        return LowRank(axes, right, True), weight * float(np.sum(leverages / rest))
    if penalty.has_closed_form:
        gains = np.ones(len(eigenvalues))
        gains[is_soft] = penalty.closed_form(eigenvalues[is_soft], lam)
        errors = eigenvalues[is_soft] @ np.square(1 - gains[is_soft])
        cost = errors + lam * penalty.value(np.diag(gains)) if len(gains) else 0.0
        return LowRank(axes, axes * gains, False), float(cost)
    if penalty.smoothing is not None and is_soft.all():
        right, cost = sylvester(axes, eigenvalues, lam * penalty.smoothing, context)
        return LowRank(axes, right, False), cost
    return None


def sylvester(
    axes: np.ndarray, eigenvalues: np.ndarray, M: Any, context: kronfw.Context
) -> tuple[np.ndarray, float]:
    """Solve K·C + C·M = K, for K = U·diag(eigenvalues)·Uᵀ and a sparse M.

    That C minimises the loss plus tr(C·M·Cᵀ). Return CᵀU, and the minimum.
    """
    identity = sparse.eye_array(len(axes))
    right = np.empty(axes.shape)

    def solve_axis(i: int) -> None:
        right[:, i] = cg(identity + M / eigenvalues[i], axes[:, i], rtol=1e-8)[0]

    context.map(solve_axis, range(len(eigenvalues)))
    # At the minimum of ‖Y − HC‖² plus a quadratic form in C, the value is ⟨Y, Y − HC⟩.
    return right, float(eigenvalues @ (1 - np.einsum("ij,ij->j", right, axes)))
