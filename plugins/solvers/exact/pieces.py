"""Solves C a few columns at a time, where the penalty allows, and keeps only what is needed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

import kronfw
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.entrywise import Lasso, is_sparse_and_uniform
from kronfw_plugins.solvers.exact.outliers import OutlierLoss
from kronfw_plugins.solvers.exact.working_set import MOST_NONZEROS, WorkingSets
from kronfw_plugins.solvers.least_squares import LeastSquares
from kronfw_plugins.solvers.minimise import minimise
from kronfw_plugins.solvers.penalty import bound_to
from kronfw_plugins.unformed import MOST_FORMED, SolvedOnDemand, strongest_entries

_SPARSE_COLUMNS = 1024  # a pass over all the points is quicker for many columns at once
_DENSE_ENTRIES = 2**16  # of a piece, which then stays in the cache
_FEWEST_COLUMNS = 32  # in a piece
_STIFFNESS = 1e6  # of a constraint that is taken as a penalty


@dataclass
class Pieces:
    """One problem of `Exact`. ``loadings`` and ``noise`` are those of `OutlierLoss`."""

    X: np.ndarray
    squares: LeastSquares
    loadings: np.ndarray
    noise: str
    regularizer: kronfw.Regularizer
    lam: float
    tol: float
    max_iter: int
    context: kronfw.Context

    def solve_apart(self) -> tuple[Any, History]:
        n = len(self.X)
        if n > 1 and self._uniform:
            pieces = _slices(n, min(_SPARSE_COLUMNS, n // 4 + _FEWEST_COLUMNS))
            found: Any = self.context.map(self._on_working_sets, pieces)
            if all(found):
                matrices, histories = zip(*found, strict=True)
                return sparse.hstack(matrices, format="csc"), History.total(histories)
        pieces = _slices(n, max(_DENSE_ENTRIES // n, _FEWEST_COLUMNS))
        matrices, histories, are_whole = zip(*self.context.map(self._kept, pieces), strict=True)
        history = History.total(histories)
        if not all(map(sparse.issparse, matrices)):
            return np.hstack([m.toarray() if sparse.issparse(m) else m for m in matrices]), history
        C = sparse.hstack(matrices, format="csc")
        return (C if all(are_whole) else SolvedOnDemand(C, pieces, self._columns)), history

    def solve(self, piece: slice) -> tuple[Any, History]:
        """Return these columns of C."""
        every = np.arange(len(self.X))
        columns = every[piece]
        penalty = bound_to(self.regularizer, self.X, every, columns, self.context)
        if self.regularizer.sees_data and self.noise == "frobenius":
            lasso = Lasso.detect(penalty, (len(every), len(columns)))
            found = lasso and self._working_sets.solve(columns, lasso)
            if found:
                return found
        diagonal = columns if penalty.zero_diagonal else None
        loss: Any = replace(self.squares, goals=self.squares.goals[:, piece], diagonal=diagonal)
        if self.noise != "frobenius":
            loss = OutlierLoss(loss, self.loadings, self.noise, len(every))
        return minimise(loss, penalty, self.lam, self.tol, self.max_iter)

    @cached_property
    def _uniform(self) -> kronfw.Regularizer | None:
        """The penalty for working sets, if they suit it. Only a lasso's can hold a constraint."""
        if self.noise != "frobenius" or not is_sparse_and_uniform(self.regularizer):
            return None
        lasso = Lasso.detect_uniform(self.regularizer)
        return lasso or (None if self._working_sets.n_stiff else self.regularizer)

    @cached_property
    def _working_sets(self) -> WorkingSets:
        eigenvalues = self.squares.eigenvalues
        is_soft = np.isfinite(eigenvalues)
        stiff = _STIFFNESS * max(eigenvalues[is_soft].sum(), self.lam)
        atoms = self.squares.axes * np.sqrt(np.minimum(eigenvalues, stiff))
        n_stiff = int(np.sum(~is_soft))
        hollow = self.regularizer.zero_diagonal
        return WorkingSets(atoms, n_stiff, hollow, self.lam, self.tol, self.max_iter)

    def _on_working_sets(self, piece: slice) -> tuple[Any, History] | None:
        """Once one piece is too dense, the others are not tried."""
        penalty = self._uniform
        if penalty is None:
            return None
        found = self._working_sets.solve(np.arange(piece.start, piece.stop), penalty)
        if not found:
            self._uniform = None
        return found

    def _kept(self, piece: slice) -> tuple[Any, History, bool]:
        """Return what is kept of a piece, its history, and whether that is all of it."""
        C, history = self.solve(piece)
        if sparse.issparse(C) or len(C) <= MOST_FORMED:
            return C, history, True
        if np.count_nonzero(C) <= MOST_NONZEROS * C.shape[1]:
            return sparse.csc_array(C), history, True
        return (
            strongest_entries(C, piece.start, self.context.q, self.context.signed),
            history,
            False,
        )

    def _columns(self, piece: slice) -> Any:
        return self.solve(piece)[0]


def _slices(n: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]
