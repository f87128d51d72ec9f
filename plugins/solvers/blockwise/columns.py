"""The columns of C: find the partners, then their coefficients."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise import coefficients
from kronfw_plugins.solvers.blockwise.partners import find_partners
from kronfw_plugins.solvers.blockwise.sift import MAX_SIFT_WIDTH, sift
from kronfw_plugins.solvers.blockwise.whiten import Whitener

_SPARES = 6  # candidates beyond q, which give a regularizer a choice
_POOL, _LEAST_POOL, _LARGE_POOL = 3, 24, 40  # a penalty that sees the data may rule many out
_ROWS_PER_TASK = 4096
_VALUES_PER_ADMM = 2**18  # the partners' Gram matrices then stay in the cache


@dataclass(frozen=True)
class Problem:
    """All that is the same for every part of the data."""

    regularizer: kronfw.Regularizer
    lam: float
    whitener: Whitener
    side: int
    arrangements: int
    exchanges: int
    candidates: int | None

    @property
    def is_closed(self) -> bool:
        closed = getattr(self.regularizer, "closed_form", None) is not None
        return closed and not self.regularizer.sees_data


class Columns(NamedTuple):
    """Column i of C, that of point ``order[i]``, has ``values[i]`` in the rows ``partners[i]``."""

    order: np.ndarray
    partners: np.ndarray
    values: np.ndarray


def solve_columns(X: np.ndarray, problem: Problem, context: kronfw.Context) -> Columns:
    order, partners = _choose_partners(X, problem, context)
    ids = order if context.row_ids is None else context.row_ids[order]
    context = replace(context, row_ids=ids)
    return Columns(order, partners, _weigh(X[order], partners, problem, context))


def _choose_partners(
    X: np.ndarray, problem: Problem, context: kronfw.Context
) -> tuple[np.ndarray, np.ndarray]:
    n, whitener = len(X), problem.whitener
    Z = np.empty((n, whitener.search.shape[1]), np.float32)
    context.map_slices(lambda s: np.copyto(Z[s], whitener.directions(X[s])), n, _ROWS_PER_TASK)

    # A regression on the partners can tell the useful ones, so it is offered spares.
    sifts = problem.is_closed and Z.shape[1] <= MAX_SIFT_WIDTH and not context.affine
    spares = _SPARES if sifts or not problem.is_closed else 0
    pool = (
        max(_POOL * context.q, _LEAST_POOL) if problem.regularizer.sees_data else context.q + spares
    )
    count = min(
        problem.candidates or min(pool, max(_LARGE_POOL, context.q + spares)), context.n_samples - 1
    )
    order, partners = find_partners(
        Z, count, problem.side, problem.arrangements, problem.exchanges, context
    )
    if sifts:
        partners = sift(Z[order], partners, min(context.q, count), context)
    return order, partners


def _weigh(
    X: np.ndarray, partners: np.ndarray, problem: Problem, context: kronfw.Context
) -> np.ndarray:
    regularizer, values = problem.regularizer, np.empty(partners.shape, np.float32)
    coupled = not problem.is_closed and coefficients.couples_columns(regularizer)
    metric = problem.whitener.basis @ problem.whitener.basis.T

    def fill(task: slice) -> None:
        rows, chosen = np.arange(task.start, task.stop), partners[task]
        if problem.is_closed:
            found = coefficients.closed_form_coefficients(
                X, rows, chosen, metric, regularizer.zero_diagonal
            )
        else:
            found = coefficients.regularised_coefficients(
                X, rows, chosen, regularizer, problem.lam, coupled, context
            )
        values[task] = np.where(chosen == rows[:, None], 0, found)

    batch = _ROWS_PER_TASK if problem.is_closed else _VALUES_PER_ADMM // partners.shape[1] ** 2 + 1
    context.map_slices(fill, len(X), coefficients.COUPLED_COLUMNS if coupled else batch)
    return values
