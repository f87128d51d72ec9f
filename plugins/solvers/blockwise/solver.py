from __future__ import annotations

import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.solvers.blockwise.columns import Problem, solve_columns
from kronfw_plugins.solvers.blockwise.whiten import Whitener
from kronfw_plugins.solvers.exact import Exact

_MIN_SIDE = 8  # a smaller block holds too few neighbours


@dataclass
class Blockwise(kronfw.FactorSolver):
    """Regresses each point on its neighbours, which it seeks in blocks of N^(1/k) points.

    It keeps the paper's objective, and the side of its factors as the size of the blocks. It forms
    no Kronecker product: C is sparse, and holds the columns' strongest entries, which an
    approximate nearest-neighbour search finds in whitened coordinates. With k=1 it is exact.

    Parameters
    ----------
    arrangements : int, optional
        The number of random trees, whose leaves are the blocks. By default 4, or 2 among very dense
        points; then up to 32, while a brute-force search from a sample shows too many misses.
        Where that is quicker, as up to 3,000 points, or the only way, all pairs are compared.
    exchanges : int
        The most passes of NN-descent after each round of trees. They stop once they find little.
    candidates : int, optional
        The number of near points among which the regularizer chooses each point's neighbours.
    """

    arrangements: int | None = None
    exchanges: int = 4
    candidates: int | None = None

    accepts_dask = binds = True

    def __post_init__(self) -> None:
        if self.arrangements is not None:
            check_scalar(self.arrangements, "arrangements", Integral, min_val=1, max_val=256)
        check_scalar(self.exchanges, "exchanges", Integral, min_val=0)
        if self.candidates is not None:
            check_scalar(self.candidates, "candidates", Integral, min_val=1, max_val=1000)

    def check(self, regularizer: kronfw.Regularizer, context: kronfw.Context) -> None:
        if context.k == 1:
            Exact().check(regularizer, context)
        elif regularizer.needs_whole_matrix:
            raise kronfw.InputError(
                f"{type(regularizer).__name__} needs the whole of C, and solver=blockwise works in "
                "pieces. Give k with solver=auto, or use solver=relaxed or solver=exact."
            )
        context.require_memory(
            32 * context.n_samples * (self.candidates or context.q),
            "The graph",
            "Use fewer points.",
        )

    def solve(
        self, X: Any, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        n = len(X)
        if context.k == 1 or n == 1:
            return Exact().solve(np.asarray(X), regularizer, lam, context)
        X = np.asarray(X)
        asked = math.ceil(n ** (1 / context.k) - 1e-9)
        side = min(max(asked, _MIN_SIDE), n)

        def gains(eigenvalues: np.ndarray) -> np.ndarray:
            if regularizer.has_closed_form:
                return regularizer.closed_form(eigenvalues, lam)
            return eigenvalues / (eigenvalues + (context.ridge or 1e-3 * eigenvalues.sum()))

        whitener = Whitener.of(X, gains, context)
        if context.affine:  # whitening would undo the lift, by which angles are distances
            whitener = replace(whitener, search=np.eye(X.shape[1], dtype=np.float32))
        problem = Problem(
            regularizer, lam, whitener, side, self.arrangements, self.exchanges, self.candidates
        )
        order, neighbours, values, history, is_exact = solve_columns(X, problem, context)

        size = values.size
        starts = np.arange(0, size + 1, size // n, dtype=np.int32 if size < 2**31 else np.int64)
        C = sparse.csc_array((values.ravel(), neighbours.ravel(), starts), shape=(n, n))
        C.eliminate_zeros()
        summary = f"The search starts in blocks of {side:,} points"
        if side != asked:
            summary += ", the least that hold neighbours"
        if is_exact:
            summary += ". All pairs were then compared, as more blocks would have cost more"
        summary = f"none: C is sparse, and links each point to its neighbours.\n{summary}."
        return history.solution(C, [(side, side)], order, summary)
