"""Finds duplicates and near duplicates, by random-grid hashing, so that each is solved once.

Copies would otherwise fill each other's lists of neighbours, and fall out of the graph.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, sample_rows

_PROBES = 48  # rows whose nearest are looked up
_SEARCHED = 50_000  # rows among which they are sought
_FEWEST_COPIES = 3  # fewer do no harm
_MOST_COPIES = 200  # more are a cluster
_GAP = 15.0  # from the furthest copy to the nearest other row
_RESOLVED = 1e-3  # of a row's length: float32 products cannot tell shorter distances apart
_LEAST_SHARE = 0.1  # of the probes, that must have copies
_TYPICAL_COUNT = 10  # of clusters, while theirs is unknown
_GROUPS_PER_CLUSTER = 4  # if merging would leave fewer, the tight groups are the clusters
_PROJECTIONS = 10  # so many that distinct rows hardly share a box
_ROUNDS = 3  # of hashing, each on a new grid


def distinct_rows(points: Any, context: Context) -> tuple[Any, np.ndarray]:
    """Return the first copies, as row numbers or a slice of all, and each row's place in those."""
    odd = context.rng().integers(2**63, size=points.shape[1], dtype=np.uint64) * 2 + 1
    exact = rows, places = _firsts(points, lambda x: _hashes(x.view(np.uint32), odd), context)
    width = _gap_width(points[rows], context)
    if not width:
        return exact
    rows = np.arange(len(points))[rows]
    for number in range(_ROUNDS):  # a group that one grid cuts in two, the next one joins
        rng = context.rng(number)
        axes = rng.normal(size=(points.shape[1], _PROJECTIONS)) / width
        shift = rng.random(_PROJECTIONS)
        factors = rng.integers(2**62, size=_PROJECTIONS) * 2 + 1

        def boxes(x: np.ndarray, grid: Any = (axes, shift, factors)) -> np.ndarray:
            return _hashes(np.floor(x @ grid[0] + grid[1]).astype(np.int64), grid[2])

        kept, moved = _firsts(points[rows], boxes, context)
        rows = rows[kept]
        places = moved[places]
    return (rows, places) if len(rows) >= _fewest_groups(context) else exact


def _fewest_groups(context: Context) -> int:
    return _GROUPS_PER_CLUSTER * (context.n_clusters or _TYPICAL_COUNT)


def _hashes(rows: np.ndarray, odd: np.ndarray) -> np.ndarray:
    return np.einsum("ij,j->i", rows, odd)


def _firsts(points: Any, hashes_of: Any, context: Context) -> tuple[Any, np.ndarray]:
    hashes = np.asarray(map_rows(hashes_of, points, context))
    ordered = np.sort(hashes)
    if np.all(ordered[1:] != ordered[:-1]):
        return slice(None), np.arange(len(hashes), dtype=np.int32)
    _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
    kept = np.sort(firsts)
    return kept, np.searchsorted(kept, firsts)[groups]


def _gap_width(points: Any, context: Context) -> float:
    """Return a length between the copies' distances and all others, or 0 if there is no gap."""
    most = min(_MOST_COPIES, len(points) // _fewest_groups(context))
    if most <= _FEWEST_COPIES:
        return 0.0
    rows = sample_rows(points, _SEARCHED, context)
    probes = sample_rows(rows, _PROBES, context)
    lengths = np.einsum("ij,ij->i", rows, rows)

    def search(some: slice) -> np.ndarray:
        """So long a list is quicker to select than to keep sorted."""
        squares = -2 * probes @ rows[some].T
        squares += lengths[some]
        squares.partition(min(most, squares.shape[1] - 1), axis=1)
        return squares[:, : most + 1] + np.square(probes).sum(axis=1, keepdims=True)

    parts = context.map_slices(search, len(rows), _SEARCHED // 2)
    squares = np.sort(np.hstack(parts), axis=1)[:, _FEWEST_COPIES : most + 1]
    distances = np.sqrt(squares.clip(_RESOLVED**2 * lengths.mean() + 1e-30))
    steps = distances[:, 1:] / distances[:, :-1]
    gapped = steps.max(axis=1) > _GAP
    if gapped.mean() < _LEAST_SHARE:
        return 0.0
    return float(np.quantile(distances[gapped, 1 + steps[gapped].argmax(axis=1)], 0.25)) / 4
