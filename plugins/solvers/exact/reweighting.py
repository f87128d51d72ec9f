"""Iteratively reweighted least squares, for a regularizer that defines ``curvatures``."""

import numpy as np

import kronfw
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.penalty import reweighted
from kronfw_plugins.svd import thin_svd


def by_reweighting(
    X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, tol: float
) -> tuple[np.ndarray, History]:
    U, s, _ = thin_svd(X)
    points, n = U * s, len(X)

    def ridge(D: np.ndarray) -> np.ndarray:
        # By Woodbury's identity, each column costs one system of the size of the rank.
        freedom, C = 2 / (lam * np.maximum(D, 1e-12)), np.empty((n, n))
        if regularizer.zero_diagonal:
            np.fill_diagonal(freedom, 0)
        for j, point in enumerate(points):
            weighted = points * freedom[:, j, None]
            C[:, j] = weighted @ np.linalg.solve(np.eye(len(s)) + points.T @ weighted, point)
        return C

    def objective(C: np.ndarray) -> float:
        return float(np.sum(np.square(points - C.T @ points))) + lam * regularizer.value(C)

    return reweighted(ridge, regularizer.curvatures, objective, (n, n), 10 * tol)
