from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

import kronfw
from kronfw_plugins.dense_limit import require_dense


@dataclass
class Dense(kronfw.SpectralBackend):
    """LAPACK on the full matrix: exact, and cubic in the number of points."""

    def check(self, context: kronfw.Context) -> None:
        require_dense(context.n_samples, 3, "The dense eigensolver", "Use spectral=auto.", context)

    def eigenpairs(self, W: Any, n: int, context: kronfw.Context) -> tuple[np.ndarray, np.ndarray]:
        size = W.shape[0]
        if not isinstance(W, np.ndarray):
            W = W.toarray() if sparse.issparse(W) else W @ np.eye(size)
        scale = W.sum(axis=1, dtype=np.float64) ** -0.5
        A = scale[:, None] * W * scale
        try:
            values, vectors = linalg.eigh(A, subset_by_index=(size - n, size - 1))
        except linalg.LinAlgError:
            values = np.zeros(0)
        if len(values) < n:  # LAPACK's subset driver can fail, or drop clustered eigenvalues
            values, vectors = linalg.eigh(A, driver="ev")
        return values[::-1][:n], vectors[:, ::-1][:, :n]


def is_small(size: int, n: int) -> bool:
    """Whether the dense solver is the fastest for n eigenpairs of a graph of this size."""
    return size <= max(300, 4 * n)
