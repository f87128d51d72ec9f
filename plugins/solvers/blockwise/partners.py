"""Finds each point's strongest partners: the largest entries of ZZᵀ, without forming it."""

from __future__ import annotations

import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise.arrange import arrange

_POINTS_PER_TASK = 4096
_SEEN_SLOTS = 2048


def find_partners(
    Z: np.ndarray, count: int, block_size: int, arrangements: int, exchanges: int, context: kronfw.Context
) -> tuple[np.ndarray, np.ndarray]:
    """Return the partners of each unit row of Z, strongest first, and their |cosines|.

    Both have shape (n, count). Where a point has too few partners, the rest are the point itself.
    """
    n = len(Z)

    def arranged(number: int) -> np.ndarray:
        order = context.rng(number).permutation(n).astype(np.int32)
        arrange(Z, order, block_size)
        return order

    partners = np.repeat(np.arange(n, dtype=np.int32), count).reshape(n, count)
    scores = np.zeros((n, count), np.float32)
    task = block_size * max(_POINTS_PER_TASK // block_size, 1)
    orders = context.map(arranged, range(arrangements))
    for order in orders:
        context.map_slices(
            lambda s: _scan_blocks(Z, order[s], block_size, partners, scores), n, task
        )
    for _ in range(exchanges):
        links = _both_directions(partners)
        context.map_slices(
            lambda s: _exchange(Z, orders[0][s], links, partners, scores), n, _POINTS_PER_TASK
        )
    return partners, scores


@kronfw.kernel
def _offer(partners: np.ndarray, scores: np.ndarray, point: int, other: int, score: float) -> None:
    """Insert ``other`` in the point's sorted list, unless it is there already."""
    slot = partners.shape[1] - 1
    known = False
    for i in range(slot + 1):
        known |= partners[point, i] == other
    if known:
        return
    while slot > 0 and scores[point, slot - 1] < score:
        partners[point, slot], scores[point, slot] = partners[point, slot - 1], scores[point, slot - 1]
        slot -= 1
    partners[point, slot], scores[point, slot] = other, score


@kronfw.kernel
def _scan_blocks(
    Z: np.ndarray, order: np.ndarray, block_size: int, partners: np.ndarray, scores: np.ndarray
) -> None:
    """Multiply out each block's factor, and keep its strongest entries while it is in the cache."""
    last = partners.shape[1] - 1
    for start in range(0, len(order), block_size):
        block = order[start : start + block_size]
        points = Z[block]
        factor = points @ points.T
        for i, point in enumerate(block):
            factor[i, i] = 0
            weakest = scores[point, last]
            for j in range(len(block)):
                score = abs(factor[i, j])
                if score > weakest:
                    _offer(partners, scores, point, block[j], score)
                    weakest = scores[point, last]


@kronfw.kernel
def _both_directions(partners: np.ndarray) -> np.ndarray:
    """List each point's partners, and then those who chose it, padded with the point itself."""
    n, count = partners.shape
    links = np.empty((n, 2 * count), np.int32)
    for point in range(n):
        links[point, :count] = partners[point]
        links[point, count:] = point
    filled = np.full(n, count, np.int32)
    for rank in range(count):
        for point in range(n):
            other = partners[point, rank]
            if filled[other] < 2 * count:
                links[other, filled[other]] = point
                filled[other] += 1
    return links


@kronfw.kernel
def _exchange(
    Z: np.ndarray, points: np.ndarray, links: np.ndarray, partners: np.ndarray, scores: np.ndarray
) -> None:
    """Offer each point its partners' partners. It writes only its own list, so threads agree."""
    count = partners.shape[1]
    seen = np.full(_SEEN_SLOTS, -1, np.int64)
    for point in points:
        stamp = np.int64(point) << 32
        seen[point % _SEEN_SLOTS] = stamp | point
        for link in links[point]:
            for other in links[link, :count]:
                if seen[other % _SEEN_SLOTS] == stamp | other or other == point:
                    continue
                seen[other % _SEEN_SLOTS] = stamp | other
                cosine = np.float32(0)
                for d in range(Z.shape[1]):
                    cosine += Z[point, d] * Z[other, d]
                if abs(cosine) > scores[point, count - 1]:
                    _offer(partners, scores, point, other, abs(cosine))
