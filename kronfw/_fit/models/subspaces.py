"""Clusters as subspaces."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, principal_axes, rows_by_label, unit_rows
from kronfw._fit.graph import Graph
from kronfw._fit.models.base import ClusterModel, dimension_of
from kronfw._fit.models.mixture import Claims, fit_mixture
from kronfw._fit.models.rivals import Screen
from kronfw._fit.pooling import FEWEST, topped_up

_LEAST_AXES, _MAX_AXES = 30, 100  # a point's cost grows with the square of this
_QUOTA, _QUOTA_PER_AXIS = 1_000, 20  # of each cluster: enough for a covariance
_SAMPLE_OF_MANY = 30_000  # in all, since each row meets each cluster


@dataclass(frozen=True)
class Subspaces(ClusterModel):
    """One angular Gaussian for each cluster.

    Attributes
    ----------
    axes : ndarray of shape (n_features, d)
        The directions, shared by all clusters, in which the model lives.
    whiteners : ndarray of shape (n_clusters, d, d)
        ``‖x @ whiteners[c]‖²`` is the distance of x from cluster c.
    offsets : ndarray of shape (n_clusters,)
        The log prior, less half the log determinant of the covariance.
    typical : ndarray of shape (n_clusters,)
        The median distance of a cluster's own points.
    dimensions : ndarray of shape (n_clusters,)
    trust : float
        What every confidence is multiplied by.
    """

    axes: np.ndarray
    whiteners: np.ndarray
    offsets: np.ndarray
    typical: np.ndarray
    dimensions: np.ndarray
    trust: float = 1.0

    shape = "a subspace to each cluster"
    margin = 0.05

    @classmethod
    def refine(cls, points: Any, labels: np.ndarray, margin: float, context: Context) -> np.ndarray:
        # A cluster cannot tell more axes apart than it has points.
        axes = int(np.clip(len(labels) // (labels.max() + 1), _LEAST_AXES, _MAX_AXES))
        return cls._fit(points, labels, margin, axes, context)[1]

    @classmethod
    def fit(
        cls, points: Any, labels: np.ndarray, graph: Graph, context: Context
    ) -> tuple[Self, np.ndarray]:
        model, _, confidence, scatters = cls._fit(points, labels, np.inf, _MAX_AXES, context)
        model = replace(model, dimensions=np.array(context.map(dimension_of, scatters)))
        return model._pooled(points, labels, context), confidence

    def _pooled(self, points: Any, labels: np.ndarray, context: Context) -> Self:
        """Fit the smallest clusters again with their neighbours, so that they show no row."""
        sizes = np.bincount(labels + 1)[1:]
        if not len(small := np.flatnonzero(sizes < FEWEST)):
            return self
        members = rows_by_label(labels)
        groups = topped_up(points, [members[cluster] for cluster in small])
        sample = unit_rows(points[np.concatenate(groups)] @ self.axes)
        owners = np.repeat(np.arange(len(groups)), len(groups[0]))
        pooled = fit_mixture(sample, owners, sizes[small], np.inf, context)
        whiteners, offsets = self.whiteners.copy(), self.offsets.copy()
        whiteners[small] = pooled.whiteners
        offsets[small] = pooled.offsets + np.log(sizes[small].sum() / sizes.sum())
        return replace(self, whiteners=whiteners, offsets=offsets)

    def discounted(self, factor: float) -> Self:
        return replace(self, trust=self.trust * factor)

    def predict(self, points: Any, context: Context) -> tuple[np.ndarray, np.ndarray]:
        result = np.asarray(map_rows(self._assign, points, context))
        return result[:, 0].astype(np.int64), result[:, 1]

    def memberships(self, points: np.ndarray) -> np.ndarray:
        claims = Claims.of(self.whiteners, self.offsets, unit_rows(points @ self.axes))
        return softmax(claims.scores.T, axis=1)

    def confirm(
        self, points: Any, labels: np.ndarray, support: Any, margin: float, context: Context
    ) -> tuple[np.ndarray, np.ndarray]:
        screen = Screen.of(self.whiteners, self.offsets)
        return self._confirm(points, labels, margin, screen, context)

    def _confirm(
        self,
        points: Any,
        labels: np.ndarray,
        margin: float,
        screen: Screen | None,
        context: Context,
    ) -> tuple[np.ndarray, np.ndarray]:
        assign = partial(self._assign, margin=margin, screen=screen)
        result = map_rows(assign, points, context, labels)
        return result[:, 0].astype(np.int64), result[:, 1]

    @classmethod
    def _fit(
        cls, points: Any, labels: np.ndarray, margin: float, most_axes: int, context: Context
    ) -> tuple[Self, np.ndarray, np.ndarray, np.ndarray]:
        """Return the model, the new labels, their confidence, and the scatter matrices."""
        rows, sample, axes = model_sample(points, labels, context, most_axes)
        mixture = fit_mixture(sample, labels[rows], np.bincount(labels + 1)[1:], margin, context)
        own = mixture.own(mixture.claims.distances)
        typical = np.array([np.median(own[rows]) for rows in rows_by_label(mixture.labels)])
        model = cls(axes, mixture.whiteners, mixture.offsets, typical, np.zeros(len(typical), int))
        labels, confidence = labels.copy(), np.empty(len(labels))
        if len(rows) < len(labels):
            labels, confidence = model._confirm(points, labels, margin, mixture.screen, context)
        labels[rows] = mixture.labels
        confidence[rows] = model._confidence(mixture.claims, mixture.labels)
        return model, labels, confidence, mixture.scatters

    def _assign(
        self,
        rows: np.ndarray,
        labels: Any = None,
        margin: float = 0.0,
        screen: Screen | None = None,
    ) -> np.ndarray:
        """Return a label and a confidence for each row."""
        points = unit_rows(rows @ self.axes)
        rivals = screen and screen.rivals(points, labels)
        claims = Claims.of(self.whiteners, self.offsets, points, rivals)
        labels = claims.choose(labels, margin * points.shape[1])
        return np.column_stack([labels, self._confidence(claims, labels)])

    def _confidence(self, claims: Claims, labels: np.ndarray) -> np.ndarray:
        """Return the label's posterior, scaled down for points further out than is typical."""
        own = claims.places(labels)
        odds = np.exp(np.maximum(claims.scores - claims.scores.max(axis=0), -60))
        nearness = np.minimum(self.typical[labels] / claims.distances[own], 1)
        return float(self.trust) * odds[own] / odds.sum(axis=0) * nearness


def model_sample(
    points: Any, labels: np.ndarray, context: Context, most_axes: int = _MAX_AXES
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw enough rows of each cluster. Return their numbers, their unit rows, and the axes."""
    width = points.shape[1]
    sizes = np.bincount(labels + 1)[1:]
    quota = min(_QUOTA, _SAMPLE_OF_MANY // len(sizes))
    quota = max(quota, _QUOTA_PER_AXIS * min(width, most_axes))
    drawn = context.rng().random(len(labels), np.float32) < np.r_[quota / sizes.clip(1), 0][labels]
    # Classes that were drawn from the same seed follow these numbers, and one can miss the draw.
    counts = np.bincount(labels[drawn], minlength=len(sizes))
    for cluster in np.flatnonzero(2 * counts < np.minimum(sizes, quota)):
        drawn[np.flatnonzero(labels == cluster)[:quota]] = True
    rows = np.flatnonzero(drawn)
    sample = unit_rows(np.asarray(points[rows]))
    if width <= most_axes:
        return rows, sample, np.eye(width, dtype=np.float32)
    axes = leading_axes(sample[:: len(sample) // 5_000 + 1], most_axes)
    return rows, unit_rows(sample @ axes), axes


def leading_axes(points: np.ndarray, count: int) -> np.ndarray:
    """Return the uncentred principal axes, as columns."""
    return np.ascontiguousarray(principal_axes(points)[1][:, :count], np.float32)
