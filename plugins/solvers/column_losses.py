"""Columns of C that are each confined to a few rows of their own."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from kronfw_plugins.solvers.active_set import solve_lassos
from kronfw_plugins.solvers.entrywise import Lasso

_VALUES_PER_GATHER = 2**17
_TOLERANCE = 1e-8  # of the threshold; among lifted points, all the slopes are nearly at it
_ROUNDING = 1e-14  # of a slope, in double precision


class ColumnLosses:
    """Σⱼ ‖xⱼ − Σₛ C[s, j]·atoms[rows[j, s]]‖², by Gram matrices, for C of shape (size, n_columns).

    Parameters
    ----------
    atoms : ndarray of shape (n_atoms, width)
    columns : ndarray of shape (n_columns,)
        The atoms xⱼ that are rebuilt.
    rows : ndarray of shape (n_columns, size)
        The atoms that may rebuild each. The number −1 is none.
    places : ndarray of shape (size, n_columns), optional
        The row of C that holds each coefficient. C is then taller, and 0 elsewhere.
    """

    is_smooth = True

    def __init__(
        self, atoms: np.ndarray, columns: np.ndarray, rows: np.ndarray, places: Any = None
    ) -> None:
        n_columns, size = rows.shape
        self.grams = np.empty((n_columns, size, size))
        self.targets = np.empty(rows.shape)
        batch = _VALUES_PER_GATHER // (size * atoms.shape[1] + 1) + 1
        for start in range(0, n_columns, batch):
            some = slice(start, start + batch)
            chosen = atoms[rows[some]].astype(np.float64, copy=False)
            chosen[rows[some] < 0] = 0
            self.grams[some] = chosen @ chosen.mT
            self.targets[some] = (chosen @ atoms[columns[some], :, None])[..., 0]
        self._energy = float(np.square(atoms[columns], dtype=float).sum())
        self.shape = (size if places is None else int(places.max()) + 1, n_columns)
        self.places: Any = ... if places is None else (places, np.arange(n_columns))
        self._is_free = self._placed(rows >= 0)
        self._rho = 0.0

    @cached_property
    def curvature(self) -> float:
        return 2 * float(np.linalg.eigvalsh(self.grams)[:, -1].max())

    def value(self, C: np.ndarray) -> float:
        c = C[self.places].T
        return self._energy + float(np.sum(c * (_times(self.grams, c) - 2 * self.targets)))

    def gradient(self, C: np.ndarray) -> np.ndarray:
        return self._placed(2 * (_times(self.grams, C[self.places].T) - self.targets))

    def constrain(self, C: np.ndarray) -> np.ndarray:
        C *= self._is_free
        return C

    def prox(self, Q: np.ndarray, rho: float) -> np.ndarray:
        if rho != self._rho:
            self._inverses = np.linalg.inv(self.grams + rho * np.eye(self.grams.shape[1]))
            self._rho = rho
        sides = self.targets + rho * Q[self.places].T
        return self.constrain(self._placed(_times(self._inverses, sides)))

    def ridge(self, weights: np.ndarray) -> np.ndarray:
        """Return the C that minimises the loss plus Σ weights·C²."""
        shifts = weights[self.places].T[:, None] * np.eye(self.grams.shape[1])
        return self._placed(np.linalg.solve(self.grams + shifts, self.targets[..., None])[..., 0])

    def lasso(self, penalty: Lasso, lam: float, start: np.ndarray) -> tuple[np.ndarray, bool]:
        """Return the minimum, and whether it was reached."""
        c = start[self.places].T.copy()
        size = self.grams.shape[1]
        weights = np.empty((3, *c.shape))
        for weight, given in zip(
            weights, (penalty.above, penalty.below, penalty.ridge), strict=True
        ):
            weight[:] = lam / 2 * np.broadcast_to(given, self.shape)[self.places].T
        typical = np.median(np.minimum(weights[0, :, -1], weights[1, :, -1]))
        rounding = _ROUNDING * abs(self.targets).max()
        work = np.empty((size + 3, size))
        active = np.empty(size, np.int64)
        tolerance = float(max(_TOLERANCE * typical, rounding))
        n_unfinished = solve_lassos(self.grams, self.targets, weights, tolerance, c, work, active)
        return self._placed(c), not n_unfinished and bool(rounding < typical / 100)

    def _placed(self, by_column: np.ndarray) -> np.ndarray:
        C = np.zeros(self.shape, by_column.dtype)
        C[self.places] = by_column.T
        return C


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]
