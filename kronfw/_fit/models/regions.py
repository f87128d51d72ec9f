"""Clusters as regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from kronfw._base.context import Context, together
from kronfw._base.rows import (
    contingency,
    map_rows,
    memberships,
    rows_by_label,
    sample_groups,
    unit_rows,
)
from kronfw._fit.graph import Graph
from kronfw._fit.metric import positions_of
from kronfw._fit.models.base import ClusterModel, dimension_of_rows
from kronfw._fit.models.memberships import Gaussians
from kronfw._fit.pooling import FEWEST, group_means, near_groups, topped_up

_MAX_STEPS, _MOST_PRODUCTS = 15, 2 * 10**9  # the second binds only with many clusters or rows
_SETTLED = 1e-3  # the share of points that may still be moving
_RIDGE = 1e-3  # of the mean variance
_POOLED, _POOLED_PER_CLUSTER = 10_000, 50  # points; it bounds a model's size
_VOTERS = 10  # enough to outvote a mislabelled anchor
_CHECKED = 2_000  # anchors, on which Gaussians are set against the vote
_LEEWAY = 5  # ten voters span a narrow band along a border, and miss most of an overlap
_ROUND = 0.6  # a silhouette that leaves no doubt
_ROWS_PER_PRODUCT, _VALUES_PER_TASK = 256, 2**19  # they stay in the cache


@dataclass(frozen=True)
class Regions(ClusterModel):
    """Means of a few fitted points each. A new point gets the label of the nearest.

    Attributes
    ----------
    anchors : ndarray of shape (n_anchors, d)
        Of length 1.
    labels, confidence : ndarray of shape (n_anchors,)
    dimensions : ndarray of shape (n_clusters,)
    spreads : ndarray of shape (n_anchors, d)
        The standard deviations about each anchor. Before format 5 there are none: the anchors
        are single points, and several of them vote.
    """

    anchors: np.ndarray
    labels: np.ndarray
    confidence: np.ndarray
    dimensions: np.ndarray
    spreads: np.ndarray | None = None

    shape = "Gaussians with one shared covariance"
    margin = 0.0

    @classmethod
    def refine(cls, points: Any, labels: np.ndarray, margin: float, context: Context) -> np.ndarray:
        """Run classification EM, for Gaussians of any size that share one covariance."""
        Z, n = _centred(points), int(labels.max()) + 1
        total = total_scatter(Z)
        for _ in range(np.clip(_MOST_PRODUCTS // (Z.size * n), 1, _MAX_STEPS)):
            moved = _likeliest(Z, labels, total, context)
            if margin == np.inf or not np.bincount(moved, minlength=n).all():
                return np.where(labels < 0, moved, labels)
            labels, changed = moved, np.mean(moved != labels)
            if changed <= _SETTLED:
                break
        return labels

    @classmethod
    def fit(
        cls, points: Any, labels: np.ndarray, graph: Graph, context: Context
    ) -> tuple[Self, np.ndarray]:
        support, depth = together(
            context, lambda: graph.support(labels), lambda: silhouettes(points, labels)
        )
        confidence = (support * (1 + depth) / (1 + _ROUND)).astype(np.float64).clip(0, 1)
        sizes = np.bincount(labels)
        quotas = np.maximum(sizes * _POOLED // len(labels), _POOLED_PER_CLUSTER)
        groups = sample_groups(labels, quotas, context)
        dimensions = np.array([_dimension(points[group]) for group in groups])
        rows = np.sort(np.concatenate(groups))
        sample = unit_rows(points[rows])
        pools = [near_groups(sample, members) for members in rows_by_label(labels[rows])]
        owners = np.repeat(np.arange(len(pools)), [len(some) for some in pools])
        near = topped_up(sample, [group for some in pools for group in some])
        means = group_means(sample, near)
        spreads = np.sqrt((group_means(np.square(sample), near) - np.square(means)).clip(0))
        usual = group_means(confidence[rows], near)
        return cls(unit_rows(means), owners, usual, dimensions, spreads), confidence

    def discounted(self, factor: float) -> Self:
        return replace(self, confidence=factor * self.confidence)

    def predict(self, points: Any, context: Context) -> tuple[np.ndarray, np.ndarray]:
        result = np.asarray(map_rows(self._vote_in_parts, points, context))
        return result[:, 0].astype(np.int64), result[:, 1]

    def memberships(self, points: np.ndarray) -> np.ndarray:
        if self.spreads is not None:
            return self._simulated.memberships(points)
        rows, (gaussians, weight) = unit_rows(points), self._gaussians
        return weight * gaussians.posterior(positions_of(rows)) + (1 - weight) * self._shares(rows)

    def confirm(
        self, points: Any, labels: np.ndarray, support: np.ndarray, margin: float, context: Context
    ) -> tuple[np.ndarray, np.ndarray]:
        usual = np.bincount(self.labels, self.confidence) / np.bincount(self.labels)
        labels, confidence = labels.copy(), support * usual[labels]
        if (lost := labels < 0).any():
            labels[lost], confidence[lost] = self.predict(points[lost], context)
        return labels, confidence

    def _vote_in_parts(self, rows: np.ndarray) -> np.ndarray:
        parts = np.array_split(unit_rows(rows), len(rows) // _ROWS_PER_PRODUCT + 1)
        return np.vstack([self._vote(part) for part in parts])

    @cached_property
    def _simulated(self) -> Regions:
        """Draw points about the anchors, as means alone would understate how clusters overlap."""
        assert self.spreads is not None
        of = np.repeat(np.arange(len(self.anchors)), FEWEST)
        noise = np.random.default_rng(0).standard_normal(self.anchors[of].shape, np.float32)
        lengths = np.sqrt((1 - np.square(self.spreads).sum(axis=1, keepdims=True)).clip(0))
        points = unit_rows((lengths * self.anchors)[of] + noise * self.spreads[of])
        return Regions(points, self.labels[of], self.confidence[of], self.dimensions)

    @cached_property
    def _gaussians(self) -> tuple[Gaussians, float]:
        """Return them, and how far they count."""
        gaussians = Gaussians.of(positions_of(self.anchors), self.labels)
        step = len(self.labels) // _CHECKED + 1
        rows, labels = self.anchors[::step], self.labels[::step]
        disputed = np.mean(gaussians.posterior(positions_of(rows)).argmax(axis=1) != labels)
        impurity = 1 - self._shares(rows)[np.arange(len(rows)), labels].mean()
        return gaussians, min((_LEEWAY * impurity + 1e-9) / (disputed + 1e-9), 1.0)

    def _shares(self, rows: np.ndarray) -> np.ndarray:
        """Return each cluster's share of each row's voters."""
        parts = np.array_split(rows, len(rows) // _ROWS_PER_PRODUCT + 1)
        said = self.labels[np.vstack([self._voters(part) for part in parts])]
        owners = np.repeat(np.arange(len(rows)), said.shape[1])
        return contingency(owners, said.ravel(), (len(rows), self.n_clusters)) / said.shape[1]

    def _voters(self, rows: np.ndarray) -> np.ndarray:
        count = min(_VOTERS, len(self.anchors)) if self.spreads is None else 1
        return np.argpartition(rows @ self.anchors.T, -count, axis=1)[:, -count:]

    def _vote(self, rows: np.ndarray) -> np.ndarray:
        voters = self._voters(rows)
        weights = 1 / (np.square(self.anchors[voters] - rows[:, None]).sum(axis=2) + 1e-12)
        weights /= weights.sum(axis=1, keepdims=True)
        said = self.labels[voters]
        support = ((said[:, :, None] == said[:, None]) * weights[:, None]).sum(axis=2)
        labels = np.take_along_axis(said, support.argmax(axis=1)[:, None], axis=1)
        confidence = np.sum(weights * (said == labels) * self.confidence[voters], axis=1)
        return np.column_stack([labels, confidence.clip(0, 1)])


def total_scatter(Z: np.ndarray) -> np.ndarray:
    """Return the scatter matrix of centred points, with a ridge that keeps it invertible."""
    total = (Z.T @ Z).astype(np.float64)
    return total + (_RIDGE * np.trace(total) / len(total) + 1e-30) * np.eye(len(total))


def cluster_means(points: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each cluster's mean and size. Points labelled −1 are in none."""
    sizes = np.bincount(labels + 1)[1:]
    sums = (memberships(labels + 1, len(sizes) + 1).T @ points)[1:]
    return sums / sizes.clip(1).astype(np.float32)[:, None], sizes


def silhouettes(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return from −1 to 1 how much nearer each point is to its own mean than to the next."""
    points = _centred(points)
    means = cluster_means(points, labels)[0]
    found, step = np.empty(len(points), np.float32), _VALUES_PER_TASK // len(means) + 1
    for start in range(0, len(points), step):
        rows = points[start : start + step]
        squares = np.einsum("ij,ij->i", rows, rows)[:, None] - 2 * rows @ means.T
        squares += np.square(means).sum(axis=1)
        own = np.arange(len(rows)), labels[start : start + step]
        near = np.sqrt(squares[own].clip(1e-12))
        squares[own] = np.inf
        far = np.sqrt(squares.min(axis=1).clip(1e-12, 4))
        found[start : start + step] = (far - near) / np.maximum(far, near)
    return found


def _likeliest(Z: np.ndarray, labels: np.ndarray, total: np.ndarray, context: Context) -> Any:
    """Label the points by linear discriminant analysis, given their total scatter matrix."""
    means, sizes = cluster_means(Z, labels)
    slopes = np.linalg.solve((total - (means.T * sizes) @ means) / len(Z), means.T)
    offsets = (np.log(sizes) - np.einsum("cd,dc->c", means, slopes) / 2).astype(np.float32)
    slopes, task = slopes.astype(np.float32), _VALUES_PER_TASK // max(Z.shape[1], len(sizes)) + 1
    parts = context.map_slices(lambda s: (Z[s] @ slopes + offsets).argmax(axis=1), len(Z), task)
    return np.concatenate(parts, dtype=np.int32)


def _centred(points: np.ndarray) -> np.ndarray:
    """Centre first, to avoid cancellation in float32."""
    return points - points[:: len(points) // 5_000 + 1].mean(axis=0)


def _dimension(members: np.ndarray) -> int:
    return dimension_of_rows(members - members.mean(axis=0))
