"""Membership in regions: a vote among anchors, softened by Gaussians where those describe them.

Anchors have hard labels, so their vote is too sure of itself where clusters overlap. Gaussians know
the overlap, but not a curved cluster. They count in full if they dispute not many more labels than
the anchors' own neighbours do, and less in proportion.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from kronfw._fit.noise import whitening

_STEPS = 20
_MOST_PRODUCTS = 10**10  # in all the steps
_OWN_SHAPES = 5_000  # the most values in all the covariances, if each cluster is to have its own


@dataclass(frozen=True)
class Gaussians:
    """A mixture in whitened coordinates.

    ``whiteners`` has a matrix for each cluster, or only a factor where that would cost too much.
    """

    centre: np.ndarray
    axes: np.ndarray
    means: np.ndarray
    whiteners: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, labels: np.ndarray) -> Gaussians:
        """Run soft EM from these labels."""
        points, n = points.astype(np.float64), int(labels.max()) + 1
        shares = np.eye(n, dtype=np.float32)[labels]
        for _ in range(np.clip(_MOST_PRODUCTS // (points.size * n), 1, _STEPS)):
            mixture = cls._fitted(points, shares)
            shares = mixture.posterior(points).astype(np.float32)
        return mixture

    def posterior(self, points: np.ndarray) -> np.ndarray:
        Z = (points - self.centre) @ self.axes
        if self.whiteners.ndim == 1:
            squares = np.square(Z).sum(axis=1)[:, None] - 2 * Z @ self.means.T
            squares = (squares + np.square(self.means).sum(axis=1)) * self.whiteners**2
        else:
            squares = np.square((Z - self.means[:, None]) @ self.whiteners).sum(axis=2).T
        return softmax(self.offsets - squares / 2, axis=1)

    @classmethod
    def _fitted(cls, points: np.ndarray, shares: np.ndarray) -> Gaussians:
        """Each covariance is drawn towards the pooled one, by a point for each of its values."""
        sizes, centre = shares.sum(axis=0, dtype=np.float64) + 1e-6, points.mean(axis=0)
        axes = whitening(points - centre, points.shape[1])
        Z = (points - centre) @ axes
        means, (n, d) = shares.T @ Z / sizes[:, None], (len(sizes), axes.shape[1])
        pooled = (Z.T @ Z - (means.T * sizes) @ means) / len(Z) + 1e-6 * np.eye(d)
        turn = np.linalg.inv(np.linalg.cholesky(pooled)).T
        axes, Z, means = axes @ turn, Z @ turn, means @ turn
        if n * d * d > _OWN_SHAPES:
            squares = shares.T @ np.square(Z).sum(axis=1) - sizes * np.square(means).sum(axis=1)
            whiteners = ((squares.clip(0) / d + 1) / (sizes + 1)) ** -0.5
            return cls(centre, axes, means, whiteners, np.log(sizes) + d * np.log(whiteners))
        offsets, prior = Z - means[:, None], d * (d + 1) / 2
        scatters = (offsets.mT * shares.T[:, None]) @ offsets + prior * np.eye(d)
        roots = np.linalg.cholesky(scatters / (sizes + prior)[:, None, None])
        volumes = np.log(roots.diagonal(0, 1, 2)).sum(axis=1)
        return cls(centre, axes, means, np.linalg.inv(roots).mT, np.log(sizes) - volumes)
