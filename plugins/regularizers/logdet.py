from dataclasses import dataclass

import numpy as np

import kronfw
from kronfw_plugins.svd import map_singular_values, singular_values


@dataclass
class LogDet(kronfw.Regularizer):
    """The log-determinant, a non-convex surrogate for the rank (SCLA).

    R(C) = log det(I + CᵀC) = Σ log(1 + σ_i²), and its prox solves a cubic for each σ_i.
    """

    zero_diagonal = False

    def value(self, C: np.ndarray) -> float:
        return float(np.sum(np.log1p(singular_values(C) ** 2)))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return map_singular_values(lambda s: _shrink(s, np.full(len(s), step)), C)

    def closed_form(self, energies: np.ndarray, lam: float) -> np.ndarray:
        steps = lam / np.maximum(2 * np.asarray(energies, np.float64), 1e-20 * lam)
        return _shrink(np.ones(len(steps)), steps)


def _shrink(s: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Minimise ½(a − s)² + step·log(1 + a²): the best root of a³ − s·a² + (1 + 2·step)·a − s."""
    companions = np.tile(np.eye(3, k=-1), (len(s), 1, 1))
    companions[:, 0] = np.column_stack([s, -1 - 2 * step, s])
    roots = np.linalg.eigvals(companions).real.T
    roots = s / (1 + 2 * step / (1 + roots**2))  # restores the relative precision of tiny roots
    costs = (roots - s) ** 2 / 2 + step * np.log1p(roots**2)
    return roots[costs.argmin(axis=0), np.arange(len(s))]
