"""One factor's problem, while the others are fixed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

import kronfw
from kronfw_plugins.solvers.admm import Iterate, admm, stays_in_span
from kronfw_plugins.solvers.entrywise import Uniform
from kronfw_plugins.solvers.least_squares import LeastSquares
from kronfw_plugins.solvers.working_set import solve_on_working_sets

_MAX_STEPS = 2000


@dataclass
class FactorLoss:
    """The loss as a function of one factor, for runs of its columns.

    The paper sums the H_i and the G_i. The loss calls for stacking them. Padding hides the end of
    the stack from some columns, which leaves up to three runs with a stack of their own.
    """

    runs: list[LeastSquares]

    @classmethod
    def of(
        cls, X: np.ndarray, factors: list[np.ndarray], i: int, zero_diagonal: bool
    ) -> FactorLoss:
        n, n_features = X.shape
        heights, widths = zip(*(factor.shape for factor in factors), strict=True)
        H, G = _fold(X, heights), _fold(X, widths)
        for j, factor in enumerate(factors):
            if j != i:
                H = np.moveaxis(np.tensordot(H, factor, axes=(j, 0)), -1, j)
        H = np.moveaxis(H, i, -1).reshape(-1, heights[i])
        G = np.moveaxis(G, i, -1).reshape(-1, widths[i])
        inner = math.prod(widths[i + 1 :])
        whole, rest = divmod(n, widths[i] * inner)
        depths = n_features * (whole * inner + (rest - inner * np.arange(widths[i])).clip(0, inner))
        runs = []
        for depth in np.unique(depths)[::-1]:
            columns = np.flatnonzero(depths == depth)
            diagonal = columns if zero_diagonal else None
            runs.append(LeastSquares.from_data(H[:depth], G[:depth, columns], diagonal))
        return cls(runs)

    def prox(self, Q: np.ndarray, rho: float) -> np.ndarray:
        return np.hstack([run.prox(part, rho) for run, part in self._split(Q)])

    def first_iterate(self, regularizer: kronfw.Regularizer, lam: float) -> Iterate:
        """Return R's closed form, which is exact while the other factors are identities, or 0."""
        shape = len(self.runs[0].axes), sum(run.shape[1] for run in self.runs)
        zero = Iterate.zero(shape, regularizer, lam)
        if not stays_in_span(regularizer):
            return zero
        parts, slopes = [], []
        for run in self.runs:
            gains = regularizer.closed_form(run.eigenvalues, lam)
            parts.append((run.axes * gains) @ run.goals)
            slopes.append((run.axes * run.eigenvalues * (1 - gains)) @ run.goals)
        C, slope, n_terms = np.hstack(parts), np.hstack(slopes), len(zero.multipliers)
        # ADMM is quickest where its scaled dual is about as large as C.
        rho = float(norm(slope) / norm(C)) if C.any() and slope.any() else zero.rho
        return Iterate(C, [slope / n_terms] * n_terms, rho)

    def minimise(
        self,
        regularizer: kronfw.Regularizer,
        lam: float,
        start: Iterate,
        tol: float,
        context: kronfw.Context,
    ) -> Iterate:
        """Return the best factor under the penalty lam·R."""
        if penalty := Uniform.detect(regularizer):
            found = [
                solve_on_working_sets(run, penalty, lam, tol, _MAX_STEPS, context)
                for run in self.runs
            ]
            if all(found):
                parts, histories = zip(*filter(None, found), strict=True)
                return replace(
                    start,
                    C=np.hstack(parts),
                    converged=all(history.converged for history in histories),
                )
        if stays_in_span(regularizer):
            span = self.runs[0].axes  # the deepest stack holds the others
            small = FactorLoss([replace(run, axes=span.T @ run.axes) for run in self.runs])
            start = _times(span.T, start)
            result = admm(small, regularizer, lam, start, tol, _MAX_STEPS, steps_per_check=1)
            return _times(span, result)
        result = admm(self, regularizer, lam, start, tol, _MAX_STEPS)
        for run, part in self._split(result.C):
            run.clear_diagonal(part)
        return result

    def _split(self, C: np.ndarray) -> zip[tuple[LeastSquares, np.ndarray]]:
        ends = np.cumsum([run.shape[1] for run in self.runs])
        return zip(self.runs, np.hsplit(C, ends[:-1]), strict=True)


def _fold(X: np.ndarray, sides: tuple[int, ...]) -> np.ndarray:
    """Pad the rows with zeros, and give each factor an axis."""
    return np.pad(X, ((0, math.prod(sides) - len(X)), (0, 0))).reshape(*sides, -1)


def _times(A: np.ndarray, iterate: Iterate) -> Iterate:
    return replace(
        iterate, C=A @ iterate.C, multipliers=[A @ multiplier for multiplier in iterate.multipliers]
    )
