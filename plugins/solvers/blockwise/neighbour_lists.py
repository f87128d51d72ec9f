"""Each point's best neighbours so far, improved by brute force within blocks and by NN-descent.

A list holds 64-bit keys in descending order: a score in the high half, and in the low half a link,
which is twice the neighbour's number, plus 1 until NN-descent has followed it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import kronfw

_SCORES_PER_TASK = 2**18  # they stay in the cache
_TILE = 512  # points; a tile stays in the cache
_TILES_PER_TASK = 8  # so that a thread has enough work
_RUN = 64  # products that stay in the registers
_SEEN_SLOTS = 2048  # a hash table of the points tried
_SCALE = np.float32(2**30)  # turns a cosine into the high half of a key


class NeighbourLists:
    """For the unit rows Z, by |inner product|. A list starts as copies of its own point."""

    def __init__(self, Z: np.ndarray, length: int, context: kronfw.Context) -> None:
        self.Z = Z
        self.context = context
        self.keys = np.repeat(2 * np.arange(len(Z)), length).reshape(len(Z), length)

    def neighbours(self, count: int) -> np.ndarray:
        links = self.keys[:, :count].astype(np.uint32)
        links >>= 1
        return links.view(np.int32)

    def scores(self, points: np.ndarray) -> np.ndarray:
        return (self.keys[points] >> 32) / _SCALE

    def mean_score(self) -> float:
        return float(self.keys.mean()) / 2**32 / float(_SCALE)

    def start_with_blocks(self, size: int) -> None:
        """Fill the empty lists from each run of ``size`` points. One sort beats many insertions."""
        length = min(self.keys.shape[1], size)

        def fill(points: np.ndarray, blocks: np.ndarray, scores: np.ndarray) -> None:
            keys = (abs(scores) * _SCALE).astype(np.int64).reshape(len(blocks), size, size)
            keys[:, np.arange(size), np.arange(size)] = 0
            keys[-1, :, size - (blocks.size - len(points)) :] = 0  # the padding
            keys <<= 32
            keys |= 2 * blocks[:, None] + 1
            keys = keys.reshape(-1, size)[: len(points)]
            keys.sort(axis=1)
            best = keys[:, : -length - 1 : -1]
            lists = self.keys[points[0] : points[-1] + 1]
            np.copyto(lists[:, :length], best, where=best >= 2**32)

        self._each_block(np.arange(len(self.Z)), size, fill)

    def scan_blocks(self, order: np.ndarray, size: int) -> None:
        """Compare all pairs within each run of ``size`` points of ``order``."""

        def offer(points: np.ndarray, blocks: np.ndarray, scores: np.ndarray) -> None:
            self._offer(points, blocks, size, np.full(len(points), size, np.uint32), scores)

        self._each_block(order, size, offer)

    def scan_all(self) -> None:
        """Compare all pairs, tile by tile in the upper triangle, which makes the lists exact."""
        starts = range(0, len(self.Z), _TILE)
        columns = [np.ascontiguousarray(self.Z[start : start + _TILE].T) for start in starts]

        def scan(tiles: list[tuple[int, int]]) -> None:
            room = np.empty(_TILE**2, np.float32)
            floors = np.empty(_TILE, np.float32)
            points, others = np.empty((2, 2 * len(room)), np.uint32)
            found = np.empty((len(points), 1), np.float32)
            for row, column in tiles:
                A = self.Z[starts[row] : starts[row] + _TILE]
                B = columns[column]
                scores = np.matmul(A, B, out=room[: len(A) * B.shape[1]].reshape(len(A), -1))
                tile = scores, starts[row], starts[column], floors
                count = _list_gains(self.keys, *tile, points, others, found)
                ones = np.ones(count, np.uint32)
                self._offer(points[:count], others[:count, None], 1, ones, found)

        # Tiles whose numbers have the same sum share no point, so no two threads write one list.
        for total in range(len(starts)):
            pairs = [(row, (total - row) % len(starts)) for row in range(len(starts))]
            tiles = [(row, column) for row, column in pairs if row <= column]
            n_tasks = len(tiles) // _TILES_PER_TASK + 1
            self.context.map(scan, [tiles[task::n_tasks] for task in range(n_tasks)])

    def _each_block(self, order: np.ndarray, size: int, take: Callable[..., None]) -> None:
        """Call ``take`` with some points, their blocks, and their scores within those."""

        def scan(task: slice) -> None:
            points = order[task].astype(np.uint32)
            blocks = np.resize(points, (-(-len(points) // size), size))
            blocks.ravel()[len(points) :] = points[-1]  # a short block is padded
            Z = self.Z.take(blocks, axis=0)
            take(points, blocks, (Z @ np.ascontiguousarray(Z.mT)).reshape(-1, size))

        per_task = _SCORES_PER_TASK // (size * max(size, self.Z.shape[1])) + 1
        self.context.map_slices(scan, len(order), size * per_task)

    def descend(self, count: int) -> None:
        """One pass of NN-descent, over each point's first ``count`` neighbours and their reverse.

        A point writes only its own list, so the result does not depend on the threads.
        """
        n = len(self.Z)
        width = 2 * count * (count + 1) + 1
        links = np.empty((n, 2 * count), np.uint32)
        _link_both_ways(self.keys, links, np.full(n, count, np.uint32))

        def search(task: slice) -> None:
            points = np.arange(task.start, task.stop, dtype=np.uint32)
            candidates = np.empty((len(points), width), np.uint32)
            counts = np.empty_like(points)
            seen = np.full(_SEEN_SLOTS, -1)
            scores = np.empty(candidates.shape, np.float32)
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
            first = chosen[i, j]
            second = chosen[i, k]
            one = two = np.float32(0)
            for d in range(A.shape[1]):
                one += A[i, d] * B[first, d]
                two += A[i, d] * B[second, d]
            out[i, j] = one
            out[i, k] = two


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
        point = points[i]
        found = 0
        row = i // group
        floor = np.float32(keys[point, length - 1] >> 32) / _SCALE
        for j in range(counts[i]):  # a branch here would be mispredicted
            strong[np.uint32(found)] = j
            found += abs(scores[i, j]) > floor
        for j in range(found):
            other = candidates[row, strong[j]]
            key = np.int64(abs(scores[i, strong[j]]) * _SCALE) << 32 | 2 * other + 1
            if key > keys[point, length - 1]:
                known = other == point
                for slot in range(length):
                    known |= np.uint32(keys[point, slot]) >> np.uint32(1) == other
                key = 0 if known else key
                for slot in range(length):
                    held = keys[point, slot]
                    keys[point, slot] = max(held, key)
                    key = min(held, key)


@kronfw.kernel
def _list_gains(
    keys: np.ndarray,
    scores: np.ndarray,
    first_row: int,
    first_column: int,
    floors: np.ndarray,
    points: np.ndarray,
    others: np.ndarray,
    found: np.ndarray,
) -> np.uint32:
    """List the scores of a tile that beat either point's worst neighbour, and count them."""
    count = np.uint32(0)
    width = np.uint32(scores.shape[1])
    for j in range(width):
        floors[j] = np.float32(keys[first_column + j, -1] >> 32) / _SCALE
        floors[j] += np.float32(2 * (first_row == first_column))  # the rows have those pairs too
    for i in range(len(scores)):
        floor = np.float32(keys[first_row + i, -1] >> 32) / _SCALE
        for start in range(np.uint32(0), width, np.uint32(_RUN)):
            stop = min(np.uint32(start + _RUN), width)
            gains = False
            for j in range(np.uint32(start), stop):
                gains |= (abs(scores[i, j]) > floor) | (abs(scores[i, j]) > floors[j])
            for j in range(np.uint32(start), stop if gains else np.uint32(start)):
                score = abs(scores[i, j])
                row = first_row + i
                column = first_column + j
                if score > floor:
                    points[count] = row
                    others[count] = column
                    found[count, 0] = score
                    count += np.uint32(1)
                if score > floors[j]:
                    points[count] = column
                    others[count] = row
                    found[count, 0] = score
                    count += np.uint32(1)
    return count


@kronfw.kernel
def _link_both_ways(keys: np.ndarray, links: np.ndarray, filled: np.ndarray) -> None:
    """List each point's first links, then those to it, the strongest first; pad with itself."""
    count = links.shape[1] // 2
    for point in range(len(keys)):
        for rank in range(count):
            links[point, rank] = keys[point, rank]
            links[point, count + rank] = 2 * point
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
    count = links.shape[1] // 2
    mask = _SEEN_SLOTS - 1
    for i in range(len(points)):
        point = points[i]
        found = 0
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
