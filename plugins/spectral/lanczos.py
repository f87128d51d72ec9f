from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

import kronfw
from kronfw_plugins.spectral.dense import Dense, is_small
from kronfw_plugins.spectral.multilevel import Multilevel

_TOLERANCE = 1e-4  # far finer than k-means can notice
_MAX_RESTARTS = 100


@dataclass
class Lanczos(kronfw.SpectralBackend):
    """ARPACK's restarted Lanczos method, which needs only products with the graph."""

    def eigenpairs(self, W: Any, n: int, context: kronfw.Context) -> tuple[np.ndarray, np.ndarray]:
        size = W.shape[0]
        if is_small(size, n):
            return Dense().eigenpairs(W, n, context)
        dtype = np.result_type(W.dtype, np.float32)
        scale = (W @ np.ones(size, dtype)) ** -0.5
        A = LinearOperator(W.shape, lambda v: scale * (W @ (scale * v.ravel())), dtype=dtype)
        rng = context.rng()  # ARPACK draws again if its start spans too few directions
        start = rng.normal(size=size).astype(dtype)
        try:
            values, vectors = eigsh(
                A, n, which="LA", v0=start, tol=_TOLERANCE, maxiter=_MAX_RESTARTS, rng=rng
            )
        except ArpackError:  # a block method always has an answer, if a rougher one
            return Multilevel().eigenpairs(W, n, context)
        return values[::-1], vectors[:, ::-1]
