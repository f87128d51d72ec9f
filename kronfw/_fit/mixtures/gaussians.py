"""Gaussians, which refine the labels of regions and give their memberships."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri

from kronfw._base.context import Context
from kronfw._base.rows import group_sums
from kronfw._fit.mixtures.em import Claims, settle
from kronfw._fit.noise import whitening

_HARD_STEPS = 15  # of classification EM, at most
_HARD_GAIN = 1e-3  # in nats a row
_HARD_PRODUCTS = 2 * 10**9  # in all its steps
_SOFT_STEPS = 20  # of soft EM, at most
_SOFT_PRODUCTS = 10**10  # in all its steps
_RIDGE = 1e-3  # of the mean variance
_OWN_SHAPES = 5_000  # the most values in all the covariances, if each cluster is to have its own
_VALUES_PER_TASK = 2**19  # they stay in the cache


@dataclass(frozen=True)
class Gaussians:
    """A mixture, in coordinates in which the pooled covariance is white.

    ``whiteners`` has a matrix or a factor for each cluster. It is None if all share one covariance.
    """

    axes: np.ndarray
    means: np.ndarray
    offsets: np.ndarray
    whiteners: np.ndarray | None = None

    @classmethod
    def shared(cls, means: np.ndarray, sizes: np.ndarray, total: np.ndarray) -> Gaussians:
        """``total`` is the scatter matrix of all the points, which are centred."""
        root = np.linalg.cholesky((total - (means.T * sizes) @ means) / sizes.sum())
        axes = dtrtri(root, lower=True)[0].T
        offsets = np.log(sizes.clip(1e-30) / sizes.sum()) - np.log(root.diagonal()).sum()
        return cls(axes, means @ axes, offsets)

    @classmethod
    def of_own_shapes(cls, Z: np.ndarray, shares: np.ndarray) -> Gaussians:
        """Each covariance is drawn towards the pooled one, by a point for each axis."""
        sizes = shares.sum(axis=1) + 1e-6
        d = Z.shape[1]
        pooled = cls.shared(shares @ Z / sizes[:, None], sizes, Z.T @ Z + 1e-6 * len(Z) * np.eye(d))
        Z = Z @ pooled.axes
        means = pooled.means
        if len(sizes) * d * d > _OWN_SHAPES:
            squares = shares @ np.square(Z).sum(axis=1) - sizes * np.square(means).sum(axis=1)
            whiteners = ((squares.clip(0) / d + 1) / (sizes + 1)) ** -0.5
            volumes = -d * np.log(whiteners)
        else:
            deviations = Z - means[:, None]
            scatters = (deviations.mT * shares[:, None]) @ deviations + d * np.eye(d)
            roots = np.linalg.cholesky(scatters / (sizes + d)[:, None, None])
            whiteners = np.linalg.inv(roots).mT
            volumes = np.log(roots.diagonal(0, 1, 2)).sum(axis=1)
        return replace(pooled, offsets=pooled.offsets - volumes, whiteners=whiteners)

    def claims(self, Z: np.ndarray) -> Claims:
        """Let all clusters compete for each point."""
        assert self.whiteners is not None
        Z = Z @ self.axes
        if self.whiteners.ndim == 1:
            squares = np.square(Z).sum(axis=1) - 2 * self.means @ Z.T
            squares += np.square(self.means).sum(axis=1, keepdims=True)
            squares *= self.whiteners[:, None] ** 2
        else:
            squares = np.square((Z - self.means[:, None]) @ self.whiteners).sum(axis=2)
        rivals = np.broadcast_to(np.arange(len(squares))[:, None], squares.shape)
        return Claims(rivals, self.offsets[:, None] - squares / 2, np.full(len(Z), -np.inf))

    def hard_claims(self, Z: np.ndarray, total: np.ndarray, context: Context) -> Claims:
        """Give each point to one cluster, by linear discriminant analysis.

        With a shared covariance a point's own square changes no label, so its mean stands for it.
        """
        mean_square = np.sum(total @ self.axes * self.axes) / len(Z)
        offsets = self.offsets - (np.square(self.means).sum(axis=1) + mean_square) / 2
        slopes, offsets = (x.astype(np.float32) for x in (self.axes @ self.means.T, offsets))
        labels = np.empty(len(Z), np.int32)
        scores = np.empty(len(Z), np.float32)

        def label(some: slice) -> None:
            each = Z[some] @ slopes + offsets
            labels[some] = each.argmax(axis=1)
            scores[some] = np.take_along_axis(each, labels[some, None], axis=1)[:, 0]

        context.map_slices(label, len(Z), _VALUES_PER_TASK // max(slopes.shape) + 1)
        return Claims(labels[None], scores[None], np.full(len(Z), -np.inf, np.float32))


def refined_labels(points: Any, labels: np.ndarray, margin: float, context: Context) -> np.ndarray:
    """Run classification EM. At an infinite margin, or if it empties a cluster, only −1 changes."""
    Z = centred(points)
    n = int(labels.max()) + 1
    total = total_scatter(Z)

    def maximise(_: Any, claims: Claims) -> Gaussians:
        return Gaussians.shared(*cluster_means(Z, claims.rivals[0], n), total)

    def expect(gaussians: Gaussians) -> Claims:
        return gaussians.hard_claims(Z, total, context)

    gaussians = Gaussians.shared(*cluster_means(Z, labels, n), total)
    first = expect(gaussians)
    kept = np.where(labels < 0, first.rivals[0], labels)
    if margin == np.inf:
        return kept
    steps = min(_HARD_PRODUCTS // (Z.size * n), _HARD_STEPS) - 1
    moved = settle(maximise, expect, gaussians, first, steps, _HARD_GAIN)[1].rivals[0]
    return moved if np.bincount(moved, minlength=n).all() else kept


@dataclass(frozen=True)
class SoftGaussians:
    """Gaussians of their own shapes, fitted by soft EM in whitened coordinates."""

    centre: np.ndarray
    axes: np.ndarray
    gaussians: Gaussians

    @classmethod
    def of(cls, points: np.ndarray, labels: np.ndarray) -> SoftGaussians:
        n = int(labels.max()) + 1
        centre = points.mean(axis=0)
        axes = whitening(points - centre, points.shape[1])
        Z = (points - centre) @ axes

        def maximise(_: Any, claims: Claims) -> Any:
            return Gaussians.of_own_shapes(Z, claims.memberships(n).T)

        steps = np.clip(_SOFT_PRODUCTS // (points.size * n), 1, _SOFT_STEPS)
        start = Claims.of_labels(labels)
        return cls(centre, axes, settle(maximise, lambda g: g.claims(Z), None, start, steps, 0)[0])

    def posterior(self, points: np.ndarray) -> np.ndarray:
        return self.gaussians.claims((points - self.centre) @ self.axes).shares.T


def total_scatter(Z: np.ndarray) -> np.ndarray:
    """Return the scatter matrix of centred points, with a ridge that keeps it invertible."""
    total = (Z.T @ Z).astype(np.float64)
    return total + (_RIDGE * np.trace(total) / len(total) + 1e-30) * np.eye(len(total))


def cluster_means(
    points: np.ndarray, labels: np.ndarray, n: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and size of each of at least n clusters. Points labelled −1 are in none."""
    sizes = np.bincount(labels + 1, minlength=n + 1)[1:]
    sums = group_sums(points, labels, len(sizes))
    return sums / sizes.clip(1).astype(np.float32)[:, None], sizes


def centred(points: np.ndarray) -> np.ndarray:
    """Centre first, to avoid cancellation in float32."""
    return points - points[:: len(points) // 5_000 + 1].mean(axis=0)
