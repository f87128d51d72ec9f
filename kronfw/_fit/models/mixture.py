"""A mixture of angular Gaussians: soft subspaces, which ignore a point's length and sign."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri

from kronfw._base.context import Context
from kronfw._base.rows import rows_by_label
from kronfw._fit.models.rivals import Screen

FLOOR = 1e-4  # added to each covariance of trace 1, so that exact subspaces have some thickness
_LEAST_GAIN = 2e-4  # in log likelihood, per point and dimension
_MAX_STEPS, _MOST_SCORES = 100, 5 * 10**7  # the second binds only with very many rows
_VALUES_IN_CACHE = 2**17


@dataclass(frozen=True)
class Claims:
    """The clusters that compete for each point. All arrays have a column for each point."""

    rivals: np.ndarray
    distances: np.ndarray
    scores: np.ndarray

    @classmethod
    def of(
        cls, whiteners: np.ndarray, offsets: np.ndarray, points: np.ndarray, rivals: Any = None
    ) -> Claims:
        """Without ``rivals``, all clusters compete. A zero row is as far as a point can be."""
        if rivals is None:
            distances = _distances_from_all(whiteners, points)
            rivals = np.broadcast_to(np.arange(len(offsets))[:, None], distances.shape)
            priors = offsets[:, None]
        else:
            distances, priors = _distances_from_rivals(whiteners, points, rivals), offsets[rivals]
        distances[:, distances[0] == 0] = 1 / FLOOR
        return cls(rivals, distances, priors - points.shape[1] / 2 * np.log(distances))

    def places(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the index of each point's label in the arrays."""
        is_all = self.rivals.strides[1] == 0
        return labels if is_all else np.argmax(self.rivals == labels, axis=0), np.arange(
            len(labels)
        )

    def choose(self, labels: np.ndarray | None, margin: float) -> np.ndarray:
        """Return the best clusters. A point keeps its label, unless −1, or beaten by ``margin``."""
        best = np.argmax(self.scores, axis=0), np.arange(self.scores.shape[1])
        if labels is None:
            return self.rivals[best]
        keeps = (labels >= 0) & (self.scores[best] - self.scores[self.places(labels)] <= margin)
        return np.where(keeps, labels, self.rivals[best])


@dataclass(frozen=True)
class Mixture:
    """A fit to a sample. Each point is left out of its own cluster's distance and score."""

    labels: np.ndarray
    scatters: np.ndarray
    whiteners: np.ndarray
    offsets: np.ndarray
    claims: Claims
    screen: Screen | None

    def own(self, per_rival: np.ndarray) -> np.ndarray:
        return per_rival[self.claims.places(self.labels)]

    @property
    def likelihood(self) -> float:
        """The mean log likelihood of the points in their own clusters, per dimension."""
        return float(self.own(self.claims.scores).mean()) / self.scatters.shape[1]


def fit_mixture(
    sample: np.ndarray, labels: np.ndarray, sizes: np.ndarray, margin: float, context: Context
) -> Mixture:
    """Alternate between Tyler's covariances and the labels, until the likelihood settles.

    ``sizes`` are the clusters' sizes in all the data, of which ``sample`` holds a part of each.
    A point moves if it gains ``margin`` per dimension. If that is infinite, one step is enough.
    """
    stands_for = (sizes / np.bincount(labels))[labels]
    mixture = _fit(sample, labels, np.ones(len(sample), np.float32), stands_for, context)
    steps = np.clip(
        _MOST_SCORES // mixture.claims.scores.size, 1, _MAX_STEPS if margin < np.inf else 1
    )
    for _ in range(steps):
        labels = mixture.claims.choose(mixture.labels, margin * sample.shape[1])
        emptied = np.bincount(labels, minlength=len(sizes)) == 0
        while emptied.any():  # a cluster that all would leave keeps its points
            labels = np.where(emptied[mixture.labels], mixture.labels, labels)
            emptied = np.bincount(labels, minlength=len(sizes)) == 0
        # Tyler's weights keep outliers from tilting a subspace.
        weights = 1 / mixture.claims.distances[mixture.claims.places(labels)]
        previous, mixture = mixture, _fit(sample, labels, weights, stands_for, context, mixture)
        if mixture.likelihood < previous.likelihood + _LEAST_GAIN:
            break
    return mixture


def scatters_of(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return each cluster's XᵀX."""
    members = (X.take(rows, axis=0) for rows in rows_by_label(labels))
    return np.array([x.T @ x for x in members], np.float64)


def _distances_from_all(whiteners: np.ndarray, points: np.ndarray) -> np.ndarray:
    n, d = whiteners.shape[:2]
    distances, stacked = np.empty((n, len(points)), np.float32), whiteners.mT.reshape(n * d, d)
    for start in range(0, len(points), step := max(_VALUES_IN_CACHE // (n * d), 64)):
        whitened = (stacked @ points[start : start + step].T).reshape(n, d, -1)
        np.einsum("cij,cij->cj", whitened, whitened, out=distances[:, start : start + step])
    return distances


def _distances_from_rivals(
    whiteners: np.ndarray, points: np.ndarray, rivals: np.ndarray
) -> np.ndarray:
    distances = np.empty(rivals.size, np.float32)
    for whitener, places in zip(whiteners, rows_by_label(rivals.ravel()), strict=False):
        whitened = points.take(places % len(points), axis=0) @ whitener
        distances[places] = np.einsum("ij,ij->i", whitened, whitened)
    return distances.reshape(rivals.shape)


def _fit(
    sample: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    stands_for: np.ndarray,
    context: Context,
    previous: Mixture | None = None,
) -> Mixture:
    d = sample.shape[1]
    shares = (weights / np.bincount(labels, weights)[labels]).astype(np.float32)
    scatters = scatters_of(sample * np.sqrt(shares[:, None]), labels)
    roots = np.linalg.cholesky(scatters + FLOOR * np.eye(d))
    whiteners = np.array([dtrtri(root, lower=True)[0].T for root in roots], np.float32, order="C")
    priors = np.bincount(labels, stands_for) / stands_for.sum()
    offsets = (np.log(priors) - np.log(roots.diagonal(0, 1, 2)).sum(axis=1)).astype(np.float32)
    screen = Screen.of(whiteners, offsets) if previous is None else previous.screen
    if screen is None:
        rivals = None
    elif previous is None:
        parts = context.map_slices(lambda s: screen.rivals(sample[s], labels[s]), len(sample), 8192)
        rivals = np.hstack(parts)
    else:
        rivals = previous.claims.rivals
    claims = Claims.of(whiteners, offsets, sample, rivals)

    # The Sherman–Morrison formula takes each point back out of its own cluster's covariance.
    own = claims.places(labels)
    kept = np.maximum(1 - shares * claims.distances[own], FLOOR)
    claims.distances[own] /= kept
    claims.scores[own] += (d - 1) / 2 * np.log(kept)
    return Mixture(labels, scatters, whiteners, offsets, claims, screen)
