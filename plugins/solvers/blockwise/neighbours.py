"""Finds each point's strongest neighbours: the largest entries of ZZᵀ, without forming it.

A point's list holds keys, in descending order: a score in the high half of 64 bits, and the
neighbour's number in the low half. Keeping it sorted then needs no branches.
"""

from __future__ import annotations

import numpy as np
from numpy import uint64 as uint  # unsigned indices spare numba a check for negative ones

import kronfw
from kronfw_plugins.solvers.blockwise.arrange import arrange

_POINTS_PER_TASK = 4096
_MIN_KEPT = 8  # shorter lists would leave the exchange too little to go on
# The exchange's work grows with the square of its links. Among many points, any near one will do.
_MAX_LINKS, _MAX_LINKS_OF_MANY, _MANY = 16, 7, 15_000
_LEAST_GAIN = 0.03  # another exchange follows if the last one raised the scores by this share
_SEEN_SLOTS = 512  # a hash table of the points tried, small enough for the cache
_SCALE = np.float32(2**30)  # turns a cosine into the high half of a key
_LOW_HALF = 2**32 - 1


def find_neighbours(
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
        The first arrangement. ``neighbours`` numbers the points by their place in it.
    neighbours : ndarray of shape (n, count)
        The strongest first. Where too few were found, the rest are the point itself.
    """
    n, kept = len(Z), max(count, _MIN_KEPT)

    # Positions along a line are halved at the same places every time, unless the sizes differ.
    step = (block_size + 8) // 16 if context.affine else 0
    sizes = [block_size - step * (number % 4) for number in range(arrangements)]

    def arranged(number: int) -> np.ndarray:
        order = context.rng(number).permutation(np.arange(n, dtype=np.int32))
        arrange(Z, order, sizes[number])
        return order

    first, *others = context.map(arranged, range(arrangements))
    Z, places = Z[first], np.empty(n, np.int32)
    places[first] = np.arange(n)
    keys = np.repeat(np.arange(n), kept).reshape(n, kept)

    def scan(order: np.ndarray, size: int) -> None:
        task = size * max(_POINTS_PER_TASK // size, 1)
        context.map_slices(lambda s: _scan_blocks(Z, order[s], size, keys), n, task)

    def exchange() -> None:
        most = _MAX_LINKS_OF_MANY if n > _MANY else _MAX_LINKS
        links = _both_directions(keys, min(context.q, kept, most))
        context.map_slices(
            lambda s: _exchange(Z, s.start, s.stop, links, keys), n, _POINTS_PER_TASK
        )

    for order, size in zip((first, *others), sizes, strict=True):
        scan(places[order], size)
    # Lifted points all score nearly 1, so there it is the shortfall that shows a gain.
    level = keys.size * float(_SCALE) * 2**32 if context.affine else 0
    for _ in range(exchanges):
        before = keys.sum(dtype=np.float64)
        exchange()
        if keys.sum(dtype=np.float64) - before <= _LEAST_GAIN * abs(before - level):
            break
    return first, keys[:, :count].astype(np.int32)


@kronfw.kernel
def _weakest(keys: np.ndarray, point: int) -> np.float32:
    return np.float32(keys[point, keys.shape[1] - 1] >> 32) / _SCALE


@kronfw.kernel
def _insert(keys: np.ndarray, point: int, other: int, score: float) -> None:
    """Put ``other`` in its place in the point's list, unless it is there already."""
    known = 0
    for slot in range(keys.shape[1]):
        known += keys[point, slot] & _LOW_HALF == other
    key = (np.int64(score * _SCALE) << 32 | other) * (known == 0)
    for slot in range(keys.shape[1]):
        keys[point, slot], key = max(keys[point, slot], key), min(keys[point, slot], key)


@kronfw.kernel
def _scan_blocks(Z: np.ndarray, order: np.ndarray, block_size: int, keys: np.ndarray) -> None:
    """Multiply out each block's factor, and keep its strongest entries while it is in the cache."""
    strong, floors = np.empty(block_size + 1, np.uint32), np.empty(block_size, np.float32)
    for start in range(0, len(order), block_size):
        block = order[start : start + block_size]
        points = np.empty((len(block), Z.shape[1]), np.float32)
        for i in range(len(block)):
            floors[i] = _weakest(keys, uint(block[i]))
            for d in range(Z.shape[1]):
                points[i, d] = Z[uint(block[i]), d]
        factor = points @ points.T
        for i in range(len(block)):
            point, found, floor = uint(block[i]), 0, floors[i]
            factor[i, i] = 0
            for j in range(len(block)):  # no branch here: it would be mispredicted
                strong[uint(found)] = j
                found += abs(factor[i, j]) > floor
            for candidate in range(found):
                other, score = block[strong[candidate]], abs(factor[i, strong[candidate]])
                if score > _weakest(keys, point):
                    _insert(keys, point, other, score)


@kronfw.kernel
def _both_directions(keys: np.ndarray, count: int) -> np.ndarray:
    """List each point's first neighbours, then those who chose it, padded with the point itself."""
    n = len(keys)
    links = np.empty((n, 2 * count), np.int32)
    for point in range(n):
        for rank in range(count):
            links[point, rank], links[point, count + rank] = keys[point, rank] & _LOW_HALF, point
    filled = np.full(n, count, np.int32)
    for rank in range(count):
        for point in range(n):
            other = links[point, rank]
            if filled[other] < 2 * count:
                links[other, filled[other]] = point
                filled[other] += 1
    return links


@kronfw.kernel
def _exchange(Z: np.ndarray, start: int, stop: int, links: np.ndarray, keys: np.ndarray) -> None:
    """Offer each point its neighbours' neighbours. It writes only its own list."""
    count = links.shape[1] // 2
    # seen[x % size] == x for the points x that need no look. A collision only costs a second look.
    seen, mask = np.empty(_SEEN_SLOTS, np.int32), _SEEN_SLOTS - 1
    fresh = np.empty(2 * count * (count + 1) + 1, np.int32)
    for point in range(uint(start), uint(stop)):
        seen[:] = -1
        for slot in range(keys.shape[1]):
            seen[keys[point, slot] & mask] = keys[point, slot] & _LOW_HALF
        found = 0
        for link in range(2 * count):
            through = links[point, link]
            for slot in range(count + 1):
                other = links[uint(through), slot] if slot < count else through
                fresh[uint(found)] = other
                found += (seen[other & mask] != other) & (other != point)
                seen[other & mask] = other
        for candidate in range(found):
            other, cosine = fresh[candidate], np.float32(0)
            for d in range(Z.shape[1]):
                cosine += Z[point, d] * Z[uint(other), d]
            if abs(cosine) > _weakest(keys, point):
                _insert(keys, point, other, abs(cosine))
