"""Distances between centred points, in a form that a solver for subspaces can use.

The points get a constant last coordinate (homogeneous coordinates), and length 1. They then lie on
a small cap of a sphere: no two are opposite, a small angle is a short distance, and coefficients
that rebuild a point add up to about 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from sklearn.utils.extmath import randomized_svd

from kronfw._base.rows import principal_axes, unit_rows
from kronfw._framework.parts import Matrix

_LEAST_AXES, _AXES_PER_CLUSTER, _MOST_AXES = 30, 2, 256  # weaker axes hold mostly noise
_MAX_GRAM_WIDTH = 1_200  # past this, a randomised SVD is quicker
_HEIGHT = 2.0  # of the sphere's centre, in typical lengths: a flat cap that float32 still resolves
_LEAST_ROUGHNESS = 1e-4  # bounds the stretch of an axis along which no edge runs
FEW_AXES = 3  # in so few dimensions, the angle alone would lose too much


@dataclass(frozen=True)
class Metric:
    """How a view measures distances.

    Attributes
    ----------
    by_angle : bool
        Whether only the angle at the centre counts.
    whitening : float
        The power of its own standard deviation by which each principal axis is divided.
    pilot : str or None
        The view from whose graph the axes are learned, in place of that.
    """

    by_angle: bool = True
    whitening: float = 0.0
    pilot: str | None = None


@dataclass(frozen=True)
class PCA:
    """The mean of some points, their principal axes as columns, and the variance along each."""

    mean: np.ndarray
    axes: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(cls, sample: np.ndarray, n_clusters: int, seed: int) -> PCA:
        mean = sample.mean(axis=0, dtype=np.float64).astype(np.float32)
        centred, count = sample - mean, n_axes(n_clusters)
        centred /= (size := float(abs(centred).max()) or 1.0)  # keeps the squares finite
        if sample.shape[1] <= _MAX_GRAM_WIDTH:
            values, axes = principal_axes((centred.T @ centred).astype(np.float64))
        else:
            _, roots, rows = randomized_svd(centred, count, random_state=seed)
            values, axes = roots.astype(np.float64) ** 2, rows.T
        count = int(np.clip(np.sum(values > 1e-7 * values[0]), 1, count))
        return cls(mean, axes[:, :count], values[:count] * size**2 / len(sample) + 1e-60)

    def scores(self, rows: np.ndarray) -> np.ndarray:
        """Return the principal components, scaled to a total variance of 1."""
        return (rows - self.mean) @ (self.axes / np.sqrt(self.variances.sum())).astype(np.float32)


def n_axes(n_clusters: int) -> int:
    return min(max(_LEAST_AXES, _AXES_PER_CLUSTER * n_clusters), _MOST_AXES)


@dataclass(frozen=True)
class Lift:
    """``(x − mean) @ basis`` has a typical length of 1, or exactly that if ``by_angle``."""

    mean: np.ndarray
    basis: np.ndarray
    by_angle: bool

    @classmethod
    def of(cls, pca: PCA, metric: Metric, learned: np.ndarray | None = None) -> Lift:
        """``learned`` maps the principal components to the axes of a learned metric."""
        A = np.diag(pca.variances ** (-metric.whitening / 2)) if learned is None else learned
        basis = pca.axes @ A / np.sqrt(pca.variances @ np.square(A).sum(axis=1))
        return cls(pca.mean, basis.astype(np.float32), metric.by_angle and len(A) > FEW_AXES)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        lifted = np.full((len(rows), self.basis.shape[1] + 1), _HEIGHT, np.float32)
        positions = (rows - self.mean) @ self.basis
        lifted[:, :-1] = unit_rows(positions) if self.by_angle else positions
        return unit_rows(lifted)


def locality_preserving_axes(Z: np.ndarray, W: Matrix) -> np.ndarray:
    """Return axes, as columns, that are long where neighbours in W agree (LPP; He and Niyogi).

    They solve Zᵀ(D − W)Z·u = μ·ZᵀDZ·u. Each is scaled by √(1/μ − 1): the spread of the points
    along it, over the spread between neighbours.
    """
    degrees = W @ np.ones(len(Z), np.float32) + 1e-30
    Z = Z - degrees @ Z.astype(np.float64) / degrees.sum()
    total = (Z.T * degrees) @ Z
    ridge = (1e-9 * np.trace(total) + 1e-60) * np.eye(len(total))
    roughness, axes = eigh(total + ridge - Z.T @ (W @ Z), total + ridge)
    return axes * np.sqrt(1 / roughness.clip(_LEAST_ROUGHNESS, 1 - _LEAST_ROUGHNESS) - 1)
