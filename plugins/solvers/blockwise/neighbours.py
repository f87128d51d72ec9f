"""Approximate nearest-neighbour search: the largest entries of |ZZᵀ|, without forming it.

The leaves of a few random trees give a first guess, which NN-descent (Dong, Charikar and Li)
refines.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import kronfw
from kronfw.linalg import strongest_products
from kronfw_plugins.solvers.blockwise.arrange import arrange
from kronfw_plugins.solvers.blockwise.neighbour_lists import NeighbourLists

_MIN_KEPT = 8  # shorter lists would leave NN-descent too little to go on
# A pass costs the square of its links. Among many points, any near one will do.
_MAX_LINKS = {1_000: 16, 15_000: 10, np.inf: 7}  # up to so many points
_LEAST_GAIN = 0.03  # another pass follows if the last one raised the scores by this share
_TREES = (4, 16, 32)  # after each round, where the user gives no number
_DENSE = 1_000  # points a cluster and axis: so many are near that two trees may find enough
_PAIRS_PER_TREE = 800  # a tree takes as long as comparing all pairs would among so many points
_FEW_POINTS = 3_000  # among these, comparing all pairs is as quick as the first round of trees
_FEW_PER_AXIS = 15  # in many axes, the trees miss too many among so few
_HOPELESS = 0.7  # a recall that more trees would not make good
_MOST_PRODUCTS = 2e12  # some 30 s of work
_PROBES = 64
_NEAR = 0.2  # of a cluster's mean size: a neighbour of this exact rank serves as well as any
# In a region, a wrong neighbour is still near. Among subspaces, it may link two of them.
_LEAST_RECALL = 0.95  # of the true neighbours
_LEAST_RECALL_IF_AFFINE = 0.8  # among regions, a nearly nearest point does as well
_FEWEST_CLUSTERS = 10  # fewer and larger ones still need close neighbours


class Found(NamedTuple):
    """``neighbours`` numbers the points by their place in ``order``, the first arrangement.

    The strongest come first. Where too few were found, the rest are the point itself.
    """

    order: np.ndarray
    neighbours: np.ndarray
    is_exact: bool


def find_neighbours(
    Z: np.ndarray,
    count: int,
    block_size: int,
    arrangements: int | None,
    exchanges: int,
    context: kronfw.Context,
) -> Found:
    """Find the rows of Z, which have length 1, with the largest |inner product| with each row.

    Z is reordered in place. If ``arrangements`` is None, trees are added until a sample of points
    has near enough neighbours, by a brute-force search. Where that is the quicker, or the only way,
    all pairs are compared in place of more trees.
    """
    n = len(Z)
    kept = max(count, _MIN_KEPT)
    links = min(context.q, kept, max(most for size, most in _MAX_LINKS.items() if n <= size))

    def size_of(tree: int) -> int:
        if not context.affine:
            return block_size
        # Positions along a line are halved at the same places every time, unless the sizes differ.
        sixteenth = (block_size + 8) // 16
        return block_size - sixteenth * (tree % 4)

    def grow(tree: int) -> np.ndarray:
        order = context.rng(tree).permutation(np.arange(n, dtype=np.int32))
        arrange(Z, order, size_of(tree))
        return order

    are_few = not arrangements and n <= max(_FEW_POINTS, _FEW_PER_AXIS * Z.shape[1])
    first, *orders = context.map(grow, range(1 if are_few else min(arrangements or 2, 2)))
    Z[:] = Z.take(first, axis=0)  # near points are then near in memory
    places = np.empty_like(first)
    places[first] = np.arange(n, dtype=np.int32)
    lists = NeighbourLists(Z, kept, context)
    lists.start_with_blocks(block_size)
    if are_few:
        lists.scan_all()
        return Found(first, lists.neighbours(count), True)
    for tree, order in enumerate(orders, 1):
        lists.scan_blocks(places[order], size_of(tree))
    grown = 1 + len(orders)
    del places, orders

    def search(total: int) -> None:
        """Grow trees until there are so many, and then follow the links that they found."""
        nonlocal grown
        while grown < total:
            trees = range(grown, min(grown + max(context.n_jobs, 2), total))
            for tree, order in zip(trees, context.map(grow, trees), strict=True):
                lists.scan_blocks(order, size_of(tree))
            grown = trees.stop
        # Lifted points all score nearly 1, so there it is the distance from 1 that shows a gain.
        score = lists.mean_score()
        for _ in range(exchanges):
            lists.descend(links)
            before = score
            score = lists.mean_score()
            if score - before <= _LEAST_GAIN * abs(before - context.affine):
                break

    if arrangements:
        search(arrangements)
        return Found(first, lists.neighbours(count), False)
    probes, least = _near_scores(Z, kept, context)
    wanted = _LEAST_RECALL_IF_AFFINE if context.affine else _LEAST_RECALL
    # Where lists reach outside small clusters, any neighbour may matter, and no test would tell.
    is_tiny = n < 2 * kept * context.expected_clusters
    is_dense = n > _DENSE * (context.n_clusters or n) * Z.shape[1]
    for total in (2, *_TREES) if is_dense else _TREES:
        search(total)
        recall = np.mean(lists.scores(probes) >= least)
        if recall >= wanted and not is_tiny:
            break
        is_quicker = n <= _PAIRS_PER_TREE * (_TREES[-1] - _TREES[0])
        is_needed = recall < _HOPELESS and n * n * Z.shape[1] <= _MOST_PRODUCTS
        if is_quicker or is_needed:
            lists.scan_all()
            return Found(first, lists.neighbours(count), True)
    return Found(first, lists.neighbours(count), False)


def _near_scores(
    Z: np.ndarray, count: int, context: kronfw.Context
) -> tuple[np.ndarray, np.ndarray]:
    """Return some points, and as a column the least score that counts as near for each."""
    n = len(Z)
    rng = context.rng()
    # While the count is unknown, the clusters may be tiny, and only the very nearest will do.
    rank = max(_NEAR * n / max(context.n_clusters or n, _FEWEST_CLUSTERS), count + 1)
    probes = rng.integers(n, size=_PROBES)
    size = min(int(n * (count + 1) / rank), n)
    if size <= count + 1:
        return probes, np.zeros(1)
    # That rank among all the points is about rank `count` in a sample of this size.
    others = np.sort(rng.choice(n, size, replace=False, shuffle=False))
    scores = strongest_products(Z[probes], Z[others], count + 1, weights=(1, 1))[1]
    return probes, scores[:, -1:] - 1e-5
