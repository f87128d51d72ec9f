"""The working-set method: solve each column on a few rows, until the rest pass the KKT test."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

import kronfw
from kronfw.linalg import strongest_products
from kronfw_plugins.solvers.column_losses import ColumnLosses
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.descent import descend
from kronfw_plugins.solvers.entrywise import Lasso

MOST_NONZEROS = 256  # in an average column; past this, solving whole columns is quicker
_ADDED = 24, 96  # the fewest and most rows that a round offers a column
_VALUES_PER_BATCH = 2**20  # of the Gram matrices
_NEARLY = 0.9  # of its threshold: a row with less of a slope is not offered
_DESCENT = 10  # times tol, as its last digits come slowly


@dataclass
class Supports:
    """Some columns of C. Each lists its rows, first those that are not 0, and ends in −1s."""

    columns: np.ndarray
    rows: np.ndarray
    values: np.ndarray

    @classmethod
    def zero(cls, columns: np.ndarray) -> Supports:
        return cls(columns, np.zeros((len(columns), 0), np.int32), np.zeros((len(columns), 0)))

    def put(self, some: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
        width = max(self.rows.shape[1], np.count_nonzero(values, axis=1).max())
        more = (0, 0), (0, width - self.rows.shape[1])
        self.rows = np.pad(self.rows, more, constant_values=-1)
        self.values = np.pad(self.values, more)
        order = np.argsort(values == 0, axis=1, kind="stable")[:, :width]
        self.values[some] = np.take_along_axis(values, order, axis=1)
        kept = np.take_along_axis(rows, order, axis=1)
        self.rows[some] = np.where(self.values[some] == 0, -1, kept)

    def matrix(self, height: int) -> sparse.csc_array:
        is_set = self.rows >= 0
        starts = np.append(0, np.cumsum(is_set.sum(axis=1)))
        entries = self.values[is_set], self.rows[is_set], starts
        return sparse.csc_array(entries, shape=(height, len(self.columns)))


@dataclass
class WorkingSets:
    """Rebuilds some of the ``atoms`` from all. The last ``n_stiff`` coordinates are constraints."""

    atoms: np.ndarray
    n_stiff: int
    zero_diagonal: bool
    lam: float
    tol: float
    max_iter: int

    def solve(
        self, columns: np.ndarray, penalty: kronfw.Regularizer
    ) -> tuple[sparse.csc_array, History] | None:
        """Return None if C is too dense. A penalty that is no `Lasso` starts from its tangent's."""
        found = Supports.zero(columns)
        lasso = penalty if isinstance(penalty, Lasso) else Lasso.tangent(penalty, self._step)
        history = self._rounds(found, lasso, lasso)
        if history and lasso is not penalty:
            history = self._rounds(found, penalty, lasso)
        return history and (found.matrix(len(self.atoms)), history)

    @cached_property
    def _step(self) -> float:
        """λ times the step of coordinate descent."""
        soft = self.atoms[:, : self.atoms.shape[1] - self.n_stiff]
        return self.lam / (2 * float(np.einsum("ij,ij->", soft, soft)) / len(soft) or 1)

    @cached_property
    def _extents(self) -> np.ndarray:
        return np.maximum(self.atoms.max(axis=0), -self.atoms.min(axis=0))

    @cached_property
    def _single(self) -> np.ndarray:
        return (self.atoms / self._extents).astype(np.float32)

    def _rounds(self, found: Supports, penalty: kronfw.Regularizer, lasso: Lasso) -> History | None:
        """``lasso`` has the thresholds past which a row would leave 0."""
        history = History()
        every = np.arange(len(found.columns))
        unsettled = every
        residuals = self._residuals(found)
        while history.n_iter < self.max_iter:
            if np.count_nonzero(found.values) > MOST_NONZEROS * len(every):
                return None
            rows, violations = self._offers(found, unsettled, residuals[unsettled], lasso)
            if history.steps:
                is_open = violations > self.tol
                unsettled = unsettled[is_open]
                rows = rows[is_open]
                if not len(unsettled):
                    return history
            steps_left = self.max_iter - history.n_iter
            steps, history.converged = self._improve(found, unsettled, rows, penalty, steps_left)
            residuals = self._residuals(found)
            own = penalty.at(found.rows, every[:, None]) if isinstance(penalty, Lasso) else penalty
            errors = np.square(residuals[:, : residuals.shape[1] - self.n_stiff]).sum()
            cost = errors + self.lam * own.value(found.values)
            has_stalled = len(history.steps) > 1 and cost >= history.objective[-1]
            history.add(history.n_iter + steps, cost, violation=max(violations.max(), 0))
            if has_stalled:
                return history
        history.converged = False
        return history

    def _residuals(self, found: Supports) -> np.ndarray:
        return self.atoms[found.columns] - found.matrix(len(self.atoms)).T @ self.atoms

    def _offers(
        self, found: Supports, some: np.ndarray, residuals: np.ndarray, lasso: Lasso
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each column's rows and the likeliest others, with their worst violation."""
        n = len(self.atoms)
        first = found.rows[some]
        if self.zero_diagonal:
            first = np.column_stack([found.columns[some], first])
        counts = np.sum(first >= 0, axis=1, keepdims=True)
        widths = counts + np.maximum(np.clip(math.isqrt(n) // 3, *_ADDED), counts // 2)
        own = lasso.at(slice(None), some)
        weights = 1 / (np.transpose(own.above) + 1e-30), 1 / (np.transpose(own.below) + 1e-30)
        queries = residuals * (2 / self.lam)
        atoms = self.atoms
        rounding = np.finfo(np.float32).eps * (abs(queries) @ self._extents).max()
        if rounding * np.median(np.maximum(*weights)) < self.tol:
            queries = (queries * self._extents).astype(np.float32)
            atoms = self._single
        rows, scores = strongest_products(
            queries, atoms, min(max(int(widths.max()), first.shape[1]), n), first, weights, _NEARLY
        )
        rows[np.arange(rows.shape[1]) >= widths] = -1
        violations = np.where(np.isinf(scores), 0, scores).max(axis=1) - 1
        return rows[:, int(self.zero_diagonal) :], violations

    def _improve(
        self,
        found: Supports,
        some: np.ndarray,
        rows: np.ndarray,
        penalty: kronfw.Regularizer,
        max_iter: int,
    ) -> tuple[int, bool]:
        """Solve these columns on these rows. Return the steps taken, and whether they sufficed."""
        values = np.zeros(rows.shape)
        values[:, : found.values.shape[1]] = found.values[some]
        steps = 1
        converged = True
        for batch, width in _batches(np.sum(rows >= 0, axis=1)):
            offered = rows[batch, :width]
            start = values[batch, :width].T
            loss = ColumnLosses(self.atoms, found.columns[some[batch]], offered)
            if isinstance(penalty, Lasso):
                C, is_done = loss.lasso(penalty.at(offered.T, some[batch]), self.lam, start)
            else:
                C, history = descend(loss, penalty, self.lam, start, _DESCENT * self.tol, max_iter)
                steps = max(steps, history.n_iter)
                is_done = history.converged
            values[batch, :width] = C.T
            converged = converged and is_done
        found.put(some, rows, values)
        return steps, converged


def _batches(widths: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """Yield columns of like width, and that width, since a Gram matrix costs its square."""
    rest = np.argsort(-widths, kind="stable")
    while len(rest):
        width = max(int(widths[rest[0]]), 1)
        batch, rest = np.split(rest, [_VALUES_PER_BATCH // width**2 + 1])
        yield batch, width
