"""Counts subspaces.

The points are split into too many groups, which are then taken away one by one. A count scores the
cost of going below it, over the cost of coming down to it. Costs are read from the graph's cut, and
for narrow data, where subspaces intersect and the cut says little, also from their likelihood.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._fit.graph import Graph
from kronfw._fit.partition.cut import leakage, merge_groups, move_nodes
from kronfw._fit.partition.kmeans import kmeans, renumbered
from kronfw._fit.refine import fit_mixture
from kronfw._fit.subspaces import model_sample

POINTS_PER_GROUP = 10  # fewer do not show a subspace
_NARROW = 32  # features; subspaces cross only in few dimensions, and then the cut is no guide
_BALANCE = 0.02  # slight, so that small subspaces are counted
_SMALL_CUT, _SMALL_GAIN = 0.01, 0.03  # costs below these are noise, and make no large ratios


def subspace_scores(graph: Graph, points: Any, context: Context) -> dict[int, float]:
    """Return a score for each count from 2 up. Near 1, there is no evidence for that count."""
    most = min(max(len(points) // POINTS_PER_GROUP, 4), len(graph.spectrum.values))
    if most < 3:
        return {max(most, 1): 1.0}
    groups = kmeans(graph.spectrum, most, context)
    scores = 1 / _ratios(_cut_costs(move_nodes(graph.W, groups, 0.0)), _SMALL_CUT)
    if points.shape[1] <= _NARROW:
        gains = _likelihood_gains(points, groups[graph.nodes], context)
        scores = np.maximum(scores, _ratios(gains, _SMALL_GAIN))
    return {count: round(float(score), 3) for count, score in enumerate(scores, 2)} or {1: 1.0}


def _ratios(values: np.ndarray, floor: float) -> np.ndarray:
    values = values.clip(0) + floor
    return values[:-1] / values[1:]


def _cut_costs(links: np.ndarray) -> np.ndarray:
    """Return what the second, third, … cluster adds to the normalised cut."""
    cuts = []
    for count in range(1, len(links) + 1):
        members = np.eye(count)[merge_groups(links, count, _BALANCE)]
        cuts.append(count * leakage(members.T @ links @ members))
    return np.diff(cuts)


def _likelihood_gains(points: Any, groups: np.ndarray, context: Context) -> np.ndarray:
    """Return what the second, third, … subspace adds to the likelihood, for its share of points."""
    rows, sample, _ = model_sample(points, groups, context)
    labels, likelihoods = groups[rows], []
    while True:
        mixture = fit_mixture(sample, labels, np.bincount(labels), 0.0, context)
        likelihoods.append(mixture.likelihood)
        if len(mixture.offsets) == 1:
            return np.diff(likelihoods[::-1]) * np.arange(2, len(likelihoods) + 1)
        others = mixture.scores.copy()
        others[mixture.labels, np.arange(len(labels))] = -np.inf
        losses = np.bincount(mixture.labels, mixture.own(mixture.scores) - others.max(axis=0))
        leaving = mixture.labels == np.argmin(losses)
        labels = renumbered(np.where(leaving, others.argmax(axis=0), mixture.labels))
