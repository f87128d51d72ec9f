"""Groups of near rows. A model keeps their means, so that no row can be read back from it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

FEWEST = 5  # rows in any summary


def near_groups(points: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """Split these rows into the leaves of a k-d tree.

    The groups do not overlap, since overlapping means could be solved for the rows.
    """
    if len(rows) <= 2 * FEWEST:
        return [rows]
    ordered = rows[cKDTree(points[rows], leafsize=2 * FEWEST).indices]
    # The tree's own leaves are uneven where values tie, so its order is halved anew.
    bounds = np.array([0, len(rows)])
    while np.diff(bounds).max() > 2 * FEWEST:
        middles = (bounds[:-1] + bounds[1:]) // 2
        bounds = np.union1d(bounds, middles[np.diff(bounds) > 2 * FEWEST])
    return [ordered[start:stop] for start, stop in pairwise(bounds.tolist())]


def topped_up(points: Any, groups: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Add the nearest other rows to each group whose own are too few to hide each other."""
    groups = list(groups)
    small = [i for i, group in enumerate(groups) if 0 < len(group) < FEWEST]
    if small:
        from sklearn.neighbors import NearestNeighbors  # slow to import, and seldom needed

        search = NearestNeighbors(n_neighbors=min(FEWEST, points.shape[0]), algorithm="brute")
        firsts = points[[groups[i][0] for i in small]]
        nearest = search.fit(points).kneighbors(firsts, return_distance=False)
        for i, near in zip(small, nearest, strict=True):
            others = near[~np.isin(near, groups[i])]
            groups[i] = np.concatenate([groups[i], others])[:FEWEST]
    return groups


def group_means(values: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    sizes = np.array([len(group) for group in groups])
    sums = np.add.reduceat(values[np.concatenate(groups)], np.cumsum(sizes) - sizes)
    return (sums.T / sizes).T.astype(values.dtype)
