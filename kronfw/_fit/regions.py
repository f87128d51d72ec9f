"""Clusters as regions, not subspaces: their refinement, and the labels of new points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, sample_groups, unit_rows
from kronfw._fit.subspaces import dimension_of

_MAX_STEPS, _MOST_PRODUCTS = 30, 10**10  # the second binds only with many clusters or rows
_SETTLED = 1e-3  # the share of points that may still be moving
_ANCHORS, _ANCHORS_PER_CLUSTER = 10_000, 50  # bounds a model's size and predict's time
_VOTERS = 10  # enough to outvote a mislabelled anchor
_ROWS_PER_PRODUCT, _VALUES_PER_PART = 256, 2**19  # they stay in the cache


def nearest_means(points: np.ndarray, labels: np.ndarray, steps: int = _MAX_STEPS) -> np.ndarray:
    """Take Lloyd's steps from these labels, of which −1 is none. No cluster is emptied."""
    n = int(labels.max()) + 1
    parts = np.array_split(points, len(points) * n // _VALUES_PER_PART + 1)
    for _ in range(min(steps, _MOST_PRODUCTS // (points.size * n) + 1)):
        means = _means(points, labels)
        halves = np.einsum("ij,ij->i", means, means) / 2
        moved = np.concatenate(
            [(x @ means.T - halves).argmax(axis=1) for x in parts], dtype=np.int32
        )
        if not np.bincount(moved, minlength=n).all():
            return np.where(labels < 0, moved, labels)
        labels, changed = moved, np.mean(moved != labels)
        if changed <= _SETTLED:
            break
    return labels


def silhouettes(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return from −1 to 1 how much nearer each point is to its own mean than to the next."""
    points = points - points[:1000].mean(axis=0)  # or float32 would spend its digits on the lift
    means = _means(points, labels)
    found, step = np.empty(len(points), np.float32), _VALUES_PER_PART // len(means) + 1
    for start in range(0, len(points), step):
        rows = points[start : start + step]
        squares = (
            np.square(rows).sum(axis=1)[:, None] - 2 * rows @ means.T + np.square(means).sum(axis=1)
        )
        own = np.arange(len(rows)), labels[start : start + step]
        near = np.sqrt(squares[own].clip(1e-12))
        squares[own] = np.inf
        far = np.sqrt(squares.min(axis=1).clip(1e-12, 4))
        found[start : start + step] = (far - near) / np.maximum(far, near)
    return found


def _means(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(labels >= 0)
    shares = 1 / np.bincount(labels[known]).astype(np.float32)[labels[known]]
    shape = labels.max() + 1, len(points)
    return sparse.csr_array((shares, (labels[known], known)), shape) @ points


@dataclass(frozen=True)
class Regions:
    """The fitted model: some of the fitted points, whose nearest vote on a new point's label.

    Attributes
    ----------
    anchors : ndarray of shape (n_anchors, d)
        Of length 1.
    labels, confidence : ndarray of shape (n_anchors,)
    dimensions : ndarray of shape (n_clusters,)
    """

    anchors: np.ndarray
    labels: np.ndarray
    confidence: np.ndarray
    dimensions: np.ndarray

    @classmethod
    def of(
        cls, points: Any, labels: np.ndarray, confidence: np.ndarray, context: Context
    ) -> Regions:
        sizes = np.bincount(labels)
        quotas = np.maximum(sizes * _ANCHORS // len(labels), _ANCHORS_PER_CLUSTER)
        rows = np.sort(np.concatenate(sample_groups(labels, quotas, context)))
        anchors = unit_rows(np.asarray(points[rows]))
        dimensions = [_dimension(anchors[labels[rows] == c]) for c in range(len(sizes))]
        return cls(anchors, labels[rows], confidence[rows], np.array(dimensions))

    def assign(self, points: Any, context: Context) -> tuple[np.ndarray, np.ndarray]:
        """Return the best cluster of each point, and the confidence in it."""
        result = np.asarray(map_rows(self._vote_in_parts, points, context))
        return result[:, 0].astype(np.int64), result[:, 1]

    def _vote_in_parts(self, rows: np.ndarray) -> np.ndarray:
        parts = np.array_split(unit_rows(rows), len(rows) // _ROWS_PER_PRODUCT + 1)
        return np.vstack([self._vote(part) for part in parts])

    def _vote(self, rows: np.ndarray) -> np.ndarray:
        count = min(_VOTERS, len(self.anchors))
        voters = np.argpartition(rows @ self.anchors.T, -count, axis=1)[:, -count:]
        weights = 1 / (np.square(self.anchors[voters] - rows[:, None]).sum(axis=2) + 1e-12)
        weights /= weights.sum(axis=1, keepdims=True)
        said = self.labels[voters]
        support = ((said[:, :, None] == said[:, None]) * weights[:, None]).sum(axis=2)
        labels = np.take_along_axis(said, support.argmax(axis=1)[:, None], axis=1)
        confidence = np.sum(weights * (said == labels) * self.confidence[voters], axis=1)
        return np.column_stack([labels, confidence.clip(0, 1)])


def _dimension(members: np.ndarray) -> int:
    centred = members - members.mean(axis=0)
    scatter = centred.T @ centred
    return dimension_of(scatter / (np.trace(scatter) + 1e-30))
