"""Tells a point's true partners from those in a subspace that passes nearby.

In few dimensions subspaces intersect, and closeness misleads. But the partners then span the
point's own subspace, so a ridge regression on them has no use for the strangers.
"""

import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise import batched

MAX_SIFT_WIDTH = 16  # in more dimensions, other subspaces seldom pass nearby
_RIDGE = 0.1  # of the mean squared sine between a point and its partners
_POINTS_PER_BATCH = 1000


def sift(Z: np.ndarray, partners: np.ndarray, count: int, context: kronfw.Context) -> np.ndarray:
    """Keep the ``count`` partners with the largest weight in rebuilding each unit row of Z."""
    kept = np.empty((len(Z), count), partners.dtype)

    def sift_batch(rows: slice) -> None:
        points, neighbours = np.ascontiguousarray(Z[rows].T), batched.gather(Z, partners[rows])
        sines = 1 - np.mean(batched.multiply(neighbours, points) ** 2, axis=0)
        grams = batched.column_products(neighbours)
        batched.invert_shifted(grams, _RIDGE * sines + np.float32(1e-4))
        weights = abs(batched.multiply(neighbours, batched.multiply(grams, points))).T
        weights[partners[rows] == np.arange(rows.start, rows.stop)[:, None]] = 0
        _take_heaviest(partners[rows], weights, kept[rows])

    context.map_slices(sift_batch, len(Z), _POINTS_PER_BATCH)
    return kept


@kronfw.kernel
def _take_heaviest(partners: np.ndarray, weights: np.ndarray, kept: np.ndarray) -> None:
    for point in range(len(partners)):
        for slot in range(partners.shape[1]):
            rank = 0
            for other in range(partners.shape[1]):
                ahead = weights[point, other] > weights[point, slot]
                rank += ahead | (weights[point, other] == weights[point, slot]) & (other < slot)
            if rank < kept.shape[1]:
                kept[point, rank] = partners[point, slot]
