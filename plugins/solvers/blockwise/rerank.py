"""Re-ranks each point's neighbours by a local ridge regression.

In few dimensions subspaces intersect, and closeness misleads. But the neighbours then span the
point's own subspace, so the regression gives little weight to those from other subspaces.
"""

import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise import batched

MAX_RERANK_WIDTH = 16  # in more dimensions, other subspaces seldom pass nearby
_RIDGE = 0.1  # of the mean squared sine between a point and its neighbours
_POINTS_PER_BATCH = 2_500


def rerank(
    Z: np.ndarray, neighbours: np.ndarray, count: int, context: kronfw.Context
) -> np.ndarray:
    """Keep the ``count`` neighbours with the largest weight in rebuilding each unit row of Z."""
    kept = np.empty((len(Z), count), neighbours.dtype)

    def rerank_batch(rows: slice) -> None:
        points = np.ascontiguousarray(Z[rows].T)
        atoms = batched.gather(Z, neighbours[rows])
        sines = 1 - np.mean(batched.multiply(atoms, points) ** 2, axis=0)
        grams = batched.column_products(atoms)
        batched.invert_shifted(grams, _RIDGE * sines + np.float32(1e-4))
        weights = abs(batched.multiply(atoms, batched.multiply(grams, points))).T
        weights[neighbours[rows] == np.arange(rows.start, rows.stop)[:, None]] = 0
        # Non-negative floats sort as their bits do, and one sort of keys beats an argsort.
        keys = weights.view(np.int32).astype(np.int64, order="C") << 32 | neighbours[rows]
        keys.sort(axis=1)
        kept[rows] = keys[:, : -count - 1 : -1]

    context.map_slices(rerank_batch, len(Z), _POINTS_PER_BATCH)
    return kept
