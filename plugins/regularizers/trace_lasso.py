from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import kronfw
from kronfw_plugins.regularizers.l1 import L1
from kronfw_plugins.svd import thin_svd

_VALUES_PER_BATCH = 2**21
_SMOOTHING = 1e-10  # of a column's largest squared singular value
_MAX_STEPS, _TOLERANCE = 2_000, 1e-10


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
        return float(
            sum(
                np.linalg.svd(atoms * c, compute_uv=False).sum() for _, atoms, c in self._columns(C)
            )
        )

    def curvatures(self, C: np.ndarray) -> np.ndarray:
        """Return each xᵢᵀ·S^(−1/2)·xᵢ, for S = Σᵢ cᵢ²·xᵢxᵢᵀ (Grave, Obozinski and Bach)."""
        D = np.ones(C.shape)
        for places, atoms, c in self._columns(C):
            eigenvalues, axes = np.linalg.eigh((atoms * c).mT @ (atoms * c))
            roots = np.sqrt(eigenvalues.clip(0) + _SMOOTHING * eigenvalues[:, -1:] + 1e-60)
            D[places] = np.sum(np.square(atoms @ axes) / roots[:, None], axis=2)
        return D

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        A = C
        for _ in range(_MAX_STEPS):
            previous, A = A, C / (1 + step * self.curvatures(A))
            if np.linalg.norm(A - previous) <= _TOLERANCE * np.linalg.norm(C):
                break
        return A

    def _columns(self, C: np.ndarray) -> Iterator[tuple[tuple, np.ndarray, np.ndarray]]:
        """Yield batches of columns: their entries' places, those rows' points, and the entries."""
        size = max(int(np.count_nonzero(C, axis=0).max()), 1)
        step = _VALUES_PER_BATCH // (size * self.points.shape[1] + 1) + 1
        for start in range(0, C.shape[1], step):
            columns = np.arange(start, min(start + step, C.shape[1]))[:, None]
            rows = np.argsort(C[:, columns[:, 0]].T == 0, axis=1, kind="stable")[:, :size]
            atoms = self.points[rows]
            if size < atoms.shape[2]:  # a few points span only a few dimensions
                atoms = np.linalg.qr(atoms.mT).R.mT
            yield (rows, columns), atoms, C[rows, columns][..., None]
