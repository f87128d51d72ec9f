"""Arithmetic on rows that may be sparse."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize
from sklearn.utils.extmath import randomized_svd

_WORTH_FILLING, _MAX_FILLED = 0.05, 2**26  # past this share of non-zeros, dense products are faster


def dense(rows: Any) -> np.ndarray:
    return (rows.toarray() if sparse.issparse(rows) else rows).astype(np.float32, copy=False)


def unit_length(rows: Any) -> Any:
    """Scale each row to length 1, in its own precision. Zero rows stay zero."""
    if sparse.issparse(rows):
        return normalize(rows)
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
    return rows / (lengths + (lengths == 0))


def strongest_axes(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a Gram matrix's eigenvalues, descending, and its eigenvectors as columns."""
    eigenvalues, axes = np.linalg.eigh(gram)
    return np.flip(eigenvalues).clip(0), np.fliplr(axes)


def leading_axes(rows: Any, count: int, passes: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """As `strongest_axes`, by a truncated SVD, for rows that are too wide for a Gram matrix."""
    cells = rows.shape[0] * rows.shape[1]
    if sparse.issparse(rows) and _WORTH_FILLING * cells < rows.nnz and cells < _MAX_FILLED:
        rows = rows.toarray()
    _, values, axes = randomized_svd(rows, count, n_iter=passes, random_state=seed)
    return values**2, np.ascontiguousarray(axes.T)
