from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import kronfw
from kronfw.linalg import gram_axes
from kronfw_plugins.outer_products import column_batches, quadratic_forms, weighted_grams
from kronfw_plugins.regularizers.l1 import L1
from kronfw_plugins.svd import thin_svd

_SMOOTHING = 1e-10  # of a column's largest squared singular value
_MAX_STEPS = 2_000  # of the prox
_TOLERANCE = 1e-10  # the relative change at which it stops


@dataclass
class TraceLasso(L1):
    """The trace lasso: like ℓ1 among uncorrelated points, and ℓ2 among correlated ones (CASS).

    R(C) = Σ_j ‖Xᵀ·diag(c_j)‖_* (Lu, Feng, Lin and Yan). Before `bind` gives it the points, it is
    ℓ1, as it is for orthonormal points.
    """

    def bind(self, block: kronfw.Block) -> kronfw.Regularizer:
        U, s, _ = thin_svd(block.rows.astype(np.float64))
        return _OnPoints(U * s)


@dataclass
class _OnPoints(kronfw.Regularizer):
    points: np.ndarray

    def value(self, C: np.ndarray) -> float:
        eigenvalues = (np.linalg.eigvalsh(grams) for _, _, grams in self._grams(C))
        return float(sum(np.sqrt(each.clip(0)).sum() for each in eigenvalues))

    def curvatures(self, C: np.ndarray) -> np.ndarray:
        """Return each xᵢᵀ·S^(−1/2)·xᵢ, for S = Σᵢ cᵢ²·xᵢxᵢᵀ (Grave, Obozinski and Bach)."""
        D = np.ones(C.shape)
        for places, atoms, grams in self._grams(C):
            eigenvalues, axes = gram_axes(grams)
            roots = np.sqrt(eigenvalues + _SMOOTHING * eigenvalues[:, :1] + 1e-60)
            inverses = axes / roots[:, None] @ axes.mT
            if atoms.ndim == 2:  # the columns share them
                D[places] = quadratic_forms(atoms, inverses)
            else:
                D[places] = np.sum(atoms @ inverses * atoms, axis=2)
        return D

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        A = C
        for _ in range(_MAX_STEPS):
            previous = A
            A = C / (1 + step * self.curvatures(A))
            if np.linalg.norm(A - previous) <= _TOLERANCE * np.linalg.norm(C):
                break
        return A

    def _grams(self, C: np.ndarray) -> Iterator[tuple[tuple, np.ndarray, np.ndarray]]:
        """Yield batches of columns: their entries' places, those rows' points, and each S."""
        size = max(int(np.count_nonzero(C, axis=0).max()), 1)
        width = self.points.shape[1]
        if size > max(len(C) / 2, width):  # C is dense, so the columns share their points
            for some in column_batches(C.shape[1], width**2):
                yield (..., some), self.points, weighted_grams(self.points, np.square(C[:, some]))
            return
        for some in column_batches(C.shape[1], size * width):
            columns = np.arange(some.start, some.stop)[:, None]
            rows = np.argsort(C[:, some].T == 0, axis=1, kind="stable")[:, :size]
            atoms = self.points[rows]
            if size < width:  # a few points span only a few dimensions
                atoms = np.linalg.qr(atoms.mT).R.mT
            weighted = atoms * C[rows, columns][..., None]
            yield (rows, columns), atoms, weighted.mT @ weighted
