"""Points from a kernel matrix."""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

import kronfw
from kronfw.linalg import dense_floats, estimated_axes

_DENSE_SIDE = 1_500  # up to here, a full decomposition is the quicker
_PASSES = 4  # of subspace iteration
_TOLERANCE = 1e-4  # of Lanczos' method
_ASYMMETRY = 1e-4  # the share of the largest entry that rounding may explain
_ZERO = 1e-6  # a smaller share of the largest eigenvalue, or entry, counts as 0
_TILE_SIDE = 256  # of the pieces of a dense kernel that are compared; they stay in the cache


class Precomputed(kronfw.Features):
    """Takes X for a kernel matrix, and gives points whose products it holds: uncentred kernel PCA.

    New rows hold the kernel between themselves and all the fitted rows.

    Parameters
    ----------
    n_axes : int
        The most axes to keep. Those with negative eigenvalues are left out. Of a large dense
        kernel they are estimated, so the weakest are rough.
    """

    takes = "kernel"

    def __init__(self, n_axes: int = 100) -> None:
        if isinstance(n_axes, bool) or not isinstance(n_axes, int | np.integer) or n_axes < 1:
            raise kronfw.InputError(f"n_axes must be a whole number, 1 or more; got {n_axes!r}.")
        self.n_axes = n_axes

    def fit(self, X: Any, context: kronfw.Context) -> None:
        _check_kernel(X)
        n = X.shape[0]
        K = X if X.dtype.kind == "f" else X.astype(np.float32)
        count = min(self.n_axes, n)
        if n <= max(_DENSE_SIDE, 2 * count):
            values, vectors = linalg.eigh(
                dense_floats(K, np.float64), subset_by_index=(n - count, n - 1)
            )
        elif sparse.issparse(K):
            size = abs(K).max() or 1
            single = (K / size).astype(np.float32)  # its time goes into reading the Lanczos vectors
            values, vectors = eigsh(single, count, which="LA", tol=_TOLERANCE, rng=context.rng())
            values = values * np.float64(size)
        else:  # Lanczos would read a dense K once for each vector
            values, vectors = estimated_axes(K, 2 * count, _PASSES, context.seed)
        leading = np.argsort(-values, kind="stable")[:count]
        kept = leading[values[leading] > _ZERO * values.max()]
        if not len(kept):
            raise kronfw.InputError("This kernel has no positive eigenvalue.")
        self.axes_ = vectors[:, kept] / np.sqrt(values[kept])
        self.summary_ = f"the kernel's {len(kept)} leading axes"

    def transform(self, X: Any) -> Any:
        if not np.isfinite(X.data if sparse.issparse(X) else X).all():
            raise kronfw.InputError("A kernel can have no missing or infinite value.")
        return X @ self.axes_.astype(np.result_type(X.dtype, np.float32), copy=False)


def _check_kernel(K: Any) -> None:
    if K.shape[0] != K.shape[1]:
        raise kronfw.InputError(
            "features=precomputed takes a square kernel matrix, "
            f"and this is {K.shape[0]:,} × {K.shape[1]:,}."
        )
    largest = float(K.max())
    least = float(K.min())
    if not np.isfinite([largest, least]).all():
        raise kronfw.InputError("A kernel can have no missing or infinite value.")
    side = K.shape[0] if sparse.issparse(K) else _TILE_SIDE
    tiles = [slice(start, start + side) for start in range(0, K.shape[0], side)]
    for rows, columns in combinations_with_replacement(tiles, 2):
        asymmetry = abs(K[rows, columns].astype(np.float64) - K[columns, rows].T).max()
        if asymmetry > _ASYMMETRY * max(largest, -least):
            raise kronfw.InputError("A kernel is symmetric, and this is not. Give (K + K.T) / 2.")
    if largest > 0 and abs(K.diagonal()).max() <= _ZERO * largest:
        raise kronfw.InputError(
            "This matrix has zeros on its diagonal, as distances do. A kernel holds similarities, "
            "such as exp(-D**2 / s**2), and a graph needs its degrees added to the diagonal."
        )
