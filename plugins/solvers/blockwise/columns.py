"""The columns of C: find the neighbours, then their coefficients."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise import coefficients
from kronfw_plugins.solvers.blockwise.neighbours import Found, find_neighbours
from kronfw_plugins.solvers.blockwise.rerank import MAX_RERANK_WIDTH, rerank
from kronfw_plugins.solvers.blockwise.whiten import Whitener
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.entrywise import Lasso

_EXTRA = 6  # candidates beyond q, which give a regularizer a choice
_POOL = 3  # times q, as a penalty that sees the data may rule many out
_MIN_POOL = 24  # candidates
_MAX_POOL = 40  # each column costs their square
_ROWS_PER_TASK = 4096
_VALUES_PER_ADMM = 2**18  # the neighbours' Gram matrices then stay in the cache


@dataclass(frozen=True)
class Problem:
    """The settings that all the columns share."""

    regularizer: kronfw.Regularizer
    lam: float
    whitener: Whitener
    side: int
    arrangements: int | None
    exchanges: int
    candidates: int | None

    @cached_property
    def has_closed_form(self) -> bool:
        return self.regularizer.has_closed_form and not self.regularizer.sees_data


class Columns(NamedTuple):
    """Column i of C, that of point ``order[i]``, has ``values[i]`` in rows ``neighbours[i]``."""

    order: np.ndarray
    neighbours: np.ndarray
    values: np.ndarray
    history: History
    is_exact: bool


def solve_columns(X: np.ndarray, problem: Problem, context: kronfw.Context) -> Columns:
    order, neighbours, is_exact = _choose_neighbours(X, problem, context)
    ids = order if context.row_ids is None else context.row_ids[order]
    context = replace(context, row_ids=ids)
    values, history = _coefficients(X[order], neighbours, problem, context)
    return Columns(order, neighbours, values, history, is_exact)


def _choose_neighbours(X: np.ndarray, problem: Problem, context: kronfw.Context) -> Found:
    Z = problem.whitener.directions(X, context)

    # A regression on the neighbours can tell the useful ones, so it gets extra candidates.
    reranks = problem.has_closed_form and Z.shape[1] <= MAX_RERANK_WIDTH and not context.affine
    extra = _EXTRA if reranks or not problem.has_closed_form else 0
    pool = max(_POOL * context.q, _MIN_POOL) if problem.regularizer.sees_data else context.q + extra
    count = min(
        problem.candidates or min(pool, max(_MAX_POOL, context.q + extra)), context.n_samples - 1
    )
    found = find_neighbours(
        Z, count, problem.side, problem.arrangements, problem.exchanges, context
    )
    if not reranks:
        return found
    return found._replace(neighbours=rerank(Z, found.neighbours, min(context.q, count), context))


def _coefficients(
    X: np.ndarray, neighbours: np.ndarray, problem: Problem, context: kronfw.Context
) -> tuple[np.ndarray, History]:
    regularizer = problem.regularizer
    values = np.empty(neighbours.shape, np.float32)
    coupled = False
    if not problem.has_closed_form:
        coupled = not regularizer.separates_by_column()
        regularizer = Lasso.detect_uniform(regularizer) or regularizer

    def fill(task: slice) -> History:
        history = History()
        rows = np.arange(task.start, task.stop)
        chosen = neighbours[task]
        if problem.has_closed_form:
            found = coefficients.closed_form_coefficients(
                X, rows, chosen, problem.whitener, regularizer.zero_diagonal
            )
        else:
            found, history = coefficients.regularised_coefficients(
                X, rows, chosen, regularizer, problem.lam, coupled, context
            )
        values[task] = np.where(chosen == rows[:, None], 0, found)
        return history

    batch = (
        _ROWS_PER_TASK
        if problem.has_closed_form
        else _VALUES_PER_ADMM // neighbours.shape[1] ** 2 + 1
    )
    pieces = context.map_slices(fill, len(X), coefficients.COUPLED_COLUMNS if coupled else batch)
    return values, History.total(pieces)
