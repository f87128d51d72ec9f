"""Orders the points by a random projection tree, split by two lines. Its leaves are the blocks."""

import math

import numpy as np

import kronfw

_LLOYD_STEPS = 2  # a split need only be better than chance
_MAX_SAMPLES = 64  # enough to place two lines
_SCALE = np.float32(2**30)  # turns a margin into the high half of a key


def arrange(Z: np.ndarray, order: np.ndarray, block_size: int) -> None:
    """Halve ``order``, a random permutation of the unit rows Z, in place, down to the block size.

    Each split fits two lines u and v to a sample, by Lloyd's method, and cuts at the median of
    |z·u| − |z·v|. Lines, not centroids: z and −z lie in the same subspace.
    """
    keys = order.astype(np.int64)
    _split(Z, keys, block_size, np.empty((4, Z.shape[1]), np.float32), np.empty(64, np.int64))
    order[:] = keys.astype(np.int32)


@kronfw.kernel
def _split(
    Z: np.ndarray, keys: np.ndarray, block_size: int, lines: np.ndarray, stops: np.ndarray
) -> None:
    """Walk the tree depth first. A key has a margin in its high half, and a point in its low half.

    ``lines`` has room for u, v and their next values, and ``stops`` for the open nodes' ends.
    """
    width = Z.shape[1]
    start = depth = 0
    stops[0] = len(keys)
    while depth >= 0:
        stop = stops[depth]
        size = stop - start
        if size <= block_size:
            start = stop
            depth = depth - 1
            continue

        for d in range(width):
            lines[2, d] = Z[np.uint32(keys[start + size // 4]), d]
            lines[3, d] = Z[np.uint32(keys[stop - 1 - size // 4]), d]
        # Lloyd's steps visit a sample, and the last pass visits every point.
        stride = size // _MAX_SAMPLES if size > 4 * _MAX_SAMPLES else 2 + 2 * (size >= 32)
        for step in range(_LLOYD_STEPS + 1):
            uu = vv = np.float32(1e-30)
            for d in range(width):
                u = lines[2, d]
                v = lines[3, d]
                lines[0, d] = u
                lines[1, d] = v
                lines[2, d] = lines[3, d] = 0
                uu = uu + u * u
                vv = vv + v * v
            u_scale = _SCALE / math.sqrt(uu)
            v_scale = _SCALE / math.sqrt(vv)
            is_last = step == _LLOYD_STEPS
            i = start
            while i < stop:
                point = np.uint32(keys[i])
                u = v = np.float32(0)
                for d in range(width):
                    u += Z[point, d] * lines[0, d]
                    v += Z[point, d] * lines[1, d]
                margin = abs(u) * u_scale - abs(v) * v_scale
                keys[i] = np.int64(margin) << 32 | point
                i += 1
                if not is_last:
                    i += stride - 1
                    line = 2 + (margin < 0)
                    weight = v if margin < 0 else u
                    for d in range(width):
                        lines[line, d] += weight * Z[point, d]

        # Quickselect, with Lomuto's partition, which needs no branch. No two keys are equal.
        middle = start + block_size * ((size + block_size - 1) // block_size // 2)
        low = start
        high = stop
        while low < middle < high:
            pivot = keys[(low + high) // 2]
            keys[(low + high) // 2] = keys[high - 1]
            below = low
            for i in range(low, high - 1):
                key = keys[i]
                keys[i] = keys[below]
                keys[below] = key
                below += key < pivot
            keys[high - 1] = keys[below]
            keys[below] = pivot
            low, high = (below + 1, high) if below < middle else (low, below)
        depth += 1
        stops[depth] = middle
