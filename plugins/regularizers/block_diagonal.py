from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.csgraph import laplacian
from sklearn.utils import check_scalar

import kronfw

_BUDGET, _MAX_STEPS = 50_000, 300  # an alternation costs N³, and a large prox gets one


@dataclass
class BlockDiagonal(kronfw.Regularizer):
    """Asks for as many components as there are clusters (BDR; Lu, Feng, Lin, Mei and Yan).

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
        return float(self._weakest(C)[0].clip(0).sum()) if feasible else np.inf

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        symmetric = (C + C.T) / 2
        A = symmetric.clip(0)
        for _ in range(np.clip(_BUDGET // len(C) ** 3, 1, _MAX_STEPS)):
            previous = A
            vectors = self._weakest(A)[1]
            lengths = np.square(vectors).sum(axis=1)
            # With the eigenvectors held, R is Σ A_ij·‖v_i − v_j‖² / 2.
            A = (symmetric - step * ((lengths[:, None] + lengths) / 2 - vectors @ vectors.T)).clip(
                0
            )
            if np.allclose(A, previous, rtol=0, atol=1e-6 * A.max()):
                break
        return A

    def _weakest(self, C: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return eigh(laplacian(C), subset_by_index=(0, min(self.blocks or 2, len(C)) - 1))
