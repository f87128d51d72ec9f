"""Joins groups of points that lie in the same subspace."""

from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._fit.subspaces import FLOOR, model_sample


def merge_by_subspace(
    points: Any, groups: np.ndarray, n: int, context: Context
) -> tuple[np.ndarray, list[float]]:
    """Merge groups until n are left, always the two that lose the least Gaussian likelihood.

    Returns
    -------
    owners : ndarray of shape (n_groups,)
        The cluster of each group.
    losses : list of float
        Of each merge in turn, per point of the smaller group and per dimension.
    """
    rows, sample, _ = model_sample(points, groups, context)
    sizes = np.bincount(groups + 1)[1:].astype(np.float64)
    count, d = len(sizes), sample.shape[1]
    members = [sample[groups[rows] == group] for group in range(count)]
    sums = np.array([X.T @ X * (size / len(X)) for X, size in zip(members, sizes, strict=True)])

    def cost(total: np.ndarray, size: np.ndarray) -> np.ndarray:
        return size / 2 * np.linalg.slogdet(total / size[:, None, None] + FLOOR * np.eye(d))[1]

    costs, losses = cost(sums, sizes), np.full((count, count), np.inf)

    def compare(group: int, others: np.ndarray) -> None:
        joint = cost(sums[group] + sums[others], sizes[group] + sizes[others])
        losses[group, others] = losses[others, group] = joint - costs[group] - costs[others]

    context.map(lambda group: compare(group, np.arange(group)), range(1, count))
    owners, path = np.arange(count), []
    for _ in range(count - n):
        keep, drop = divmod(int(np.argmin(losses)), count)
        path.append(float(losses[keep, drop] / min(sizes[keep], sizes[drop]) / d))
        costs[keep] += costs[drop] + losses[keep, drop]
        sums[keep] += sums[drop]
        sizes[keep] += sizes[drop]
        owners[owners == drop] = keep
        losses[drop] = losses[:, drop] = np.inf
        compare(keep, np.setdiff1d(owners, keep))
    return np.unique(owners, return_inverse=True)[1], path
