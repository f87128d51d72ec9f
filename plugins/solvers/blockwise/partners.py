"""Finds each point's strongest partners: the largest entries of ZZᵀ, without forming it."""

from __future__ import annotations

import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise.arrange import arrange

_POINTS_PER_TASK = 4096
_MIN_KEPT = 8  # shorter lists would leave the exchange too little to go on
_MAX_LINKS = 16  # the exchange's work grows with the square of this
_LEAST_GAIN = 0.03  # another exchange follows if the last one raised the scores by this share
_SEEN_SLOTS = 2048


def find_partners(
    Z: np.ndarray,
    count: int,
    block_size: int,
    arrangements: int,
    exchanges: int,
    context: kronfw.Context,
) -> tuple[np.ndarray, np.ndarray]:
    """Find the rows of Z, which have length 1, with the largest |inner product| with each row.

    Returns
    -------
    order : ndarray of shape (n,)
        The first arrangement. ``partners`` numbers the points by their place in it.
    partners : ndarray of shape (n, count)
        The strongest first. Where too few were found, the rest are the point itself.
    """
    n, kept = len(Z), max(count, _MIN_KEPT)

    def arranged(number: int) -> np.ndarray:
        order = context.rng(number).permutation(np.arange(n, dtype=np.int32))
        arrange(Z, order, block_size)
        return order

    first, *others = context.map(arranged, range(arrangements))
    Z, places = Z[first], np.empty(n, np.int32)
    places[first] = np.arange(n)
    partners = np.repeat(np.arange(n, dtype=np.int32), kept).reshape(n, kept)
    scores = np.zeros((n, kept), np.float32)

    def scan(order: np.ndarray) -> None:
        task = block_size * max(_POINTS_PER_TASK // block_size, 1)
        context.map_slices(
            lambda s: _scan_blocks(Z, order[s], block_size, partners, scores), n, task
        )

    def exchange() -> None:
        links = _both_directions(partners, min(kept, _MAX_LINKS))
        context.map_slices(
            lambda s: _exchange(Z, s.start, s.stop, links, partners, scores), n, _POINTS_PER_TASK
        )

    for order in (first, *others):
        scan(places[order])
    for _ in range(exchanges):
        before = scores.sum(dtype=np.float64)
        exchange()
        if scores.sum(dtype=np.float64) <= (1 + _LEAST_GAIN) * before:
            break
    return first, np.ascontiguousarray(partners[:, :count])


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
        partners[point, slot], scores[point, slot] = (
            partners[point, slot - 1],
            scores[point, slot - 1],
        )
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
def _both_directions(partners: np.ndarray, count: int) -> np.ndarray:
    """List each point's first partners, then those who chose it, padded with the point itself."""
    n = len(partners)
    links = np.empty((n, 2 * count), np.int32)
    for point in range(n):
        for rank in range(count):
            links[point, rank], links[point, count + rank] = partners[point, rank], point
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
    Z: np.ndarray,
    start: int,
    stop: int,
    links: np.ndarray,
    partners: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Offer each point its partners' partners. It writes only its own list, so threads agree."""
    count, last = links.shape[1] // 2, partners.shape[1] - 1
    seen = np.full(_SEEN_SLOTS, -1, np.int64)
    for point in range(start, stop):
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
                if abs(cosine) > scores[point, last]:
                    _offer(partners, scores, point, other, abs(cosine))
