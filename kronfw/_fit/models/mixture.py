"""A mixture of angular Gaussians: soft subspaces, which ignore a point's length and sign."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtri

from kronfw._base.context import Context

FLOOR = 1e-4  # added to each covariance of trace 1, so that exact subspaces have some thickness
_LEAST_GAIN = 2e-4  # in log likelihood, per point and dimension
_MAX_STEPS, _MOST_SCORES = 100, 5 * 10**7  # the second binds only with a hundred clusters or more
_VALUES_IN_CACHE = 2**17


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
        """The mean log likelihood of the points in their own clusters, per dimension."""
        return float(self.own(self.scores).mean()) / self.scatters.shape[1]


def fit_mixture(
    sample: np.ndarray, labels: np.ndarray, sizes: np.ndarray, margin: float, context: Context
) -> Mixture:
    """Alternate between Tyler's covariances and the labels, until the likelihood settles.

    ``sizes`` are the clusters' sizes in all the data, of which ``sample`` holds a part of each.
    A point moves if it gains ``margin`` per dimension. If that is infinite, one step is enough.
    """
    stands_for = (sizes / np.bincount(labels))[labels]
    mixture = _fit(sample, labels, np.ones(len(sample), np.float32), stands_for, context)
    steps = np.clip(_MOST_SCORES // mixture.scores.size, 1, _MAX_STEPS if margin < np.inf else 1)
    for _ in range(steps):
        labels = choose(mixture.scores, mixture.labels, margin * sample.shape[1])
        emptied = np.bincount(labels, minlength=len(sizes)) == 0
        while emptied.any():  # a cluster that all would leave keeps its points
            labels = np.where(emptied[mixture.labels], mixture.labels, labels)
            emptied = np.bincount(labels, minlength=len(sizes)) == 0
        # Tyler's weights keep outliers from tilting a subspace.
        weights = 1 / mixture.distances[labels, np.arange(len(labels))]
        previous, mixture = mixture, _fit(sample, labels, weights, stands_for, context)
        if mixture.likelihood < previous.likelihood + _LEAST_GAIN:
            break
    return mixture


def scatters_of(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return each cluster's XᵀX."""
    members = np.split(X[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels))[:-1])
    return np.array([x.T @ x for x in members], np.float64)


def distances_from(whiteners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return shape (n_clusters, n_points). A zero row is as far as a point can be."""
    n, d = whiteners.shape[:2]
    distances, stacked = np.empty((n, len(points)), np.float32), whiteners.mT.reshape(n * d, d)
    for start in range(0, len(points), step := max(_VALUES_IN_CACHE // (n * d), 64)):
        whitened = (stacked @ points[start : start + step].T).reshape(n, d, -1)
        np.einsum("cij,cij->cj", whitened, whitened, out=distances[:, start : start + step])
    distances[:, distances[0] == 0] = 1 / FLOOR
    return distances


def log_likelihoods(offsets: np.ndarray, distances: np.ndarray, d: int) -> np.ndarray:
    return offsets[:, None] - d / 2 * np.log(distances)


def choose(scores: np.ndarray, labels: np.ndarray | None, margin: float) -> np.ndarray:
    """Return the best clusters. A point keeps its label, unless −1, or beaten by ``margin``."""
    best = np.argmax(scores, axis=0)
    if labels is None:
        return best
    points = np.arange(len(best))
    keeps = (labels >= 0) & (scores[best, points] - scores[labels, points] <= margin)
    return np.where(keeps, labels, best)


def _fit(
    sample: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    stands_for: np.ndarray,
    context: Context,
) -> Mixture:
    n, d = labels.max() + 1, sample.shape[1]
    shares = (weights / np.bincount(labels, weights)[labels]).astype(np.float32)
    scatters = scatters_of(sample * np.sqrt(shares[:, None]), labels)
    roots = np.linalg.cholesky(scatters + FLOOR * np.eye(d))
    whiteners = np.array([dtrtri(root, lower=True)[0].T for root in roots], np.float32, order="C")
    priors = np.bincount(labels, stands_for) / stands_for.sum()
    offsets = (np.log(priors) - np.log(roots.diagonal(0, 1, 2)).sum(axis=1)).astype(np.float32)
    task = max(10**8 // (n * max(d * d, 100)), 1024)
    parts = context.map_slices(lambda s: distances_from(whiteners, sample[s]), len(sample), task)
    distances = np.hstack(parts)

    # The Sherman–Morrison formula takes each point back out of its own cluster's covariance.
    own = labels, np.arange(len(labels))
    kept = np.maximum(1 - shares * distances[own], FLOOR)
    distances[own] /= kept
    scores = log_likelihoods(offsets, distances, d)
    scores[own] -= np.log(kept) / 2
    return Mixture(labels, scatters, whiteners, offsets, distances, scores)
