"""Sums over the points' outer products, for many columns of weights at once.

Each is a few large matrix products, where a loop over the columns would take many small ones.
"""

from collections.abc import Iterator

import numpy as np

_VALUES_PER_CHUNK = 2**20


def weighted_grams(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return Σᵢ weights[i, j]·xᵢxᵢᵀ for each column j, as shape (n_columns, width, width)."""
    parts = [weights.T @ outer for _, outer in _chunks(points)]
    return np.hstack(parts).reshape(weights.shape[1], points.shape[1], points.shape[1])


def quadratic_forms(points: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Return xᵢᵀ·matrices[j]·xᵢ, as shape (n_points, n_matrices)."""
    forms = np.zeros((len(points), len(matrices)))
    for some, outer in _chunks(points):
        forms += outer @ matrices[:, some].reshape(len(matrices), -1).T
    return forms


def column_batches(n_columns: int, values_each: int) -> Iterator[slice]:
    """Yield slices whose work fits in memory."""
    step = 2 * _VALUES_PER_CHUNK // (values_each + 1) + 1
    for start in range(0, n_columns, step):
        yield slice(start, min(start + step, n_columns))


def _chunks(points: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield some rows of every outer product, flattened."""
    step = _VALUES_PER_CHUNK // (points.size + 1) + 1
    for start in range(0, max(points.shape[1], 1), step):
        some = slice(start, start + step)
        yield some, (points[:, some, None] * points[:, None]).reshape(len(points), -1)
