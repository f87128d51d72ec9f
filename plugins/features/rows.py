"""Arithmetic on rows that may be sparse."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize


def dense(rows: Any) -> np.ndarray:
    return (rows.toarray() if sparse.issparse(rows) else rows).astype(np.float32, copy=False)


def unit_length(rows: Any) -> Any:
    """Scale each row to length 1, in its own precision. Zero rows stay zero."""
    if sparse.issparse(rows):
        return normalize(rows)
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
    return rows / (lengths + (lengths == 0))


def strongest_axes(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the energies, descending, and the axes that have them, as columns."""
    energies, axes = np.linalg.eigh(gram)
    return np.flip(energies).clip(0), np.fliplr(axes)
