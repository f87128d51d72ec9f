"""Among many subspaces, finds the few that could claim each point, and measures only those.

A subspace's full covariance costs d² a point. Its own r leading axes cost r·d, and rank as well.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kronfw._base.kernel import kernel
from kronfw._fit.models.base import dimension_of_spectrum

RIVALS = 6  # for each point, with its own cluster
_FEW = 2 * RIVALS  # so few clusters are all measured
_VALUES_IN_CACHE = 2**17


@dataclass(frozen=True)
class Screen:
    """Probabilistic PCA for each cluster: a unit row's cost is ``farthest`` less some squares.

    Cluster c's squares are of the products with ``axes[starts[c] : starts[c + 1]]``.
    """

    axes: np.ndarray
    starts: np.ndarray
    farthest: np.ndarray

    @classmethod
    def of(cls, whiteners: np.ndarray, offsets: np.ndarray) -> Screen | None:
        """Return None where there are too few clusters to gain."""
        n, d = whiteners.shape[:2]
        if n <= _FEW:
            return None
        precisions, vectors = np.linalg.eigh(whiteners @ whiteners.mT)
        variances = 1 / precisions.clip(0.5)  # no variance is above 1, but rounding may say so
        dimensions = np.minimum([dimension_of_spectrum(v) for v in variances], max(d - 1, 1))
        is_own = np.arange(d) < dimensions[:, None]
        noise = np.sum(variances * ~is_own, axis=1) / np.maximum(d - dimensions, 1) + 1e-12
        priors = np.exp(2 * (offsets.mean() - offsets) / d)  # as a factor on the distance
        weights = priors[:, None] * (1 / noise[:, None] - 1 / variances).clip(0)
        axes = (vectors.mT * np.sqrt(weights)[:, :, None])[is_own].astype(np.float32)
        return cls(axes, np.r_[0, np.cumsum(dimensions)], (priors / noise).astype(np.float32))

    def rivals(self, points: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Return shape (RIVALS, n_points): the likeliest clusters, always with any own label."""
        found = np.zeros((len(points), RIVALS), np.int32)
        costs = np.full(found.shape, np.inf, np.float32)
        step = max(_VALUES_IN_CACHE // len(self.axes), 64)
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            products = self.axes @ points[rows].T
            scratch = np.empty(products.shape[1], np.float32)
            _keep_nearest(products, self.starts, self.farthest, scratch, costs[rows], found[rows])
        is_missing = (labels >= 0) & np.all(found != labels[:, None], axis=1)
        found[is_missing, -1] = labels[is_missing]
        return np.ascontiguousarray(found.T)


@kernel
def _keep_nearest(
    products: np.ndarray,
    starts: np.ndarray,
    farthest: np.ndarray,
    scratch: np.ndarray,
    costs: np.ndarray,
    found: np.ndarray,
) -> None:
    for cluster in range(len(farthest)):
        for point in range(len(scratch)):
            scratch[point] = farthest[cluster]
        for axis in range(np.uint64(starts[cluster]), np.uint64(starts[cluster + 1])):
            for point in range(len(scratch)):
                scratch[point] -= products[axis, point] * products[axis, point]
        for point in range(len(scratch)):
            if scratch[point] < costs[point, RIVALS - 1]:
                cost, held = scratch[point], cluster
                for slot in range(RIVALS):
                    is_nearer = cost < costs[point, slot]
                    other_cost, other = costs[point, slot], found[point, slot]
                    costs[point, slot] = cost if is_nearer else other_cost
                    found[point, slot] = held if is_nearer else other
                    cost, held = max(cost, other_cost), other if is_nearer else held
