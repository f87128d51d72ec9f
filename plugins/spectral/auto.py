from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, eigsh

import kronfw


@dataclass
class Auto(kronfw.SpectralBackend):
    """Picks the fastest backend for the graph."""

    def eigenpairs(self, W: Any, n: int, context: kronfw.Context) -> tuple[np.ndarray, np.ndarray]:
        size = W.shape[0]
        scale = aslinearoperator(sparse.diags_array((W @ np.ones(size)) ** -0.5))
        A = scale @ aslinearoperator(W) @ scale
        if size < 600:
            values, vectors = np.linalg.eigh(A @ np.eye(size))
        else:
            values, vectors = eigsh(A, n, which="LA", tol=1e-4, v0=context.rng().normal(size=size))
        return values[::-1][:n], vectors[:, ::-1][:, :n]
