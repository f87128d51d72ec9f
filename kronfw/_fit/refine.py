"""Fits a subspace to each cluster, and moves points to the subspace that fits them best."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, principal_axes, unit_rows
from kronfw._fit import subspaces as model
from kronfw._fit.graph import Graph
from kronfw._fit.partition.cut import leakage, links_between
from kronfw._fit.partition.kmeans import renumbered

AUTO_MARGIN = 0.05  # per dimension: by this much log likelihood, a subspace overrules the graph
_LEAST_GAIN = 2e-4  # per point and dimension
_POINTS_PER_AXIS = 5  # in a cluster; with fewer, a likelihood rewards any partition of noise
_LEAST_AXES, _MOST_AXES = 4, 50  # fewer cannot hold crossing subspaces; more are slow
_MAX_STEPS, _MOST_SCORES = 100, 5 * 10**7  # the second binds only with a hundred clusters or more
_TORN = 3.0, 0.02  # a refinement that multiplies the cut by this, and adds this, ignores the graph


class Refined(NamedTuple):
    labels: np.ndarray
    confidence: np.ndarray
    subspaces: model.Subspaces
    margin: float


@dataclass(frozen=True)
class Mixture:
    """A fit to a sample. Each point is left out of its own cluster's distance and score."""

    labels: np.ndarray
    scatters: np.ndarray
    whiteners: np.ndarray
    offsets: np.ndarray
    distances: np.ndarray
    scores: np.ndarray

    def own(self, per_cluster: np.ndarray) -> np.ndarray:
        return per_cluster[self.labels, np.arange(len(self.labels))]

    @property
    def likelihood(self) -> float:
        """The mean log likelihood, per dimension."""
        return float(self.own(self.scores).mean()) / self.scatters.shape[1]


class SubspaceFit:
    """How well a mixture of subspaces, one for each cluster of some labels, explains the points."""

    def __init__(self, points: np.ndarray, context: Context) -> None:
        count = len(points) // (context.n_clusters or 1) // _POINTS_PER_AXIS
        axes = principal_axes(points.T @ points)[1][:, : np.clip(count, _LEAST_AXES, _MOST_AXES)]
        self._points, self._context = unit_rows(points @ axes), context

    def __call__(self, labels: np.ndarray, margin: float = np.inf) -> float:
        """Return the log likelihood per point and axis, after moves that gain ``margin``."""
        labels, d = renumbered(labels.clip(0)), self._points.shape[1]
        mixture = fit_mixture(self._points, labels, np.bincount(labels), margin * d, self._context)
        return float(logsumexp(mixture.scores, axis=0).mean()) / d


def refine(
    points: Any, labels: np.ndarray, graph: Graph, wanted: bool | None, context: Context
) -> Refined:
    """Label the points that have −1. Refine the rest if ``wanted``, or for None where it helps."""
    if wanted is not None:
        return _refine(points, labels, 0.0 if wanted else np.inf, context)
    refined = _refine(points, labels, AUTO_MARGIN, context)
    if np.mean(refined.labels != labels) > _TORN[1]:
        before, after = (
            leakage(links_between(graph.W, graph.in_node_order(candidate).astype(np.int32)))
            for candidate in (labels, refined.labels)
        )
        if after > _TORN[0] * before + _TORN[1]:
            return _refine(points, labels, np.inf, context)
    return refined


def _refine(points: Any, labels: np.ndarray, margin: float, context: Context) -> Refined:
    rows, sample, axes = model.model_sample(points, labels, context)
    margin *= axes.shape[1]
    mixture = fit_mixture(sample, labels[rows], np.bincount(labels + 1)[1:], margin, context)
    own = mixture.own(mixture.distances)
    typical = np.array([np.median(own[mixture.labels == c]) for c in range(len(mixture.offsets))])
    dimensions = np.array(context.map(model.dimension_of, mixture.scatters))
    subspaces = model.Subspaces(axes, mixture.whiteners, mixture.offsets, typical, dimensions)

    result = np.empty((len(labels), 2))
    if len(rows) < len(labels):
        judge = partial(subspaces.judge, margin=margin)
        result = np.asarray(map_rows(judge, points, context, labels))
    result[rows, 0] = mixture.labels
    result[rows, 1] = model.confidences(mixture.scores, mixture.distances, typical, mixture.labels)
    return Refined(result[:, 0].astype(np.int64), result[:, 1], subspaces, margin)


def fit_mixture(
    sample: np.ndarray, labels: np.ndarray, sizes: np.ndarray, margin: float, context: Context
) -> Mixture:
    """Alternate between Tyler's covariances and the labels, until the likelihood settles.

    ``sizes`` are the clusters' sizes in all the data, of which ``sample`` holds a part of each.
    """
    stands_for = (sizes / np.bincount(labels))[labels]
    mixture = _fit(sample, labels, np.ones(len(sample), np.float32), stands_for, context)
    for _ in range(np.clip(_MOST_SCORES // mixture.scores.size, 1, _MAX_STEPS)):
        labels = model.choose(mixture.scores, mixture.labels, margin)
        emptied = np.bincount(labels, minlength=len(sizes)) == 0
        while emptied.any():  # a cluster that all would leave keeps its points
            labels = np.where(emptied[mixture.labels], mixture.labels, labels)
            emptied = np.bincount(labels, minlength=len(sizes)) == 0
        # Tyler's weights keep strays from tilting a subspace.
        weights = 1 / mixture.distances[labels, np.arange(len(labels))]
        previous, mixture = mixture, _fit(sample, labels, weights, stands_for, context)
        if mixture.likelihood < previous.likelihood + _LEAST_GAIN:
            break
    return mixture


def _fit(
    sample: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    stands_for: np.ndarray,
    context: Context,
) -> Mixture:
    n, d = labels.max() + 1, sample.shape[1]
    shares = (weights / np.bincount(labels, weights)[labels]).astype(np.float32)
    scatters, whiteners = np.empty((n, d, d)), np.empty((n, d, d), np.float32)
    offsets = np.log(np.bincount(labels, stands_for) / stands_for.sum()).astype(np.float32)
    distances = np.empty((n, len(sample)), np.float32)

    def fit_clusters(clusters: slice) -> None:
        for c in range(n)[clusters]:
            members = labels == c
            weighted = sample[members] * np.sqrt(shares[members, None])
            scatters[c] = weighted.T @ weighted
            whiteners[c], half_log_det = model.whiten(scatters[c])
            offsets[c] -= half_log_det
        distances[clusters] = model.distances_from(whiteners[clusters], sample)

    context.map_slices(fit_clusters, n, 10**8 // (len(sample) * max(d * d, 100)) + 1)

    # Sherman and Morrison's formula takes each point back out of its own cluster's covariance.
    own = labels, np.arange(len(labels))
    kept = np.maximum(1 - shares * distances[own], model.FLOOR)
    distances[own] /= kept
    scores = model.log_likelihoods(offsets, distances, d)
    scores[own] -= np.log(kept) / 2
    return Mixture(labels, scatters, whiteners, offsets, distances, scores)
