from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from sklearn.utils import check_scalar

import kronfw
from kronfw.linalg import nearest_neighbours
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
        n = len(block.columns)
        count = min(self.neighbours, n - 1)
        nearest = nearest_neighbours(points, points, count + 1, np.arange(n)[:, None])[0]
        entries = np.ones(n * count), nearest[:, 1:].ravel(), count * np.arange(n + 1)
        links = sparse.csr_array(entries, (n, n))
        L = sparse.csr_array(laplacian(links.maximum(links.T)))
        return _Quadratic(L / max(L.diagonal().mean(), 1) + self.ridge * sparse.eye_array(n))


class _Quadratic(kronfw.Regularizer):
    def __init__(self, smoothing: sparse.csr_array) -> None:
        self.smoothing = smoothing

    def value(self, C: np.ndarray) -> float:
        return float(np.vdot(C @ self.smoothing, C))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        weights, axes = self._eigenpairs
        return C @ axes / (1 + 2 * step * weights) @ axes.T

    @cached_property
    def _eigenpairs(self) -> tuple[np.ndarray, np.ndarray]:
        return np.linalg.eigh(self.smoothing.toarray())
