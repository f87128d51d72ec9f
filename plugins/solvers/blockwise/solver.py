from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import sparse
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.solvers.blockwise import coefficients
from kronfw_plugins.solvers.blockwise.partners import find_partners
from kronfw_plugins.solvers.blockwise.sift import MAX_SIFT_WIDTH, sift
from kronfw_plugins.solvers.blockwise.whiten import Whitener, gram_of
from kronfw_plugins.solvers.exact import Exact

_MIN_SIDE = 8
_SPARES = 6
_ROWS_PER_TASK = 4096
_VALUES_PER_ADMM = 2**18  # the partners' Gram matrices then stay in the cache


@dataclass
class Blockwise(kronfw.FactorSolver):
    """Learns the row order, and gives each block of N^(1/k) points a factor of its own.

    C = Σ_t P_t (Σ_b E_bb ⊗ C_tb) P_tᵀ, over a few arrangements P_t. Only each column's strongest
    entries are kept. With k=1 there is one block, and this is the exact solver.

    Parameters
    ----------
    arrangements : int
        The number of row orders.
    exchanges : int
        The most passes over partners of partners. They stop once they find little.
    """

    arrangements: int = 4
    exchanges: int = 4

    def __post_init__(self) -> None:
        check_scalar(self.arrangements, "arrangements", Integral, min_val=1, max_val=256)
        check_scalar(self.exchanges, "exchanges", Integral, min_val=0)

    def check(self, regularizer: kronfw.Regularizer, context: kronfw.Context) -> None:
        if context.k == 1:
            Exact().check(regularizer, context)
        context.require_memory(32 * context.n_samples * context.q, "The graph", "Use fewer points.")

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        n = len(X)
        if context.k == 1 or n == 1:
            return Exact().solve(X, regularizer, lam, context)
        side = min(max(math.ceil(n ** (1 / context.k) - 1e-9), _MIN_SIDE), n)
        closed_form = getattr(regularizer, "closed_form", None)
        gram = gram_of(X, context)
        ridge = context.ridge or 1e-3 * np.trace(gram)
        whitener = Whitener.from_gram(
            gram, lambda e: closed_form(e, lam) if closed_form else e / (e + ridge)
        )
        Z = np.empty((n, whitener.search_width), np.float32)
        context.map_slices(lambda s: np.copyto(Z[s], whitener.directions(X[s])), n, _ROWS_PER_TASK)

        # A regression on the partners can tell the useful ones, so it is offered spares.
        sifts = closed_form and Z.shape[1] <= MAX_SIFT_WIDTH
        count = min(context.q + (_SPARES if sifts or not closed_form else 0), n - 1)
        order, partners = find_partners(Z, count, side, self.arrangements, self.exchanges, context)
        if sifts:
            count = min(context.q, count)
            partners = sift(Z[order], partners, count, context)

        X, values = X[order], np.empty(partners.shape, np.float32)
        coupled = not closed_form and coefficients.couples_columns(regularizer)

        def fill(task: slice) -> None:
            rows, chosen = np.arange(task.start, task.stop), partners[task]
            if closed_form:
                found = coefficients.closed_form_coefficients(
                    X, rows, chosen, whitener.basis, regularizer.zero_diagonal
                )
            else:
                found = coefficients.regularised_coefficients(
                    X, rows, chosen, regularizer, lam, coupled
                )
            values[task] = np.where(chosen == rows[:, None], 0, found)

        batch = coefficients.COUPLED_COLUMNS if coupled else _VALUES_PER_ADMM // count**2 + 1
        context.map_slices(fill, n, _ROWS_PER_TASK if closed_form else batch)
        starts = np.arange(0, n * count + 1, count, dtype=np.int32 if n * count < 2**31 else int)
        C = sparse.csc_array((values.ravel(), partners.ravel(), starts), shape=(n, n))
        C.eliminate_zeros()
        return kronfw.Solution(C, [(side, side)], order=order)
