"""Tells many clear clusters without eigenvectors: their number holds as the resolution rises.

Elsewhere the number of communities grows with the resolution, by a tenth or more at each step.
"""

from __future__ import annotations

from scipy import sparse

from kronfw._base.communities import communities
from kronfw._base.context import Context
from kronfw._fit.graph import Graph

MANY = 64  # among fewer communities, two counts often agree by chance
_STEP, _TOLERANCE = 1.5, 0.015
_LOW, _HIGH = 1 / 24, 1 / 8  # resolutions, over the count, that keep clear clusters whole and apart


def is_plain_count(n: int, graph: Graph, context: Context) -> bool:
    resolutions = _LOW * n, _STEP * _LOW * n
    if n < MANY or not sparse.issparse(graph.W):
        return False
    return all(_agree(_count(graph, resolution, context), n) for resolution in resolutions)


def plain_count(graph: Graph, context: Context) -> int | None:
    """Return the number of communities on the first plateau, if there is one among many."""
    resolution = _LOW * MANY
    count = _count(graph, resolution, context)
    while count >= MANY and resolution < _HIGH * count:
        resolution = max(_STEP * resolution, _LOW * count)
        previous, count = count, _count(graph, resolution, context)
        if _agree(previous, count):
            return previous
    return None


def _count(graph: Graph, resolution: float, context: Context) -> int:
    return int(communities(graph.W, resolution, context).max()) + 1


def _agree(first: int, second: int) -> bool:
    return abs(first - second) < _TOLERANCE * second
