"""The shapes of the factors."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import kronfw

Shapes = list[tuple[int, int]]


def parse_shapes(given: Any) -> Shapes:
    """Read a list in which each item is a square factor's side, or a height and a width."""
    listed = isinstance(given, Sequence | np.ndarray) and not isinstance(given, str)
    pairs = [tuple(item) if np.iterable(item) else (item, item) for item in given] if listed else []
    whole = all(isinstance(side, int | np.integer) and side >= 1 for pair in pairs for side in pair)
    if not pairs or not whole or any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"shapes must be auto, or like [5,100] or [[4,5],[5,4]]; got {given!r}.")
    return [(int(height), int(width)) for height, width in pairs]


def default_shapes(context: kronfw.Context) -> Shapes:
    """Return k squares: one of side n_clusters if that is known, and the rest near equal."""
    n_clusters = context.expected_clusters
    sides = [n_clusters] if context.k > 1 and n_clusters > 1 else []
    rest = math.ceil(context.n_samples / math.prod(sides))
    for left in range(context.k - len(sides), 0, -1):
        least = math.ceil(rest ** (1 / left) - 1e-9)
        padding = -rest % np.arange(least, least + least // 2 + 1)
        sides.append(least + int(padding.argmin()))
        rest = math.ceil(rest / sides[-1])
    return [(side, side) for side in sides]


def zero_diagonal_factor(shapes: Shapes) -> int | None:
    """Return the last factor whose zero diagonal would give the product one, if there is any."""
    for i in reversed(range(len(shapes))):
        heights, widths = zip(*shapes[i:], strict=True)
        if heights[0] == widths[0] > 1 and math.prod(heights) == math.prod(widths):
            return i
    return None
