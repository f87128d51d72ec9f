"""Orders the points so that each block of consecutive points holds likely neighbours."""

import numpy as np

import kronfw

_LLOYD_STEPS = 2  # a split need only be better than chance
_MAX_SAMPLES = 64  # enough to place two lines


@kronfw.kernel
def arrange(Z: np.ndarray, order: np.ndarray, block_size: int) -> None:
    """Halve ``order``, a random permutation of the unit rows Z, in place, down to the block size.

    Each split fits two lines and cuts at the median of |z·u| − |z·v|. Lines, not centroids: z and
    −z lie in the same subspace. Splits keep the random order within each half, so the first points
    of a node are a random sample of it.
    """
    width = Z.shape[1]
    lines = np.empty((2, width), np.float32)
    sums = np.empty((2, width), np.float32)
    margins = np.empty(len(order), np.float32)
    scratch = np.empty(len(order), np.float32)
    second_half = np.empty_like(order)
    pending = [(0, len(order))]
    while pending:
        start, stop = pending.pop()
        size = stop - start
        if size <= block_size:
            continue
        node = order[start:stop]
        _fit_lines(Z, node[: min(_MAX_SAMPLES, max(size // 4, 8))], lines, sums)
        for i in range(size):
            along_u, along_v = _project(Z, node[i], lines)
            margins[i] = scratch[i] = abs(along_u) - abs(along_v)
        half = block_size * ((size + block_size - 1) // block_size // 2)
        cut = _select(scratch[:size], half)
        ties = half
        for i in range(size):
            ties -= margins[i] < cut
        first = second = 0
        for i in range(size):
            point = node[i]
            tie = (margins[i] == cut) & (ties > 0)
            goes_first = (margins[i] < cut) | tie
            node[first] = second_half[second] = point
            first += goes_first
            second += 1 - goes_first
            ties -= tie
        for i in range(second):
            node[half + i] = second_half[i]
        pending.append((start + half, stop))
        pending.append((start, start + half))


@kronfw.kernel
def _project(Z: np.ndarray, point: int, lines: np.ndarray) -> tuple[np.float32, np.float32]:
    along_u = along_v = np.float32(0)
    for d in range(Z.shape[1]):
        along_u += Z[point, d] * lines[0, d]
        along_v += Z[point, d] * lines[1, d]
    return along_u, along_v


@kronfw.kernel
def _fit_lines(Z: np.ndarray, sample: np.ndarray, lines: np.ndarray, sums: np.ndarray) -> None:
    width = Z.shape[1]
    for line in range(2):
        for d in range(width):
            lines[line, d] = Z[sample[line], d]
    for _ in range(_LLOYD_STEPS):
        sums[:] = 0
        for point in sample:
            along_u, along_v = _project(Z, point, lines)
            line = int(abs(along_v) > abs(along_u))
            weight = along_v if line else along_u
            for d in range(width):
                sums[line, d] += weight * Z[point, d]
        for line in range(2):
            square = np.float32(1e-30)
            for d in range(width):
                square += sums[line, d] ** 2
            for d in range(width):
                lines[line, d] = sums[line, d] / np.sqrt(square)


@kronfw.kernel
def _select(values: np.ndarray, rank: int) -> np.float32:
    """Return the value of this rank, and scramble the rest. Branch-free, unlike `np.partition`."""
    low, high = 0, len(values)
    while True:
        pivot = values[(low + high) // 2]
        below = low
        for i in range(low, high):
            value = values[i]
            values[i], values[below] = values[below], value
            below += value < pivot
        if rank < below:
            high = below
        elif below > low:
            low = below
        else:  # the pivot is the least value, so step over all its copies
            for i in range(low, high):
                if values[i] == pivot:
                    values[i], values[low] = values[low], pivot
                    low += 1
            if rank < low:
                return pivot
