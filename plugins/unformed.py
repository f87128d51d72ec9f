"""Matrices C that are dense, and too large to form. They give their columns on demand."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import kronfw
from kronfw.linalg import largest, strongest_products
from kronfw_plugins.dense_limit import require_dense

MOST_FORMED = 3_000  # a solver returns a C of up to this side as an array
_COLUMNS_PER_TASK = 512


class Unformed(LinearOperator, ABC):
    """``data`` are the numbers that it stores."""

    data: np.ndarray

    def __init__(self, side: int) -> None:
        super().__init__(np.float64, (side, side))

    @abstractmethod
    def leaders(self, q: int, context: kronfw.Context) -> sparse.csc_array:
        """Return at least each column's q strongest entries, as the view ranks them."""

    @abstractmethod
    def _formed(self) -> np.ndarray: ...

    def toarray(self) -> np.ndarray:
        advice = "Use affinity=topq, which needs no such matrix, or give a k of 2 or more."
        require_dense(self.shape[0], 3, "The whole of C", advice, kronfw.Context(self.shape[0]))
        return self._formed()

    def __abs__(self) -> np.ndarray:
        C = self.toarray()
        return np.abs(C, out=C)

    def _transpose(self) -> LinearOperator:
        return _Transposed(self)


class _Transposed(LinearOperator):
    def __init__(self, C: Unformed) -> None:
        super().__init__(C.dtype, C.shape)
        self._C = C

    def _matmat(self, V: np.ndarray) -> np.ndarray:
        return self._C.rmatmat(V)

    def _rmatmat(self, V: np.ndarray) -> np.ndarray:
        return self._C @ V

    def __abs__(self) -> np.ndarray:
        return abs(self._C).T


class LowRank(Unformed):
    """left·rightᵀ, with its diagonal set to 0 if it is ``hollow``."""

    def __init__(self, left: np.ndarray, right: np.ndarray, hollow: bool) -> None:
        super().__init__(len(left))
        self.left = left
        self.data = right
        self.hollow = hollow
        self._own = np.einsum("ij,ij->i", left, right)

    def formed_if_small(self) -> Any:
        return self._formed() if self.shape[0] <= MOST_FORMED else self

    def leaders(self, q: int, context: kronfw.Context) -> sparse.csc_array:
        n = self.shape[0]
        left = self.left
        right = self.data
        if context.affine and not self.hollow:
            left = np.column_stack([left, distance_shifts(self._own)])
            right = np.column_stack([right, np.ones(n)])
        scale = max(left.max(initial=0), -left.min(initial=0)) or 1.0
        atoms = np.empty(left.shape, np.float32)
        np.divide(left, scale, out=atoms, casting="same_kind")

        def search(columns: slice) -> tuple[np.ndarray, np.ndarray]:
            units = abs(right[columns]).max(axis=1, keepdims=True, initial=1e-300)
            queries = (right[columns] / units).astype(np.float32)
            own = np.arange(columns.start, columns.stop)[:, None]
            weights = 1, -1 if context.signed else 1
            rows, scores = strongest_products(queries, atoms, min(q + 1, n), own, weights)
            return rows[:, 1:], scores[:, 1:] * units * scale

        found = context.map_slices(search, n, _COLUMNS_PER_TASK)
        rows, values = map(np.vstack, zip(*found, strict=True))
        starts = np.arange(n + 1) * rows.shape[1]
        return sparse.csc_array((values.ravel(), rows.ravel(), starts), self.shape)

    def _formed(self) -> np.ndarray:
        C = self.left @ self.data.T
        if self.hollow:
            np.fill_diagonal(C, 0)
        return C

    def _matmat(self, V: np.ndarray) -> np.ndarray:
        return self.left @ (self.data.T @ V) - self.hollow * self._own[:, None] * V

    def _rmatmat(self, V: np.ndarray) -> np.ndarray:
        return self.data @ (self.left.T @ V) - self.hollow * self._own[:, None] * V


class SolvedOnDemand(Unformed):
    """Holds the strongest entries. Any other use solves the pieces that it needs again."""

    def __init__(
        self, strongest: sparse.csc_array, pieces: Sequence[slice], solve: Callable[[slice], Any]
    ) -> None:
        super().__init__(strongest.shape[0])
        self._strongest = strongest
        self._pieces = pieces
        self._solve = solve
        self.data = strongest.data

    def leaders(self, q: int, context: kronfw.Context) -> sparse.csc_array:
        return self._strongest

    def _formed(self) -> np.ndarray:
        return self._rmatmat(sparse.eye_array(self.shape[0], format="csr")).T

    def _matmat(self, V: np.ndarray) -> np.ndarray:
        parts = (self._solve(piece) @ V[piece] for piece in self._pieces if V[piece].any())
        return sum(parts, np.zeros(V.shape))

    def _rmatmat(self, V: Any) -> np.ndarray:
        product = np.empty(V.shape)
        for piece in self._pieces:
            part = self._solve(piece).T @ V
            product[piece] = part.toarray() if sparse.issparse(part) else part
        return product


def distance_shifts(diagonal: np.ndarray) -> np.ndarray:
    """Added to each row of C, these rank inner products as their distances would."""
    return (diagonal.max() - diagonal) / 2


def strongest_entries(piece: np.ndarray, first: int, q: int, signed: bool) -> sparse.csc_array:
    """Keep the strengths of the q strongest entries in C's columns from ``first`` on."""
    block = np.maximum(piece.T, 0, order="C") if signed else np.abs(piece.T, order="C")
    np.fill_diagonal(block[:, first:], 0)
    rows, values = largest(block, q)
    starts = np.arange(len(block) + 1) * q
    return sparse.csc_array((values.ravel(), rows.ravel(), starts), shape=piece.shape)
