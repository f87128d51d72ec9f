import warnings
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import lobpcg
from sklearn.utils import check_scalar

import kronfw

_BUDGET = 50_000  # a step costs N³, so a large prox gets only one
_MAX_STEPS = 300  # of the prox
_ROWS_TO_ITERATE = 150  # for each eigenvector; with fewer, a dense solver is quicker


@dataclass
class BlockDiagonal(kronfw.Regularizer):
    """Favours a C with one diagonal block for each cluster (BDR; Lu, Feng, Lin, Mei and Yan).

    R(C) is the sum of the smallest eigenvalues of C's Laplacian, for C symmetric and ≥ 0. It is
    not convex, so its prox alternates towards a local minimum.

    Parameters
    ----------
    blocks : int, optional
        The number of eigenvalues; by default the number of clusters, or 2 while that is unknown.
    """

    blocks: int | None = None

    needs_whole_matrix = True

    def __post_init__(self) -> None:
        if self.blocks is not None:
            check_scalar(self.blocks, "blocks", Integral, min_val=1)

    def bind(self, block: kronfw.Block) -> kronfw.Regularizer:
        return replace(self, blocks=self.blocks or block.n_clusters)

    def value(self, C: np.ndarray) -> float:
        feasible = C.min() >= 0 and np.allclose(C, C.T)
        if not feasible:
            return np.inf
        values = self._smallest_eigenpairs(C.astype(np.float64), tol=1e-6, max_steps=500)[0]
        return float(values.clip(0).sum())

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        A = _Linear(0.0).prox(C, step)
        for _ in range(np.clip(_BUDGET // len(C) ** 3, 1, _MAX_STEPS)):
            previous = A
            A = self.majoriser(A).prox(C, step)
            if np.allclose(A, previous, rtol=0, atol=1e-6 * A.max()):
                break
        return A

    def majoriser(self, C: np.ndarray) -> kronfw.Regularizer:
        """Return Σ A_ij·‖v_i − v_j‖² / 2, which is R with the eigenvectors v held at C's."""
        if not C.any():  # every vector is an eigenvector, so favour none
            return _Linear(0.0)
        vectors = self._smallest_eigenpairs(C, tol=1e-3, max_steps=20)[1]
        halves = np.square(vectors).sum(axis=1, keepdims=True) / 2
        ones = np.ones_like(halves)
        return _Linear(np.hstack([halves, ones, -vectors]) @ np.hstack([ones, halves, vectors]).T)

    def _smallest_eigenpairs(
        self, C: np.ndarray, tol: float, max_steps: int
    ) -> tuple[np.ndarray, np.ndarray]:
        count = min(self.blocks or 2, len(C))
        degrees = C.sum(axis=1)
        if len(C) < _ROWS_TO_ITERATE * count:
            return eigh(np.diag(degrees) - C, subset_by_index=(0, count - 1))
        scale = degrees.mean() or 1

        def laplacian(V: np.ndarray) -> np.ndarray:
            return (degrees[:, None] * V - C @ V.astype(C.dtype)) / scale

        start = np.random.default_rng(0).normal(size=(len(C), count))
        jacobi = sparse.diags_array(1 / (degrees / scale + 0.01))
        # Any orthonormal vectors give an upper bound, so its warnings of slow progress are moot.
        with warnings.catch_warnings(action="ignore"):
            values, vectors = lobpcg(
                laplacian, start, M=jacobi, tol=tol, maxiter=max_steps, largest=False
            )
        return values * scale, vectors.astype(C.dtype)


@dataclass
class _Linear(kronfw.Regularizer):
    """Σ weights·C, for C symmetric and ≥ 0."""

    weights: np.ndarray | float

    def value(self, C: np.ndarray) -> float:
        return float(np.sum(self.weights * C))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        A = C + C.T
        A -= 2 * float(step) * self.weights
        A /= 2
        return np.maximum(A, 0, out=A)
