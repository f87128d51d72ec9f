"""Tells clusters from mere shape: any cloud can be cut, and a stretched one cleanly.

As in the gap statistic (Tibshirani, Walther and Hastie), the data is compared with reference
distributions that have its covariance and no clusters: a Gaussian, and a uniform box.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from kronfw._base.context import Context, together
from kronfw._base.rows import sample_rows, unit_rows
from kronfw._fit import sampling
from kronfw._fit.algorithm import Effort, ViewFit, algorithm_1
from kronfw._fit.metric import PCA, Lift, n_axes
from kronfw._fit.mixtures.regions import silhouettes
from kronfw._fit.selection.criteria import normalised_cut, subspace_likelihood
from kronfw._fit.selection.evidence import Evidence
from kronfw._fit.tree import tree_of
from kronfw._framework.contracts import checked_features
from kronfw._framework.parts import Method
from kronfw._framework.registry import registry

NO_STRUCTURE = 0.17  # simulated noise stays under this lead
WEAK_STRUCTURE = 0.3  # the stability is lowered up to here
CLEAR_STRUCTURE = 0.45  # nine real sets in ten pass it
_CELL_SIZE = 8
_SMALL_CUT = 0.02  # keeps two nearly perfect cuts from differing by a large factor
_PER_SILHOUETTE = 3.0  # by this, it varies on noise as the other measures do
_OVERFIT = 5.0  # times the axes over the rows: the likelihood that subspaces gain on noise


def structure(
    X: Any, fit: ViewFit, evidence: Evidence, labels: np.ndarray, method: Method, context: Context
) -> float:
    """Return how far these clusters of the rows of X stand out from noise. 0 is not at all.

    It is the greatest of four leads. Two are a lower normalised cut, and a higher silhouette. Flats
    may intersect, and so show in neither: they are thinner than pieces of a cloud would be, or as
    subspaces more likely than one.
    """
    n = int(labels.max()) + 1
    flats = evidence.flats
    lead = flats.thinness if flats and len(flats.flats) == n else 0.0
    if evidence.two_sided:
        size, axes = evidence.directions.shape
        gain = subspace_likelihood(evidence, labels) - subspace_likelihood(evidence, 0 * labels)
        lead = max(lead, gain - _OVERFIT * axes / size)
    if lead >= CLEAR_STRUCTURE:
        return lead
    return max(lead, _lead_on_references(X, fit, n, method, context))


def _lead_on_references(X: Any, fit: ViewFit, n: int, method: Method, context: Context) -> float:
    view = fit.view
    size = sampling.NULL_MODEL.size_to_solve(n, context)
    rows = np.sort(sample_rows(fit.graph.own_rows, size, context))
    data = checked_features(fit.projection.features, X[rows], context)
    pca = PCA.of(data, n_axes(n if view.metric else len(data)), context.seed)
    # No metric is learned, as it would flatter the points that it was learned on.
    lift = Lift.of(pca, view.metric) if view.metric else unit_rows
    if method.regularizer.sees_data:  # a reference's points are no rows of the user's
        ridge = registry().create("regularizer", "frobenius")
        method = replace(method, regularizer=ridge, gains=ridge.closed_form)
    context = replace(context, row_ids=None, n_clusters=None)

    def quality(cloud: np.ndarray) -> np.ndarray:
        points = lift(cloud.astype(np.float32))
        graph = algorithm_1(view, fit.projection, points, n, method, context, Effort.GRAPH).graph
        tree = tree_of(graph, _CELL_SIZE, context)
        labels = tree.labels(min(n, tree.n_cells))
        cleanness = -np.log(normalised_cut(graph, labels) + _SMALL_CUT)
        return np.array([cleanness, _PER_SILHOUETTE * silhouettes(points, labels).mean()])

    def quality_of_noise(draws: np.ndarray) -> np.ndarray:
        return quality(draws * np.sqrt(pca.variances) @ pca.axes.T + pca.mean)

    rng = context.rng(1)
    shape = (len(data), len(pca.variances))
    own, gaussian = together(
        context, lambda: quality(data), lambda: quality_of_noise(rng.normal(size=shape))
    )
    lead = float(np.max(own - gaussian))
    if lead > 2 * CLEAR_STRUCTURE:
        return lead
    uniform = quality_of_noise(rng.uniform(-(3**0.5), 3**0.5, shape))
    return min(lead, float(np.max(own - uniform)))
