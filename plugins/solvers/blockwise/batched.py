"""Linear algebra on many small matrices. The batch is the last axis, so every loop is SIMD."""

import numpy as np

import kronfw


def multiply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("rcb,cb->rb", matrices, vectors)


def gather(X: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Return ``X[neighbours]`` with shape (count, width, batch)."""
    return np.ascontiguousarray(X.take(neighbours.T, axis=0).mT)


def column_products(matrices: np.ndarray) -> np.ndarray:
    """Return BᵀB for each B."""
    _, width, batch = matrices.shape
    products = np.empty((width, width, batch), np.float32)
    for i in range(width):
        row = np.einsum("rjb,rb->jb", matrices[:, i:], matrices[:, i])
        products[i, i:] = products[i:, i] = row
    return products


def invert_shifted(matrices: np.ndarray, shifts: np.ndarray) -> None:
    """Replace each G by (G + shift·I)⁻¹."""
    diagonal = np.arange(len(matrices))
    matrices[diagonal, diagonal] += shifts
    _gauss_jordan(matrices, np.empty(matrices.shape[2], np.float32))


@kronfw.kernel
def _gauss_jordan(matrices: np.ndarray, factors: np.ndarray) -> None:
    size = len(matrices)
    batch = len(factors)
    for pivot in range(size):
        for b in range(batch):
            factors[b] = np.float32(1) / matrices[pivot, pivot, b]
            matrices[pivot, pivot, b] = 1
        for column in range(size):
            for b in range(batch):
                matrices[pivot, column, b] *= factors[b]
        for row in range(size):
            if row != pivot:
                for b in range(batch):
                    factors[b] = matrices[row, pivot, b]
                    matrices[row, pivot, b] = 0
                for column in range(size):
                    target = matrices[row, column]
                    source = matrices[pivot, column]
                    for b in range(batch):
                        target[b] -= factors[b] * source[b]
