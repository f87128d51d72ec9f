"""Internal validity indices: measures of a partition that need no true labels. Higher is better.

Each has a blind spot. A neighbour graph cannot see subspaces that intersect, and a likelihood
cannot see a curved class. So the score is their weighted sum, with the weights in weights.json.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import gammaln

from kronfw._base.context import Context
from kronfw._base.rows import principal_axes, renumbered, sample_rows
from kronfw._fit import sampling
from kronfw._fit.algorithm import ViewFit
from kronfw._fit.graph import Graph
from kronfw._fit.metric import FEW_AXES, PCA
from kronfw._fit.models import Subspaces
from kronfw._fit.models.regions import cluster_means, total_scatter

_AXES = 30  # in which subspaces are measured
# The weight of the whole data's covariance in a cluster's. Few axes need little help from it.
_PRIOR_POINTS = 3.0, 0.01
_SMALL_CUT = 0.003  # keeps two nearly perfect cuts from differing by a large factor


@dataclass(frozen=True)
class Evidence:
    """What partitions are measured against.

    Attributes
    ----------
    near, flat : Graph
        Of the first view tried, which has near neighbours, and of the ``global`` view if tried.
    rows : ndarray
        A sample of distinct rows.
    positions, directions : ndarray
        Of those rows: the principal components, and the whitened uncentred components of a view
        of subspaces.
    two_sided : bool
        Whether those lie on both sides of the origin.
    """

    near: Graph
    flat: Graph
    rows: np.ndarray
    positions: np.ndarray
    directions: np.ndarray
    two_sided: bool

    @classmethod
    def of(
        cls, fits: Sequence[ViewFit], positions: np.ndarray | None, n: int, context: Context
    ) -> Evidence:
        """``positions`` are the principal components of every row, where a view has made them."""
        near = fits[0]
        flat = next((fit for fit in fits if fit.view.name == "global"), near)
        subspaces = next((fit for fit in fits if fit.view.model is Subspaces), near)
        size = sampling.CRITERIA.size(n)
        rows = np.sort(sample_rows(near.graph.own_rows, size, context))
        X = subspaces.points[rows]
        Z = PCA.of(X, n, context.seed).scores(X) if positions is None else positions[rows]
        two_sided = not subspaces.hyperparameters.signed
        return cls(near.graph, flat.graph, rows, Z - Z.mean(axis=0), _whitened(X), two_sided)

    @property
    def has_few_axes(self) -> bool:
        return self.positions.shape[1] <= FEW_AXES


def modularity(evidence: Evidence, labels: np.ndarray) -> float:
    """The share of the near graph's weight inside clusters, less the share that chance gives."""
    return evidence.near.modularity(labels)


def flat_modularity(evidence: Evidence, labels: np.ndarray) -> float:
    """The modularity on the graph of flat subspaces, over its greatest value for these sizes."""
    if evidence.has_few_axes:  # there, any cloud is cut cleanly by direction
        return 0.0
    inside, volumes = evidence.flat.cluster_weights(labels)
    return float((inside.sum() - volumes @ volumes) / (1 - volumes @ volumes + 1e-9))


def clean_cut(evidence: Evidence, labels: np.ndarray) -> float:
    """−log of the normalised cut. In few dimensions every cut is small, so only ratios tell."""
    if not evidence.has_few_axes:
        return 0.0
    return -float(np.log(normalised_cut(evidence.near, labels) + _SMALL_CUT))


def gaussian_likelihood(evidence: Evidence, labels: np.ndarray) -> float:
    """What Gaussians with a shared covariance gain on one: −½·log Wilks' Λ, less the entropy.

    A loss counts as 0: it says only that the clusters are not of this kind, as subspaces are not.
    """
    Z = evidence.positions
    means, sizes = cluster_means(Z, renumbered(labels[evidence.rows]))
    total = total_scatter(Z)
    within, shares = total - (means.T * sizes) @ means, sizes / len(Z)
    gain = (np.linalg.slogdet(total)[1] - np.linalg.slogdet(within)[1]) / 2
    return float(np.arcsinh(max(gain + shares @ np.log(shares), 0)))


def subspace_likelihood(evidence: Evidence, labels: np.ndarray) -> float:
    """What one zero-mean Gaussian for each cluster gains on the standard one, per point and √axes.

    The covariances are integrated out under an inverse-Wishart prior. This marginal likelihood has
    a closed form, and does not reward small clusters for fitting their own noise.
    """
    X, labels = evidence.directions, renumbered(labels[evidence.rows])
    (size, d), sizes = X.shape, np.bincount(labels)
    members = np.split(X[np.argsort(labels, kind="stable")], np.cumsum(sizes)[:-1])
    prior = _PRIOR_POINTS[evidence.has_few_axes]
    scatters = np.array([x.T @ x for x in members], np.float64) / prior + np.eye(d)
    freedom = d + 1 + prior
    halves = (freedom - np.arange(d)) / 2
    total = np.sum(gammaln(halves + sizes[:, None] / 2) - gammaln(halves))
    total += sizes @ np.log(sizes / size) - (freedom + sizes) @ np.linalg.slogdet(scatters)[1] / 2
    gain = (total / size + d / 2 * (1 + np.log(2 / prior))) / np.sqrt(d)
    # Points on one side of the origin lie only near subspaces, so a large gain is compressed.
    return float(gain if evidence.two_sided else np.arcsinh(gain))


def normalised_cut(graph: Graph, labels: np.ndarray) -> float:
    """Return the mean share of a cluster's weight that leaves it."""
    inside, volumes = graph.cluster_weights(labels)
    return float(np.mean(1 - inside / (volumes + 1e-300)))


def _whitened(X: np.ndarray) -> np.ndarray:
    values, axes = principal_axes((X.T @ X).astype(np.float64) / len(X))
    count = np.clip(np.sum(values > 1e-6 * values[0]), 1, _AXES)
    return X @ (axes[:, :count] / np.sqrt(values[:count] + 1e-60)).astype(np.float32)


CRITERIA: dict[str, Callable[[Evidence, np.ndarray], float]] = {
    criterion.__name__: criterion
    for criterion in (
        modularity,
        flat_modularity,
        clean_cut,
        gaussian_likelihood,
        subspace_likelihood,
    )
}


@cache
def fitted_weights() -> dict[str, dict[str, float]]:
    """Return the weight of each criterion, for choosing a ``partition`` and a ``count``."""
    return json.loads(files(__package__).joinpath("weights.json").read_text())


def score(
    evidence: Evidence, labels: np.ndarray, weights: Mapping[str, float], facts: Mapping[str, float]
) -> float:
    """``facts`` are the terms that depend on where the labels came from."""
    return sum(
        weight * (facts[name] if name in facts else CRITERIA[name](evidence, labels))
        for name, weight in weights.items()
    )
