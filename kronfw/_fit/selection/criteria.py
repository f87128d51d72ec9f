"""Internal validity indices: measures of a partition that need no true labels. Higher is better.

Each has a blind spot. A neighbour graph cannot see subspaces that intersect, and a likelihood
cannot see a curved class. So the score is their weighted sum, with the weights in weights.json.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import combinations

import numpy as np
from scipy.special import gammaln

from kronfw._base.rows import renumbered, rows_by_label
from kronfw._fit.graph import Graph
from kronfw._fit.mixtures.gaussians import cluster_means
from kronfw._fit.selection.evidence import Evidence

# The weight of the whole data's covariance in a cluster's. Few axes need little help from it.
_PRIOR_POINTS = 3.0, 0.01
_HALVING_STEPS = 3
_SMALL_CUT = 0.003  # keeps two nearly perfect cuts from differing by a large factor


def modularity(evidence: Evidence, labels: np.ndarray) -> float:
    """The share of the near graph's weight inside clusters, less the share that chance gives."""
    return evidence.near.modularity(labels)


def flat_modularity(evidence: Evidence, labels: np.ndarray) -> float:
    """The modularity on the graph of flat subspaces, over its greatest value for these sizes."""
    if evidence.has_few_axes:  # there, any cloud is cut cleanly by direction
        return 0.0
    inside, volumes = evidence.flat.cluster_weights(labels)
    return float((inside.sum() - volumes @ volumes) / (1 - volumes @ volumes + 1e-9))


def two_sided_modularity(evidence: Evidence, labels: np.ndarray) -> float:
    """The same, but 0 on one side of the origin: there it would only flatter that graph's cut."""
    return flat_modularity(evidence, labels) if evidence.two_sided else 0.0


def log_modularity(evidence: Evidence, labels: np.ndarray) -> float:
    """−log of what the modularity lacks of 1. Among good partitions, only ratios of that tell."""
    return -float(np.log1p(-evidence.near.modularity(labels)))


def log_flat_modularity(evidence: Evidence, labels: np.ndarray) -> float:
    """As `log_modularity`, on the graph of flat subspaces."""
    return -float(np.log1p(-evidence.flat.modularity(labels)))


def pixel_modularity(evidence: Evidence, labels: np.ndarray) -> float:
    """The modularity on the graph of the pixels. In harsh light, gradients show only the light."""
    return evidence.pixels.modularity(labels) if evidence.pixels else 0.0


def clean_cut(evidence: Evidence, labels: np.ndarray) -> float:
    """−log of the normalised cut. In few dimensions every cut is small, so only ratios tell."""
    if not evidence.has_few_axes:
        return 0.0
    return -float(np.log(normalised_cut(evidence.near, labels) + _SMALL_CUT))


def gaussian_likelihood(evidence: Evidence, labels: np.ndarray) -> float:
    """What Gaussians with a shared covariance gain on one: −½·log Wilks' Λ, less the entropy.

    A loss counts as 0: it says only that the clusters are not of this kind. On both sides of the
    origin each cluster may be two Gaussians, or else the rays of a line would gain by parting.
    """
    labels = renumbered(labels[evidence.rows])
    gain = _gaussian_gain(evidence, labels)
    if evidence.two_sided:
        gain = max(gain, _gaussian_gain(evidence, _halved(evidence.positions, labels)))
    return float(np.arcsinh(max(gain, 0)))


def one_sided_gaussians(evidence: Evidence, labels: np.ndarray) -> float:
    """The same, but 0 on both sides of the origin: there, more clusters would mean more halves."""
    return 0.0 if evidence.two_sided else gaussian_likelihood(evidence, labels)


def _gaussian_gain(evidence: Evidence, labels: np.ndarray) -> float:
    means, sizes = cluster_means(evidence.positions, labels)
    total = evidence.total_scatter
    within = total - (means.T * sizes) @ means
    shares = sizes / len(labels)
    gain = (np.linalg.slogdet(total)[1] - np.linalg.slogdet(within)[1]) / 2
    return float(gain + shares @ np.log(shares))


def _halved(Z: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Cut each cluster across its longest axis, which a few steps of 2-means find."""
    Z = Z - cluster_means(Z, labels)[0][labels]
    sides = Z.sum(axis=1) > 0
    for _ in range(_HALVING_STEPS):
        axes = cluster_means(np.where(sides[:, None], Z, -Z), labels)[0]
        sides = np.einsum("ij,ij->i", Z, axes[labels]) > 0
    return renumbered(2 * labels + sides)


def subspace_likelihood(evidence: Evidence, labels: np.ndarray) -> float:
    """What one zero-mean Gaussian for each cluster gains on the standard one, per point and √axes.

    The covariances are integrated out under an inverse-Wishart prior. This marginal likelihood has
    a closed form, and does not reward small clusters for fitting their own noise. It is 0 for
    points on one side of the origin, which lie only near subspaces.
    """
    if not evidence.two_sided:
        return 0.0
    X = evidence.directions
    labels = renumbered(labels[evidence.rows])
    size, d = X.shape
    sizes = np.bincount(labels)
    prior = _PRIOR_POINTS[evidence.has_few_axes]
    members = (X.take(rows, axis=0) for rows in rows_by_label(labels))
    scatters = np.array([x.T @ x for x in members], np.float64) / prior + np.eye(d)
    freedom = d + 1 + prior
    halves = (freedom - np.arange(d)) / 2
    total = np.sum(gammaln(halves + sizes[:, None] / 2) - gammaln(halves))
    total += sizes @ np.log(sizes / size) - (freedom + sizes) @ np.linalg.slogdet(scatters)[1] / 2
    return float((total / size + d / 2 * (1 + np.log(2 / prior))) / np.sqrt(d))


def consensus(partitions: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Return each partition's mean normalised mutual information with all (Strehl and Ghosh)."""
    entropies = [_entropy(labels) for labels in partitions]
    agreements = np.eye(len(partitions))
    for i, j in combinations(range(len(partitions)), 2):
        pairs = partitions[i].astype(np.int64) * (partitions[j].max() + 1) + partitions[j]
        apart = entropies[i] + entropies[j]
        agreements[i, j] = agreements[j, i] = 2 - 2 * _entropy(pairs) / apart if apart else 1
    return np.average(agreements, axis=1, weights=weights)


def _entropy(labels: np.ndarray) -> float:
    shares = np.unique(labels, return_counts=True)[1] / len(labels)
    return float(-shares @ np.log(shares))


def normalised_cut(graph: Graph, labels: np.ndarray) -> float:
    """Return the mean share of a cluster's weight that leaves it."""
    inside, volumes = graph.cluster_weights(labels)
    return float(np.mean(1 - inside / (volumes + 1e-300)))


CRITERIA: dict[str, Callable[[Evidence, np.ndarray], float]] = {
    criterion.__name__: criterion
    for criterion in (
        modularity,
        flat_modularity,
        two_sided_modularity,
        log_modularity,
        log_flat_modularity,
        pixel_modularity,
        clean_cut,
        gaussian_likelihood,
        one_sided_gaussians,
        subspace_likelihood,
    )
}


@cache
def fitted_weights() -> dict[str, dict[str, float]]:
    """Return the weight of each criterion, for choosing a partition of ``vectors`` or of
    ``images``, and a ``count``."""
    return json.loads(files(__package__).joinpath("weights.json").read_text())


def score(
    evidence: Evidence, labels: np.ndarray, weights: Mapping[str, float], facts: Mapping[str, float]
) -> float:
    """``facts`` are the terms that depend on where the labels came from."""
    return sum(
        weight * (facts[name] if name in facts else CRITERIA[name](evidence, labels))
        for name, weight in weights.items()
    )
