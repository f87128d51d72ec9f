"""Flats among a view's points, where only a point's direction counts."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from kronfw._base.axes import principal_axes
from kronfw._base.context import Context
from kronfw._base.rows import contingency, map_rows, sample_groups, unit_rows
from kronfw._fit.graph import Graph
from kronfw._fit.mixtures.columns import Columns
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.flats_fit import FlatsFit
from kronfw._fit.mixtures.spectra import NARROW
from kronfw._fit.pooling import topped_up

_LEAST_AXES = 30
_QUOTA = 1_000  # rows of each cluster
_QUOTA_PER_AXIS = 20  # enough for a covariance
_SAMPLE_OF_MANY = 30_000  # in all, since each row meets each cluster
_THICKNESS = 1e-5  # a variance, which keeps exact subspaces from being too sure
_STEPS = 30  # of EM, at most
_LEAST_GAIN = 5e-4  # in nats, for each row and axis
_MOST_WORK = 2 * 10**8  # in all the steps: clusters × axes³, as each is decomposed


def refined_labels(points: Any, labels: np.ndarray, margin: float, context: Context) -> np.ndarray:
    """Move the points that gain ``margin``, and label those with −1. No cluster is emptied."""
    found = moved_labels(points, labels, margin, context)
    had_points = np.bincount(labels + 1)[1:] > 0
    while True:
        emptied = np.flatnonzero(had_points & (np.bincount(found, minlength=len(had_points)) == 0))
        if not len(emptied):
            return found
        found = np.where(np.isin(labels, emptied), labels, found)


def moved_labels(points: Any, labels: np.ndarray, margin: float, context: Context) -> np.ndarray:
    """As `refined_labels`, but a cluster may lose all its points."""
    n = int(labels.max()) + 1
    # A cluster cannot tell more axes apart than it has points.
    axes = int(np.clip(len(labels) // n, _LEAST_AXES, NARROW))
    fit, flats = _started(points, cluster_samples(points, labels, axes, context), axes, context)
    if margin == np.inf:
        found = labels.astype(np.int32)
        lost = np.flatnonzero(labels < 0)
        if len(lost):
            found[lost] = map_rows(flats.likeliest, points, context)[lost]
        return found
    width = len(flats.units)
    steps = int(np.clip(_MOST_WORK // (n * width**3), 1, _STEPS))
    fit = replace(fit, margin=margin, is_searching=True)
    flats, claims = fit.settled(flats, fit.claims_of(flats), steps, _LEAST_GAIN * width)
    origins = np.arange(n)
    if len(flats) < n:  # EM renumbers the clusters that are left
        assert fit.labels is not None
        overlaps = contingency(claims.labels, fit.labels, (len(flats), n))
        origins = linear_sum_assignment(overlaps, maximize=True)[1]
    places = np.full(n + 1, -1)
    places[origins] = np.arange(len(origins))
    found = _confirmed(flats, points, places[labels], margin, context)[:, 0].astype(np.int32)
    return origins[found].astype(np.int32)


def fit_model(points: Any, labels: np.ndarray, graph: Graph, context: Context) -> tuple[Flats, Any]:
    """Return the model of these clusters, and each point's confidence."""
    groups = topped_up(points, cluster_samples(points, labels, NARROW, context))
    flats = replace(_started(points, groups, NARROW, context)[1], sizes=np.bincount(labels) * 1.0)
    return flats, _confirmed(flats, points, labels, np.inf, context)[:, 1]


def cluster_samples(
    points: Any, labels: np.ndarray, axes: int, context: Context
) -> list[np.ndarray]:
    quota = min(_QUOTA, _SAMPLE_OF_MANY // (int(labels.max()) + 1))
    return sample_groups(labels, max(quota, _QUOTA_PER_AXIS * min(points.shape[1], axes)), context)


def frame_of(sample: np.ndarray, most_axes: int) -> np.ndarray:
    """Return the leading uncentred axes of the directions, as columns."""
    if sample.shape[1] <= most_axes:
        return np.eye(sample.shape[1], dtype=np.float32)
    axes = principal_axes(unit_rows(sample[:: len(sample) // 5_000 + 1]))[1]
    return np.ascontiguousarray(axes[:, :most_axes], np.float32)


def _started(
    points: Any, groups: list[np.ndarray], axes: int, context: Context
) -> tuple[FlatsFit, Flats]:
    sample = points[np.concatenate(groups)]
    frame = frame_of(sample, axes)
    width = frame.shape[1]
    columns = replace(Columns.alike(width, width**-0.5), rounding=np.full(width, _THICKNESS))
    blank = replace(Flats.unfitted(columns, False), frame=frame, background=1e-300)
    labels = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    fit = FlatsFit(blank.coordinates(sample), context, learns_units=False, labels=labels)
    return fit, fit.started(blank, labels)


def _confirmed(flats: Flats, points: Any, labels: Any, margin: float, context: Context) -> Any:
    return map_rows(partial(flats.confirm, support=None, margin=margin), points, context, labels)
