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

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, sample_numbers, unit_rows
from kronfw._fit.duplicates import distinct_rows
from kronfw._fit.hyperparameters import is_two_sided
from kronfw._fit.metric import FEW_AXES
from kronfw._fit.pooling import FEWEST, group_means, near_groups
from kronfw._fit.ppca.union import Union
from kronfw._fit.preprocessing import fit_variants
from kronfw._fit.views import views_to_try
from kronfw._framework.contracts import checked_features
from kronfw._framework.features import Features
from kronfw._framework.parts import Method

_ANCHORS, _NEIGHBOURS = 5_000, 10  # every row is compared with every anchor
_CLOSEST = 2  # a class of three has so many
_SPREADS = 4.5  # above the median, in robust standard deviations of the logarithm
_LEAST_RATIOS = 1.25, 1.05, 1.25  # to each measure's median, since wide data has tiny spreads
_RESOLVED = 1e-3  # of a typical length: float32 products cannot tell shorter distances apart
_ROUNDING = 1.001  # keeps the farthest inlier inside
_ROWS_PER_PRODUCT = 256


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
        return unlimited._calibrated(anchors, context)[0]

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
        centre = 0 if self.by_angle else self.anchors.mean(axis=0)
        anchors, rows = self.anchors - centre, unit_rows(rows) if self.by_angle else rows - centre
        lengths, found = np.einsum("ij,ij->i", anchors, anchors), []
        for part in np.array_split(rows, len(rows) // _ROWS_PER_PRODUCT + 1):
            products = part @ anchors.T
            products = abs(products) if self.by_angle else products
            squares = np.square(part).sum(axis=1)[:, None] - 2 * products + lengths
            # The nearest of all is passed over, as it may be the point itself.
            count = int(self.neighbours)
            nearest = np.argpartition(squares, (0, count), axis=1)[:, 1 : count + 1]
            squares = np.take_along_axis(squares, nearest, axis=1)
            distances = np.sqrt(squares.clip(_RESOLVED**2 * lengths.mean()))
            reach, closest = distances.mean(axis=1), np.sort(distances)[:, :_CLOSEST].mean(axis=1)
            factor = reach / self.reaches[nearest].mean(axis=1)
            found.append(np.column_stack([reach, factor, closest]))
        return np.vstack(found)


@dataclass(frozen=True)
class OutlierDetector:
    """The limits, and the features that they apply to.

    Where the clusters proved to be ``flats``, those have the last word.
    """

    features: Features
    limits: OutlierLimits
    flats: Union | None = None

    @classmethod
    def of(cls, X: Any, method: Method, context: Context) -> OutlierDetector:
        # Points on both sides of the origin are compared as lines, and others as positions.
        views, n = views_to_try(method, context), X.shape[0]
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
        found = checked_features(self.features, X, context, then=self.limits.excludes)
        if self.flats is not None:
            found = map_rows(self.flats.excludes, X, context, np.asarray(found))
        return np.asarray(found)
