"""One factor's problem, while the others are fixed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.linalg import norm

import kronfw
from kronfw_plugins.solvers.admm import Iterate, admm, ridge_weight, stays_in_span
from kronfw_plugins.solvers.descent import descend, is_convex
from kronfw_plugins.solvers.least_squares import LeastSquares
from kronfw_plugins.solvers.penalty import reweighted

_MAX_STEPS = 2000
_VALUES_PER_TASK = 2**18  # of the tensor; they stay in the cache
_MOST_PARTIAL_SUMS = 8
_ROUNDING = 1e-6  # of a Gram matrix that was summed in single precision


@dataclass
class FactorLoss:
    """‖G − HC‖² for one factor C, up to a constant: tr(CᵀAC) − 2·tr(CᵀB).

    The paper sums the H_i and the G_i. The loss calls for stacking them.

    Attributes
    ----------
    gram, cross : ndarray
        A = HᵀH and B = HᵀG, which have the factor's own sides.
    zero_diagonal : bool
    """

    gram: np.ndarray
    cross: np.ndarray
    zero_diagonal: bool

    @classmethod
    def of(
        cls,
        tensor: np.ndarray,
        factors: list[np.ndarray],
        i: int,
        zero_diagonal: bool,
        context: kronfw.Context,
    ) -> FactorLoss:
        """``tensor`` has a row for each feature, and a column for each place."""
        heights, widths = zip(*(factor.shape for factor in factors), strict=True)
        others = {
            j: factor.astype(tensor.dtype)
            for j, factor in enumerate(factors)
            if j != i and not np.array_equal(factor, np.eye(len(factor)))
        }
        step = max(_VALUES_PER_TASK // tensor.shape[1], 1)

        def sums(features: slice) -> tuple[np.ndarray, np.ndarray]:
            gram = np.zeros((heights[i], heights[i]))
            cross = np.zeros(factors[i].shape)
            for start in range(features.start, features.stop, step):
                chunk = tensor[start : min(start + step, features.stop)]
                H = chunk[:, : math.prod(heights)].reshape(-1, *heights)
                G = chunk[:, : math.prod(widths)].reshape(-1, *widths)
                for j, factor in others.items():
                    H = _mode_product(H, factor, j + 1)
                H = _unfolded(H, i + 1)
                gram += H @ H.T
                cross += H @ _unfolded(G, i + 1).T
            return gram, cross

        size = max(len(tensor) // _MOST_PARTIAL_SUMS, step)
        grams, crosses = zip(*context.map_slices(sums, len(tensor), size), strict=True)
        return cls(reduce(np.add, grams), reduce(np.add, crosses), zero_diagonal)

    def value(self, C: np.ndarray) -> float:
        return float(np.vdot(C, self.gram @ C - 2 * self.cross))

    def minimise(
        self, regularizer: kronfw.Regularizer, lam: float, start: Iterate | None, tol: float
    ) -> Iterate:
        """Return the best factor under the penalty lam·R. ``start`` is the last sweep's."""
        weight = ridge_weight(regularizer, lam)
        if weight:
            return Iterate(self._ridge(weight), [], 0, True)
        if regularizer.has_curvatures:
            return self._by_reweighting(regularizer, lam, tol)
        diagonal = np.arange(len(self.gram)) if self.zero_diagonal else None
        loss = LeastSquares.from_gram(self.gram, self.cross, diagonal)
        start = start or _first_iterate(loss, regularizer, lam)
        if not is_convex(regularizer, loss.shape):
            C, history = descend(loss, regularizer, lam, start.C, tol, _MAX_STEPS)
            return Iterate(C, [], 0, history.converged)
        if stays_in_span(regularizer):
            small = replace(loss, axes=np.eye(loss.axes.shape[1]))
            start = _times(loss.axes.T, start)
            result = admm(small, regularizer, lam, start, tol, _MAX_STEPS, steps_per_check=1)
            return _times(loss.axes, result)
        result = admm(loss, regularizer, lam, start, tol, _MAX_STEPS)
        loss.constrain(result.C)
        return result

    def _ridge(self, weight: float) -> np.ndarray:
        """The paper's update. A zero diagonal adds one Lagrange multiplier to each column."""
        weight = max(weight, _ROUNDING * self.gram.diagonal().mean())
        inverse = np.linalg.inv(self.gram + weight * np.eye(len(self.gram)))
        C = inverse @ self.cross
        if self.zero_diagonal:
            C -= inverse * (C.diagonal() / inverse.diagonal())
            np.fill_diagonal(C, 0)
        return C

    def _by_reweighting(self, regularizer: kronfw.Regularizer, lam: float, tol: float) -> Iterate:
        def ridge(D: np.ndarray) -> np.ndarray:
            C = np.zeros(D.shape)
            for j in range(D.shape[1]):
                free = np.flatnonzero((np.arange(len(D)) != j) | (not self.zero_diagonal))
                shifted = self.gram[np.ix_(free, free)] + np.diag(lam / 2 * D[free, j] + 1e-12)
                C[free, j] = np.linalg.solve(shifted, self.cross[free, j])
            return C

        C, history = reweighted(ridge, regularizer.curvatures, self.value, self.cross.shape, tol)
        return Iterate(C, [], 0, history.converged)


def _first_iterate(loss: LeastSquares, regularizer: kronfw.Regularizer, lam: float) -> Iterate:
    """Return R's closed form, which is exact while the other factors are identities, or 0."""
    zero = Iterate.zero(loss.shape, regularizer, lam)
    if not stays_in_span(regularizer):
        return zero
    gains = regularizer.closed_form(loss.eigenvalues, lam)
    C = (loss.axes * gains) @ loss.goals
    slope = (loss.axes * loss.eigenvalues * (1 - gains)) @ loss.goals
    # ADMM is quickest where its scaled dual is about as large as C.
    rho = float(norm(slope) / norm(C)) if C.any() and slope.any() else zero.rho
    n_terms = len(zero.multipliers)
    return Iterate(C, [slope / n_terms] * n_terms, rho)


def _mode_product(tensor: np.ndarray, factor: np.ndarray, axis: int) -> np.ndarray:
    """Multiply one axis by the factor's transpose."""
    before = tensor.shape[:axis]
    after = tensor.shape[axis + 1 :]
    if after:
        product = factor.T @ tensor.reshape(-1, len(factor), math.prod(after))
    else:
        product = tensor.reshape(-1, len(factor)) @ factor
    return product.reshape(*before, -1, *after)


def _unfolded(tensor: np.ndarray, axis: int) -> np.ndarray:
    return np.moveaxis(tensor, axis, 0).reshape(tensor.shape[axis], -1)


def _times(A: np.ndarray, iterate: Iterate) -> Iterate:
    return replace(
        iterate, C=A @ iterate.C, multipliers=[A @ multiplier for multiplier in iterate.multipliers]
    )
