"""The map: a sample of the points, placed by a force-directed layout of their neighbour graph.

Neighbours attract and random pairs repel, as in LargeVis and UMAP. The labels play no part. Two
more forces keep many clusters readable: neighbours that come too close repel, so that no cluster
collapses, and a weak gravity keeps the clusters from drifting apart.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from kronfw._base.axes import principal_axes
from kronfw._base.context import Context
from kronfw._base.kernel import kernel
from kronfw._base.neighbours import largest
from kronfw._base.rows import sample_groups, take_rows, unit_rows
from kronfw._model.state import State

_DOTS = 3_000  # the similarity of all their pairs is held at once
_DOTS_OF_FILES = 800  # each picture file must be opened again
_MIN_DOTS = 10  # of a small cluster, or of the outliers

# These three are as in UMAP, but cut down to take a moment.
_NEIGHBOURS = 10
_EPOCHS = 120
_NEGATIVE_SAMPLES = 40

_START_SPREAD = 5.0  # the standard deviation of the first positions
_MAX_REPULSION = 4.0  # so that no step throws a point off the map
_REST_LENGTH = 0.38  # neighbours that are closer than this repel
_GRAVITY = 0.004, 0.012  # stronger along y, since screens are wide


def map_of(state: State, X: Any, labels: np.ndarray, eigenvectors: Any) -> tuple[np.ndarray, ...]:
    """Return some rows, so that even a small cluster has a few, and an x and a y for each.

    ``eigenvectors`` are the graph's, if the graph is of these rows.
    """
    budget = _DOTS_OF_FILES if state.preprocessor.kind == "pictures" else _DOTS
    sizes = np.bincount(labels + 1)
    quotas = np.maximum(sizes * budget // len(labels), min(_MIN_DOTS, budget // len(sizes) + 1))
    rows = np.sort(np.concatenate(sample_groups(labels + 1, quotas, Context(len(labels)))))
    similarity, start = _similarity(state, X, rows, eigenvectors)
    count = np.clip(len(rows) // len(sizes) // 2, 3, _NEIGHBOURS)  # more would join small clusters
    np.fill_diagonal(similarity, -np.inf)
    neighbours = largest(similarity, min(count, max(len(rows) - 1, 1)))[0]
    return rows, _force_layout(neighbours, start)


def _force_layout(neighbours: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Lay out a neighbour graph, from the first two principal components of ``start``."""
    rng = np.random.default_rng(0)
    start = start - start.mean(axis=0)
    start = np.pad(start @ principal_axes(start)[1], ((0, 0), (0, 1)))[:, :2]
    positions = _START_SPREAD * start / (start.std() + 1e-30) + rng.normal(0, 0.1, start.shape)
    for done in np.arange(_EPOCHS) / _EPOCHS:
        # Clusters gather first, under weak repulsion and gravity, and spread out later.
        repulsion = min(0.15 + 2.5 * done**2, 1.0)
        gravity = min(2 * done, 1.0)
        offsets = rng.integers(len(positions), size=_NEGATIVE_SAMPLES)
        _step(positions, neighbours, offsets, 1 - done, repulsion)
        positions *= 1 - (1 - done) * gravity * np.array(_GRAVITY)
    return positions


def _similarity(
    state: State, X: Any, rows: np.ndarray, eigenvectors: Any
) -> tuple[np.ndarray, ...]:
    """Return each pair's similarity, in the view and the graph, and coordinates to start from."""
    points = state.points(take_rows(X, rows))
    are_subspaces = state.projection.lift is None
    if are_subspaces:  # x and −x lie in the same subspace
        similarity = _gram(unit_rows(points))
        similarity *= similarity
    else:
        points = points - points.mean(axis=0)
        points /= 2 * np.sqrt(np.square(points).sum(axis=1).mean()) + 1e-30
        similarity = _gram(np.sqrt(2) * points)
        similarity -= np.square(points).sum(axis=1)
    if eigenvectors is None or state.trace is None:
        return similarity, points
    nodes = state.trace.graph.nodes[rows]
    spectral = unit_rows(eigenvectors[nodes, : len(state.clusters)].astype(np.float32))
    spectral[nodes < 0] = 0
    similarity += _gram(spectral / np.sqrt(2))
    if are_subspaces:  # they all have the mean 0, so a random projection will do
        return similarity, spectral @ np.random.default_rng(0).normal(size=(spectral.shape[1], 2))
    # Each point starts near the mean of its cluster, so that related clusters end up together.
    return similarity, spectral @ np.linalg.lstsq(spectral, points, rcond=1e-3)[0]


def _gram(points: np.ndarray) -> np.ndarray:
    points = points.astype(np.float32)
    return points @ points.T.copy()  # given a view, NumPy mirrors one triangle, which is slower


@kernel
def _step(
    positions: np.ndarray,
    neighbours: np.ndarray,
    offsets: np.ndarray,
    rate: float,
    repulsion: float,
) -> None:
    """Move each point i towards its neighbours, and away from the points i + ``offsets``."""
    n = len(positions)
    rest = _REST_LENGTH**2
    for i in range(n):
        x = positions[i, 0]
        y = positions[i, 1]
        for j in neighbours[i]:
            dx = positions[j, 0] - x
            dy = positions[j, 1] - y
            square = dx * dx + dy * dy
            pull = rate * 0.5 * (square - rest) / ((square + rest / 4) * (1 + square))
            x += pull * dx
            y += pull * dy
            positions[j, 0] -= pull * dx
            positions[j, 1] -= pull * dy
        positions[i, 0] = x
        positions[i, 1] = y
        for offset in offsets:
            j = i + offset if i + offset < n else i + offset - n
            dx = positions[i, 0] - positions[j, 0]
            dy = positions[i, 1] - positions[j, 1]
            square = dx * dx + dy * dy
            push = rate * repulsion * min(1 / ((0.01 + square) * (1 + square)), _MAX_REPULSION)
            x += push * dx
            y += push * dy
        positions[i, 0] = x
        positions[i, 1] = y
