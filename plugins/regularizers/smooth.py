from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from scipy.sparse.csgraph import laplacian
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.regularizers.frobenius import Frobenius


@dataclass
class Smooth(Frobenius):
    """Laplacian smoothing: near points get similar coefficients (SMR; Hu, Lin, Feng and Zhou).

    R(C) = tr(C·(L + ridge·I)·Cᵀ). L is the Laplacian of the nearest neighbours among the points
    that are rebuilt, scaled to a mean diagonal of 1.
    Before `bind` gives it the points, it is the squared Frobenius norm.

    Parameters
    ----------
    neighbours : int
    ridge : float
        It makes the minimiser unique.
    """

    neighbours: int = 4
    ridge: float = 0.01

    zero_diagonal = False

    def __post_init__(self) -> None:
        check_scalar(self.neighbours, "neighbours", Integral, min_val=1)
        check_scalar(self.ridge, "ridge", Real, min_val=1e-9, max_val=1e9)

    def bind(self, block: kronfw.Block) -> kronfw.Regularizer:
        points = block.columns.astype(np.float64)
        distances = np.square(points).sum(axis=1) - 2 * points @ points.T
        np.fill_diagonal(distances, np.inf)
        nearest = np.argsort(distances, axis=1)[:, : min(self.neighbours, len(points) - 1)]
        links = np.zeros(distances.shape)
        np.put_along_axis(links, nearest, 1, axis=1)
        L = laplacian(np.maximum(links, links.T))
        weights, axes = np.linalg.eigh(L / max(L.diagonal().mean(), 1))
        return _Quadratic(weights.clip(0) + self.ridge, axes)


@dataclass
class _Quadratic(kronfw.Regularizer):
    weights: np.ndarray
    axes: np.ndarray

    def value(self, C: np.ndarray) -> float:
        return float(np.sum(np.square(C @ self.axes) * self.weights))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return C @ self.axes / (1 + 2 * step * self.weights) @ self.axes.T
