"""Each point's best neighbours so far, improved by brute force within blocks and by NN-descent.

A list holds 64-bit keys in descending order: a score in the high half, and in the low half a link,
which is twice the neighbour's number, plus 1 until NN-descent has followed it.
"""

from __future__ import annotations

import numpy as np

import kronfw

_SCORES_PER_TASK = 2**17  # they stay in the cache
_SEEN_SLOTS = 2048  # a hash table of the points tried
_SCALE = np.float32(2**30)  # turns a cosine into the high half of a key


class NeighbourLists:
    """For the unit rows Z, by |inner product|. A list starts as copies of its own point."""

    def __init__(self, Z: np.ndarray, length: int, context: kronfw.Context) -> None:
        self.Z, self.context = Z, context
        self.keys = np.repeat(2 * np.arange(len(Z)), length).reshape(len(Z), length)

    def neighbours(self, count: int) -> np.ndarray:
        links = self.keys[:, :count].astype(np.uint32)
        links >>= 1
        return links.view(np.int32)

    def scores(self, points: np.ndarray) -> np.ndarray:
        return (self.keys[points] >> 32) / _SCALE

    def mean_score(self) -> float:
        return float(self.keys.mean()) / 2**32 / float(_SCALE)

    def scan_blocks(self, order: np.ndarray, size: int) -> None:
        """Compare all pairs within each run of ``size`` points of ``order``."""

        def scan(task: slice) -> None:
            points = order[task].astype(np.uint32)
            blocks = np.resize(points, (-(-len(points) // size), size))
            blocks.ravel()[len(points) :] = points[-1]  # a short block is padded
            Z = self.Z.take(blocks, axis=0)
            scores = (Z @ np.ascontiguousarray(Z.mT)).reshape(-1, size)
            self._offer(points, blocks, size, np.full(len(points), size, np.uint32), scores)

        per_task = _SCORES_PER_TASK // (size * max(size, self.Z.shape[1])) + 1
        self.context.map_slices(scan, len(order), size * per_task)

    def descend(self, count: int) -> None:
        """One pass of NN-descent, over each point's first ``count`` neighbours and their reverse.

        A point writes only its own list, so the result does not depend on the threads.
        """
        n, width = len(self.Z), 2 * count * (count + 1) + 1
        links = np.empty((n, 2 * count), np.uint32)
        _link_both_ways(self.keys, links, np.full(n, count, np.uint32))

        def search(task: slice) -> None:
            points = np.arange(task.start, task.stop, dtype=np.uint32)
            candidates, counts = np.empty((len(points), width), np.uint32), np.empty_like(points)
            seen, scores = np.full(_SEEN_SLOTS, -1), np.empty(candidates.shape, np.float32)
            _two_steps_away(points, self.keys, links, seen, candidates, counts)
            inner_products(self.Z[task], self.Z, candidates, counts, scores)
            self._offer(points, candidates, 1, counts, scores)

        self.context.map_slices(search, n, _SCORES_PER_TASK // width)

    def _offer(
        self,
        points: np.ndarray,
        candidates: np.ndarray,
        group: int,
        counts: np.ndarray,
        scores: np.ndarray,
    ) -> None:
        scratch = np.empty(scores.shape[1] + 1, np.uint32)
        _insert(self.keys, points, candidates, group, counts, scores, scratch)


@kronfw.kernel
def inner_products(
    A: np.ndarray, B: np.ndarray, chosen: np.ndarray, counts: np.ndarray, out: np.ndarray
) -> None:
    """Set ``out[i, j]`` to ⟨A[i], B[chosen[i, j]]⟩, for j below ``counts[i]``."""
    for i in range(len(A)):
        last = counts[i] - 1
        for j in range(0, last + 1, 2):  # two at a time, so that their waits for memory overlap
            k = j + (j < last)
            first, second = chosen[i, j], chosen[i, k]
            one = two = np.float32(0)
            for d in range(A.shape[1]):
                one += A[i, d] * B[first, d]
                two += A[i, d] * B[second, d]
            out[i, j], out[i, k] = one, two


@kronfw.kernel
def _insert(
    keys: np.ndarray,
    points: np.ndarray,
    candidates: np.ndarray,
    group: int,
    counts: np.ndarray,
    scores: np.ndarray,
    strong: np.ndarray,
) -> None:
    """Offer ``points[i]`` the first ``counts[i]`` of ``candidates[i // group]``."""
    length = keys.shape[1]
    for i in range(len(points)):
        point, found, row = points[i], 0, i // group
        floor = np.float32(keys[point, length - 1] >> 32) / _SCALE
        for j in range(counts[i]):  # a branch here would be mispredicted
            strong[np.uint32(found)] = j
            found += abs(scores[i, j]) > floor
        for j in range(found):
            other = candidates[row, strong[j]]
            key = np.int64(abs(scores[i, strong[j]]) * _SCALE) << 32 | 2 * other + 1
            if key > keys[point, length - 1]:
                known = np.int64(other == point)
                for slot in range(length):
                    known += np.uint32(keys[point, slot]) >> 1 == other
                if known == 0:
                    place = np.uint32(length - 1)
                    while place > 0 and keys[point, np.uint32(place - 1)] < key:
                        keys[point, place] = keys[point, np.uint32(place - 1)]
                        place = np.uint32(place - 1)
                    keys[point, place] = key


@kronfw.kernel
def _link_both_ways(keys: np.ndarray, links: np.ndarray, filled: np.ndarray) -> None:
    """List each point's first links, then those to it, the strongest first; pad with itself."""
    count = links.shape[1] // 2
    for point in range(len(keys)):
        for rank in range(count):
            links[point, rank], links[point, count + rank] = keys[point, rank], 2 * point
            keys[point, rank] &= -2
    for rank in range(count):
        for point in range(len(keys)):
            other = links[point, rank] >> 1
            if filled[other] < 2 * count:
                links[other, filled[other]] = 2 * point + (links[point, rank] & 1)
                filled[other] += 1


@kronfw.kernel
def _two_steps_away(
    points: np.ndarray,
    keys: np.ndarray,
    links: np.ndarray,
    seen: np.ndarray,
    candidates: np.ndarray,
    counts: np.ndarray,
) -> None:
    """List the neighbours' neighbours, but not along two links that an earlier pass followed.

    ``seen`` holds the pairs that need no look. A collision only costs a second look.
    """
    count, mask = links.shape[1] // 2, _SEEN_SLOTS - 1
    for i in range(len(points)):
        point, found = points[i], 0
        stamp = np.int64(point) << 32
        for slot in range(keys.shape[1]):
            other = np.uint32(keys[point, slot]) >> 1
            seen[other & mask] = stamp | other
        for step in range(2 * count):
            first = links[point, step]
            for slot in range(count + 1):
                second = links[first >> 1, slot] if slot < count else first
                other = second >> 1
                is_new = (first | second) & 1
                candidates[i, np.uint32(found)] = other
                found += is_new & (seen[other & mask] != stamp | other)
                seen[other & mask] = stamp | other
        counts[i] = found
