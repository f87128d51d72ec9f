"""The working-set method: solve each column on a few rows, until the rest pass the KKT test."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import kronfw
from kronfw_plugins.solvers.admm import Iterate, admm
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.entrywise import Uniform, Weighted
from kronfw_plugins.solvers.least_squares import LeastSquares
from kronfw_plugins.solvers.penalty import prox

_COLUMNS_PER_TASK = 64
_MAX_ADDED = 16  # rows that may join a column in one round
_MAX_SIZE = 256  # past this, solving whole columns is quicker
_MAX_ROUNDS = 100
_ROUGH_TOLERANCE = 1e-2  # a first pass only has to find the rows


def solve_on_working_sets(
    loss: LeastSquares,
    penalty: Uniform | Weighted,
    lam: float,
    tol: float,
    max_iter: int,
    context: kronfw.Context,
) -> tuple[np.ndarray, History] | None:
    """Return the minimum and ADMM's steps through all the rounds, or None if C is too dense."""
    # A constraint becomes a penalty that is stiff enough for any tolerance.
    stiff = 1e6 * max(loss.eigenvalues[np.isfinite(loss.eigenvalues)].sum(), lam)
    roots = np.sqrt(np.minimum(loss.eigenvalues, stiff))
    atoms, targets = loss.axes * roots, loss.goals * roots[:, None]
    C = np.zeros(loss.shape)
    too_dense, soft = False, np.isfinite(loss.eigenvalues)

    def solve_columns(task: slice) -> History:
        nonlocal too_dense
        every = np.arange(task.start, task.stop)
        correlations, rho = atoms @ targets[:, task], 5 * lam
        history, cost = History(), float(np.square(targets[:, task].T).sum(axis=0) @ soft)
        # Precision is wasted until the sets are nearly right, so a rough pass comes first.
        for is_rough, accuracy in ((True, max(tol, _ROUGH_TOLERANCE)), (False, tol)):
            columns, rows = every, np.empty((0, len(every)), int)
            for number in range(_MAX_ROUNDS):
                # A row at zero belongs there unless a proximal gradient step would move it. The
                # correlations rank the rest, which are the likeliest to move next.
                strengths = correlations[:, columns - task.start] / lam
                moves = np.abs(prox(penalty.at(slice(None), columns), strengths, 0.5))
                np.put_along_axis(moves, rows, 0, axis=0)
                ranks = np.where(C[:, columns] != 0, np.inf, penalty.priorities(strengths, columns))
                if loss.diagonal is not None:
                    own = loss.diagonal[columns], np.arange(len(columns))
                    moves[own] = ranks[own] = -1
                unsettled = (moves.max(axis=0) > 10 * accuracy) | (number == 0)
                if not unsettled.any():
                    break
                columns, ranks = columns[unsettled], ranks[:, unsettled]
                size = int(1.25 * np.isinf(ranks).sum(axis=0).max()) + _MAX_ADDED
                if too_dense or size > min(_MAX_SIZE, len(C) - 1):
                    too_dense = True
                    return history
                rows = np.argpartition(-ranks, size, axis=0)[:size]
                small = _ColumnLosses(atoms[rows.T], targets[:, columns].T, soft)
                duals = correlations[rows, columns - task.start] * C[:, columns].any(axis=0)
                start = Iterate(C[rows, columns], [duals], rho)
                own_penalty, before = penalty.at(rows, columns), cost
                record = _recorder(history, cost, small, own_penalty, lam, start.C)
                result = admm(small, own_penalty, lam, start, accuracy, max_iter, record)
                C[rows, columns], rho = result.C, result.rho
                correlations[:, columns - task.start] = atoms @ small.residuals(result)
                cost = history.objective[-1]
                # Rough solutions can go on swapping rows that only a precise one would settle.
                if is_rough and number and before - cost < _ROUGH_TOLERANCE * cost:
                    break
        history.converged = result.converged and not unsettled.any()
        return history

    found = context.map_slices(solve_columns, loss.shape[1], _COLUMNS_PER_TASK)
    return None if too_dense else (C, History.total(found))


def _recorder(
    history: History,
    cost: float,
    loss: _ColumnLosses,
    penalty: kronfw.Regularizer,
    lam: float,
    start: np.ndarray,
) -> Callable[..., None]:
    """Return ADMM's ``record`` for one round, which changes only some entries' part of the cost."""
    steps_before = history.n_iter
    rest = cost - loss.value(start) - lam * penalty.value(start)

    def record(step: int, C: np.ndarray, **residuals: float) -> None:
        history.add(steps_before + step, rest + loss.value(C) + lam * penalty.value(C), **residuals)

    return record


class _ColumnLosses:
    """Σ_j ‖targets_j − atoms_jᵀ·C[:, j]‖², for atoms of shape (n_columns, size, rank).

    Only the axes that are ``soft`` count towards its value. The others are constraints.
    """

    def __init__(self, atoms: np.ndarray, targets: np.ndarray, soft: np.ndarray) -> None:
        self.atoms, self.targets, self.soft = atoms, targets, soft
        self.grams = atoms @ atoms.mT
        self.rho = 0.0

    def value(self, C: np.ndarray) -> float:
        misfit = self.targets - (C.T[:, None] @ self.atoms)[:, 0]
        return float(np.square(misfit).sum(axis=0) @ self.soft)

    def prox(self, Q: np.ndarray, rho: float) -> np.ndarray:
        if rho != self.rho:
            size = len(Q)
            shifted = self.grams + rho * np.eye(size)
            sides = np.broadcast_to(rho * np.eye(size), shifted.shape)
            sides = np.concatenate([sides, self.atoms @ self.targets[..., None]], axis=2)
            self.rho, self.solved = rho, np.linalg.solve(shifted, sides)
        return (self.solved[..., :-1] @ Q.T[..., None] + self.solved[..., -1:])[..., 0].T

    def residuals(self, at: Iterate) -> np.ndarray:
        """Return them as columns. They are the loss's side of ADMM, which meets its constraints."""
        C = self.prox(at.C - at.multipliers[0] / at.rho, at.rho)
        return (self.targets - np.einsum("jsr,sj->jr", self.atoms, C)).T
