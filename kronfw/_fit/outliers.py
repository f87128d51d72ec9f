"""Finds the points that belong to no cluster, before the fit, so that they cannot bend it.

A point's reach is its mean distance to its nearest anchors, which are a sample of the points. An
outlier's is far greater than is usual, or than its neighbours' own: the local outlier factor of
Breunig, Kriegel, Ng and Sander. Among classes of a few points each, only the very nearest tell a
member from a stranger, so their distance has a limit too. No lift is used, as its few axes would
hide an outlier.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kronfw._base.context import Context
from kronfw._base.neighbours import nearest_neighbours, strongest_products
from kronfw._base.rows import map_rows, sample_numbers, unit_rows
from kronfw._fit.duplicates import distinct_rows
from kronfw._fit.hyperparameters import is_two_sided
from kronfw._fit.metric import FEW_AXES
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.pooling import FEWEST, group_means, near_groups
from kronfw._fit.preprocessing import fit_variants
from kronfw._fit.views import views_to_try
from kronfw._framework.contracts import checked_features
from kronfw._framework.parts import Method
from kronfw._framework.parts.features import Features

_ANCHORS = 5_000  # every row is compared with every anchor
_NEIGHBOURS = 10  # whose mean distance is a row's reach
_CLOSEST = 2  # a class of three has so many
_SPREADS = 4.5  # above the median, in robust standard deviations of the logarithm
_LEAST_RATIOS = 1.25, 1.05, 1.25  # to each measure's median, since wide data has tiny spreads
_RESOLVED = 1e-3  # of a typical length: float32 products cannot tell shorter distances apart
_APART = 3.0  # times its reach: how far a loose cluster lies from the rest
_ROUNDING = 1.001  # keeps the farthest inlier inside


@dataclass(frozen=True)
class OutlierLimits:
    """``limits`` are on the `measures`, or the first two. With ``by_angle``, a point is a line."""

    anchors: np.ndarray
    reaches: np.ndarray
    by_angle: bool
    limits: np.ndarray
    neighbours: int = _NEIGHBOURS

    @classmethod
    def of(cls, points: np.ndarray, by_angle: bool, context: Context) -> OutlierLimits:
        points = unit_rows(points) if by_angle else points
        anchors = points[distinct_rows(points, context)[0]]
        unlimited = cls(anchors, np.ones(len(anchors), np.float32), by_angle, np.full(3, np.inf))
        if len(anchors) <= 2 * _NEIGHBOURS:
            return unlimited
        limits, measures = unlimited._calibrated(anchors, context)
        return limits._with_loose_clusters(measures, context)

    def _with_loose_clusters(self, measures: np.ndarray, context: Context) -> OutlierLimits:
        """Widen the limits for far anchors whose neighbours are all among themselves.

        Scattered outliers have neighbours in the clusters too, or are as far from each other.
        """
        is_far = np.any(measures > self.limits, axis=1)
        n = len(measures)
        if is_far.sum() <= _NEIGHBOURS:
            return self
        nearest = map_rows(lambda rows: self._nearest(rows)[0], self.anchors, context)
        starts = np.arange(n + 1) * nearest.shape[1]
        links = sparse.csr_array((np.ones(nearest.size), nearest.ravel(), starts), (n, n))
        groups = connected_components(links, directed=False)[1]
        is_loose = (np.bincount(groups, is_far) > np.bincount(groups) / 2)[groups]
        if not is_loose.any() or np.sum(~is_loose) <= _NEIGHBOURS:
            return self
        rest = replace(self, anchors=self.anchors[~is_loose])
        gaps = rest._nearest(self.anchors[is_loose])[1].min(axis=1)
        is_loose[is_loose] = gaps > _APART * measures[is_loose, 0]
        is_loose &= measures[:, 1] <= self.limits[1]
        widest = _ROUNDING * measures[is_loose].max(axis=0, initial=0)
        return replace(self, limits=np.maximum(self.limits, widest))

    def pooled(self, context: Context) -> OutlierLimits:
        """Return limits for new rows, whose anchors are means of the inliers among these."""
        if np.isinf(self.limits).all():
            return replace(self, anchors=self.anchors[:0], reaches=self.reaches[:0])
        inliers = self.anchors[~self.excludes(self.anchors)]
        if self.by_angle:  # opposite points are one line, and must not cancel
            largest = np.take_along_axis(inliers, abs(inliers).argmax(axis=1)[:, None], axis=1)
            inliers = inliers * np.sign(largest)
        means = group_means(inliers, near_groups(inliers, np.arange(len(inliers))))
        means = unit_rows(means) if self.by_angle else means
        neighbours = min(_NEIGHBOURS // FEWEST, len(means) - 1)
        pooled = replace(self, anchors=means, reaches=np.ones(len(means)), neighbours=neighbours)
        pooled, measures = pooled._calibrated(inliers, context)
        return replace(pooled, limits=np.maximum(pooled.limits, _ROUNDING * measures.max(axis=0)))

    def _calibrated(self, points: np.ndarray, context: Context) -> tuple[OutlierLimits, np.ndarray]:
        """Set the reaches, and the limits by what is usual. Also return the points' measures."""
        unlimited = replace(self, reaches=map_rows(self.measures, self.anchors, context)[:, 0])
        measures = map_rows(unlimited.measures, points, context)
        logs = np.log(measures)
        usual = np.median(logs, axis=0)
        spreads = 1.48 * np.median(abs(logs - usual), axis=0)
        room = np.maximum(_SPREADS * spreads, np.log(_LEAST_RATIOS))
        return replace(unlimited, limits=np.exp(usual + room)), measures

    def excludes(self, rows: np.ndarray) -> np.ndarray:
        if np.isinf(self.limits).all():
            return np.zeros(len(rows), bool)
        return np.any(self.measures(rows)[:, : len(self.limits)] > self.limits, axis=1)

    def measures(self, rows: np.ndarray) -> np.ndarray:
        """Return shape (n_rows, 3): the reach, the factor, and the distance to the very nearest."""
        nearest, distances = self._nearest(rows)
        reach = distances.mean(axis=1)
        closest = distances[:, :_CLOSEST].mean(axis=1)
        return np.column_stack([reach, reach / self.reaches[nearest].mean(axis=1), closest])

    def _nearest(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the nearest anchors and their distances, but for one that may be the row."""
        count = int(self.neighbours) + 1
        if self.by_angle:
            lines = unit_rows(rows)
            nearest, cosines = strongest_products(lines, self.anchors, count, weights=(1, 1))
            squares = 2 - 2 * cosines
            least = _RESOLVED**2
        else:  # tight clusters may lie far apart, which takes double precision
            centre = self.anchors.mean(axis=0, dtype=np.float64)
            anchors = self.anchors - centre
            nearest, squares = nearest_neighbours(rows - centre, anchors, count)
            least = _RESOLVED**4 * np.einsum("ij,ij->", anchors, anchors) / len(anchors)
        return nearest[:, 1:], np.sqrt(squares[:, 1:].clip(least))


@dataclass(frozen=True)
class OutlierDetector:
    """The limits, and the features that they apply to.

    Where the clusters proved to be ``flats``, those have the last word.
    """

    features: Features
    limits: OutlierLimits
    flats: Flats | None = None

    @classmethod
    def of(cls, X: Any, method: Method, context: Context) -> OutlierDetector:
        # Points on both sides of the origin are compared as lines, and others as positions.
        views = views_to_try(method, context)
        n = X.shape[0]
        names = [view.variant for view in views]
        variants = fit_variants(copy.deepcopy(method.features), names, X, context)
        sample = X[sample_numbers(n, min(n, _ANCHORS), context)]
        for view in sorted(views, key=lambda view: view.metric is not None):
            points = checked_features(variants[view.variant], sample, context)
            lines = points.shape[1] > FEW_AXES and is_two_sided(points, context)
            if view is views[0] or (lines and not view.metric):
                break
        return cls(variants[view.variant], OutlierLimits.of(points, view.metric is None, context))

    def pooled(self, context: Context) -> OutlierDetector:
        return replace(self, limits=self.limits.pooled(context))

    def excludes(self, X: Any, context: Context) -> np.ndarray:
        """X may be damaged only if there are flats."""
        if self.flats is not None:
            return np.asarray(map_rows(self.flats.excludes, X, context))
        return np.asarray(checked_features(self.features, X, context, then=self.limits.excludes))
