"""Places a sample of the points on a plane, so that neighbours lie together.

Links pull and random pairs push, as in LargeVis and UMAP. The labels play no part.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.kernel import kernel
from kronfw._base.rows import principal_axes, sample_groups, take_rows, unit_rows

_DOTS, _DOTS_OF_FILES = 3_000, 800  # each picture file must be opened again
_FEWEST_DOTS = 10  # of a small cluster, or of the outliers
_NEIGHBOURS, _EPOCHS, _PUSHES = 10, 150, 4  # as in UMAP, cut down to take a moment
_START_SPREAD, _LONGEST_STEP = 5.0, 4.0  # so that no push throws a point off the map


def map_of(model: Any, X: Any, labels: np.ndarray, graph: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return some rows, so that even a small cluster has a few, and an x and a y for each."""
    budget, sizes = (
        _DOTS_OF_FILES if model._intake.kind == "pictures" else _DOTS,
        np.bincount(labels + 1),
    )
    quotas = np.maximum(sizes * budget // len(labels), min(_FEWEST_DOTS, budget // len(sizes) + 1))
    rows = np.sort(np.concatenate(sample_groups(labels + 1, quotas, Context(len(labels)))))
    likeness, outline = _likeness(model, X, rows, graph)
    np.fill_diagonal(likeness, -np.inf)
    count = min(_NEIGHBOURS, len(rows) - 1)
    neighbours = np.argpartition(-likeness, count, axis=1)[:, :count]
    rng, outline = np.random.default_rng(0), outline - outline.mean(axis=0)
    start = np.pad(outline @ principal_axes(outline.T @ outline)[1], ((0, 0), (0, 1)))[:, :2]
    places = _START_SPREAD * start / (start.std() + 1e-30) + rng.normal(0, 0.1, start.shape)
    for rate in np.linspace(1, 0, _EPOCHS, endpoint=False):
        strangers = rng.integers(len(rows), size=(len(rows), count, _PUSHES))
        _relax(places, np.ascontiguousarray(neighbours), strangers, rate)
    return rows, places


def _likeness(model: Any, X: Any, rows: np.ndarray, graph: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return how alike each pair is, in the view and the graph, and coordinates to start from."""
    points = model._reading.points(model._numbers(take_rows(X, rows)), Context(len(rows)))
    if model._reading.lift is None:  # a point and its opposite lie in the same subspace
        likeness = np.square(unit_rows(points) @ unit_rows(points).T)
    else:
        points = points - points.mean(axis=0)
        points /= 2 * np.sqrt(np.square(points).sum(axis=1).mean()) + 1e-30
        likeness = 2 * points @ points.T - np.square(points).sum(axis=1)
    if graph is None:
        return likeness, points
    nodes = graph.nodes[rows]
    spectral = unit_rows(graph.spectrum.vectors[nodes, : model.n_clusters_].astype(np.float32))
    spectral[nodes < 0] = 0
    # Nearly orthogonal clusters have no plane that shows them all, so any turn of them will do.
    turn = np.random.default_rng(0).normal(size=(spectral.shape[1], 2))
    return likeness + spectral @ spectral.T / 2, spectral @ turn


@kernel
def _relax(places: np.ndarray, neighbours: np.ndarray, strangers: np.ndarray, rate: float) -> None:
    for i in range(len(places)):
        for place, j in enumerate(neighbours[i]):
            dx, dy = places[j, 0] - places[i, 0], places[j, 1] - places[i, 1]
            pull = rate * 0.5 / (1 + dx * dx + dy * dy)
            places[i, 0] += pull * dx
            places[i, 1] += pull * dy
            places[j, 0] -= pull * dx
            places[j, 1] -= pull * dy
            for other in strangers[i, place]:
                dx, dy = places[i, 0] - places[other, 0], places[i, 1] - places[other, 1]
                square = dx * dx + dy * dy
                push = rate * min(0.5 / ((0.01 + square) * (1 + square)), _LONGEST_STEP)
                places[i, 0] += push * dx
                places[i, 1] += push * dy
