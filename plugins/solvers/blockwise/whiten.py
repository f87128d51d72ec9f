"""The change of basis in which a block of inner products is a block of the global solution.

With X = USVᵀ, a closed form is C = U·diag(f)·Uᵀ = ZZᵀ, where Z = XV·diag(√f / s). So any entry
of C costs one inner product, and no N×N problem is ever solved.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import kronfw
from kronfw.linalg import gram_axes, principal_axes

_ROWS_PER_TASK = 4096
_SEARCH_GAIN = 0.95  # the search for neighbours skips the weak axes that add the last 5%
_MIN_SEARCH_AXES = 32  # fewer would save little time
_SIMD = 8  # floats in a register


@dataclass(frozen=True)
class Whitener:
    """``X @ basis`` is Z. ``X @ search`` ranks neighbours: as a rule, it is Z's leading columns."""

    basis: np.ndarray
    search: np.ndarray

    @classmethod
    def of(
        cls, X: np.ndarray, gains_of: Callable[[np.ndarray], np.ndarray], context: kronfw.Context
    ) -> Whitener:
        eigenvalues, axes = _decomposed(X, context)
        gains = gains_of(eigenvalues)
        needed = np.searchsorted(np.cumsum(gains), _SEARCH_GAIN * gains.sum()) + 1
        width = max(-(-needed // _SIMD) * _SIMD, _MIN_SEARCH_AXES)
        basis = (axes * np.sqrt(gains / eigenvalues)).astype(np.float32)
        return cls(basis, basis[:, :width])

    def duals(self, X: np.ndarray) -> np.ndarray:
        """Return the Y for which ⟨yᵢ, xⱼ⟩ = ⟨zᵢ, zⱼ⟩."""
        if 2 * self.basis.shape[1] < len(self.basis):
            return X @ self.basis @ self.basis.T
        return X @ self._metric

    @cached_property
    def _metric(self) -> np.ndarray:
        return self.basis @ self.basis.T

    def directions(self, X: np.ndarray, context: kronfw.Context) -> np.ndarray:
        """Return the unit rows whose inner products rank neighbours."""
        found = np.empty((len(X), self.search.shape[1]), np.float32)

        def fill(rows: slice) -> None:
            Z = X[rows] @ self.search
            lengths = np.sqrt(np.einsum("ij,ij->i", Z, Z))
            found[rows] = Z / np.maximum(lengths, np.float32(1e-30))[:, None]

        context.map_slices(fill, len(X), _ROWS_PER_TASK)
        return found


def _decomposed(X: np.ndarray, context: kronfw.Context) -> tuple[np.ndarray, np.ndarray]:
    """Return the nonzero eigenvalues of XᵀX, descending, and their vectors."""
    if X.shape[1] > len(X):
        eigenvalues, axes = principal_axes(X.astype(np.float64))
    else:
        eigenvalues, axes = gram_axes(_gram_of(X, context))
    real = eigenvalues > 1e-12 * eigenvalues[0]
    return eigenvalues[real], axes[:, real]


def _gram_of(X: np.ndarray, context: kronfw.Context) -> np.ndarray:
    """Return XᵀX in double precision, which the weak directions need."""

    def part(rows: slice) -> np.ndarray:
        total = np.zeros((X.shape[1],) * 2)
        for start in range(rows.start, rows.stop, _ROWS_PER_TASK):
            chunk = X[start : min(start + _ROWS_PER_TASK, rows.stop)].astype(np.float64)
            total += chunk.T @ chunk
        return total

    return np.sum(context.map_slices(part, len(X), max(len(X) // 16 + 1, _ROWS_PER_TASK)), axis=0)
