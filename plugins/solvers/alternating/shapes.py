"""The shapes of the factors."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

Shapes = list[tuple[int, int]]

_BLOCKS_PER_CLUSTER = 3  # with its zero diagonal, C₁ needs several blocks to show a cluster
_SPARE = 1.3  # communities differ in size


def parse_shapes(given: Any) -> Shapes:
    """Read a list in which each item is a square factor's side, or a height and a width."""
    listed = isinstance(given, Sequence | np.ndarray) and not isinstance(given, str)
    pairs = [tuple(item) if np.iterable(item) else (item, item) for item in given] if listed else []
    whole = all(isinstance(side, int | np.integer) and side >= 1 for pair in pairs for side in pair)
    if not pairs or not whole or any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"shapes must be auto, or like [5,100] or [[4,5],[5,4]]; got {given!r}.")
    return [(int(height), int(width)) for height, width in pairs]


def shapes_for_blocks(n_samples: int, n_clusters: int, k: int) -> Shapes:
    """Return k squares of sides near N^(1/k), with some blocks and some places in each to spare."""
    n_full = max(n_samples ** (1 / k), _BLOCKS_PER_CLUSTER * n_clusters)
    first = min(math.ceil(_SPARE * n_full), n_samples)
    sides = [first, *_even_sides(math.ceil(_SPARE * n_samples / n_full), k - 1)]
    return [(side, side) for side in sides]


def shapes_for_given_order(n_samples: int, n_clusters: int, k: int) -> Shapes:
    """Return k squares. The first has a row for each cluster, which suits equal, sorted classes."""
    first = [n_clusters] if k > 1 and n_clusters > 1 else []
    rest = _even_sides(math.ceil(n_samples / math.prod(first)), k - len(first), tidy=True)
    return [(side, side) for side in first + rest]


def _even_sides(size: int, count: int, tidy: bool = False) -> list[int]:
    """Return so many near-equal sides whose product holds this size.

    If ``tidy``, a side may be half as long again, where that leaves less padding.
    """
    sides = []
    for left in range(count, 0, -1):
        least = math.ceil(size ** (1 / left) - 1e-9)
        padding = -size % np.arange(least, least + tidy * least // 2 + 1)
        sides.append(least + int(padding.argmin()))
        size = math.ceil(size / sides[-1])
    return sides


def zero_diagonal_factor(shapes: Shapes) -> int | None:
    """Return the last factor whose zero diagonal would give the product one, if there is any."""
    for i in reversed(range(len(shapes))):
        heights, widths = zip(*shapes[i:], strict=True)
        if heights[0] == widths[0] > 1 and math.prod(heights) == math.prod(widths):
            return i
    return None
