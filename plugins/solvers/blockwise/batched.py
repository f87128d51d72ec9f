"""Linear algebra on many small matrices. The batch is the last axis, so every loop is SIMD."""

import numpy as np

import kronfw


@kronfw.kernel
def invert_shifted(matrices: np.ndarray, shifts: np.ndarray) -> None:
    """Replace each G by (G + shift·I)⁻¹."""
    size, _, batch = matrices.shape
    factors = np.empty(batch, np.float32)
    for pivot in range(size):
        for b in range(batch):
            factors[b] = 1 / (matrices[pivot, pivot, b] + shifts[b])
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
                    target, source = matrices[row, column], matrices[pivot, column]
                    for b in range(batch):
                        target[b] -= factors[b] * source[b]


@kronfw.kernel
def multiply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    height, width, batch = matrices.shape
    products = np.zeros((height, batch), np.float32)
    for row in range(height):
        for column in range(width):
            for b in range(batch):
                products[row, b] += matrices[row, column, b] * vectors[column, b]
    return products


@kronfw.kernel
def gather(X: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Return ``X[neighbours]`` with shape (count, width, batch)."""
    batch, count = neighbours.shape
    gathered = np.empty((count, X.shape[1], batch), np.float32)
    for slot in range(count):
        for b in range(batch):
            point = X[neighbours[b, slot]]
            for d in range(len(point)):
                gathered[slot, d, b] = point[d]
    return gathered


@kronfw.kernel
def column_products(matrices: np.ndarray) -> np.ndarray:
    """Return BᵀB for each B."""
    count, width, batch = matrices.shape
    products = np.zeros((width, width, batch), np.float32)
    for i in range(width):
        for j in range(i + 1):
            for row in range(count):
                for b in range(batch):
                    products[i, j, b] += matrices[row, i, b] * matrices[row, j, b]
            for b in range(batch):
                products[j, i, b] = products[i, j, b]
    return products
