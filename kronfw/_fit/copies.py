"""Finds rows that repeat each other, exactly or nearly, so that each is solved once.

Copies would otherwise fill each other's lists of partners, and fall out of the graph.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, narrowed, sample_rows

_PROBES, _SEARCHED = 48, 50_000  # rows whose nearest are looked up, among this many
_FEWEST_COPIES, _MOST_COPIES = 3, 200  # fewer do no harm, and more are a cluster
_GAP = 15.0  # from the furthest copy to the nearest other row
_RESOLVED = 1e-3  # of a row's length: float32 products cannot tell shorter distances apart
_LEAST_SHARE = 0.1  # of the probes, that must have copies
_GROUPS_PER_CLUSTER = 4  # if merging would leave fewer, the tight groups are the clusters
_PROJECTIONS, _ROUNDS = 10, 3  # so many that distinct rows hardly share a box


def distinct_rows(points: Any, context: Context) -> tuple[Any, np.ndarray]:
    """Return the first copy of each row, and for each row the position of its first copy there."""
    odd = context.rng().integers(2**63, size=points.shape[1], dtype=np.uint64) * 2 + 1
    points, originals = _firsts(points, lambda rows: _hashes(rows.view(np.uint32), odd), context)
    if not (width := _gap_width(points, context)):
        return points, originals
    merged, places = points, originals
    for number in range(_ROUNDS):  # a group that one grid cuts in two, the next one joins
        rng = context.rng(number)
        axes = rng.normal(size=(points.shape[1], _PROJECTIONS)) / width
        shift, factors = rng.random(_PROJECTIONS), rng.integers(2**62, size=_PROJECTIONS) * 2 + 1

        def boxes(rows: np.ndarray, grid: Any = (axes, shift, factors)) -> np.ndarray:
            return _hashes(np.floor(rows @ grid[0] + grid[1]).astype(np.int64), grid[2])

        merged, firsts = _firsts(merged, boxes, context)
        places = firsts[places]
    enough = len(merged) >= _GROUPS_PER_CLUSTER * (context.n_clusters or 10)
    return (merged, places) if enough else (points, originals)


def of_first_copies(context: Context, originals: np.ndarray) -> Context:
    """Return the context of the rows that `distinct_rows` kept."""
    firsts = np.empty(originals.max() + 1, np.int64)
    if len(firsts) == len(originals):
        return context
    firsts[originals[::-1]] = np.arange(len(originals))[::-1]
    return narrowed(context, firsts)


def _hashes(rows: np.ndarray, odd: np.ndarray) -> np.ndarray:
    return np.einsum("ij,j->i", rows, odd)


def _firsts(points: Any, hashes_of: Any, context: Context) -> tuple[Any, np.ndarray]:
    hashes = np.asarray(map_rows(hashes_of, points, context))
    ordered = np.sort(hashes)
    if np.all(ordered[1:] != ordered[:-1]):
        return points, np.arange(len(hashes))
    _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
    kept = np.sort(firsts)
    return points[kept], np.searchsorted(kept, firsts)[groups]


def _gap_width(points: Any, context: Context) -> float:
    """Return a length between the copies' distances and all others, or 0 if there is no gap."""
    most = min(_MOST_COPIES, len(points) // (2 * (context.n_clusters or 10)))
    if most <= _FEWEST_COPIES:
        return 0.0
    rows = sample_rows(points, _SEARCHED, context)
    probes = sample_rows(rows, _PROBES, context)
    lengths = np.einsum("ij,ij->i", rows, rows)
    squares = np.square(probes).sum(axis=1)[:, None] - 2 * probes @ rows.T + lengths
    nearest = np.sort(np.partition(squares, most, axis=1)[:, : most + 1])[:, _FEWEST_COPIES:]
    distances = np.sqrt(nearest.clip(_RESOLVED**2 * lengths.mean() + 1e-30))
    steps = distances[:, 1:] / distances[:, :-1]
    gapped = steps.max(axis=1) > _GAP
    if gapped.mean() < _LEAST_SHARE:
        return 0.0
    return float(np.quantile(distances[gapped, 1 + steps[gapped].argmax(axis=1)], 0.25)) / 4
