"""Distances between centred points, in a form that a solver for subspaces can use.

The points get a constant last coordinate (homogeneous coordinates), and length 1. They then lie on
a small cap of a sphere: no two are opposite, a small angle is a short distance, and coefficients
that rebuild a point add up to about 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import eigh

from kronfw._base.axes import leading_axes
from kronfw._base.rows import unit_rows
from kronfw._framework.parts import Matrix

_LEAST_AXES = 30  # weaker axes hold mostly noise
_AXES_PER_CLUSTER = 2  # many clusters need more
_MOST_AXES = 256  # bounds the cost of the search
_ROWS_SEEN = 500  # enough to tell rounded values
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
    rounds : int
        How often the axes are then learned anew, from the graph of the metric so far.
    ridge : float
        What is added to the spread between neighbours along each axis, in units of its mean.
    axes : int or None
        The number of principal axes, if it does not follow the number of clusters.
    """

    by_angle: bool = True
    whitening: float = 0.0
    rounds: int = 0
    ridge: float = 0.0
    axes: int | None = None


@dataclass(frozen=True)
class PCA:
    """The mean of some points, their principal axes as columns, and the variance along each.

    ``total`` is the variance along all axes, those that were not kept too.
    """

    mean: np.ndarray
    axes: np.ndarray
    variances: np.ndarray
    total: float

    @classmethod
    def of(cls, sample: np.ndarray, most_axes: int, seed: int) -> PCA:
        mean = sample.mean(axis=0, dtype=np.float64).astype(np.float32)
        centred = sample - mean
        size = float(abs(centred).max()) or 1.0
        centred /= size  # keeps the squares finite
        values, axes = leading_axes(centred, most_axes, seed)
        squares = np.einsum("ij,ij->j", centred, centred).astype(np.float64)
        # An axis is only rounding if it is tiny beside its own columns, whatever their units.
        kept = values > np.maximum(1e-7 * squares @ np.square(axes), 1e-14 * values[0])
        kept[0] = True
        unit = size**2 / len(sample)
        return cls(mean, axes[:, kept], values[kept] * unit + 1e-60, squares.sum() * unit + 1e-60)

    @property
    def scaled_axes(self) -> np.ndarray:
        """The axes that give the principal components a total variance of 1."""
        return (self.axes / np.sqrt(self.variances.sum())).astype(np.float32)

    def scores(self, rows: np.ndarray) -> np.ndarray:
        return (rows - self.mean) @ self.scaled_axes

    def share_of(self, n_axes: int) -> float:
        """Return the share of the variance that lies along so many leading axes."""
        return float(self.variances[:n_axes].sum() / self.total)


def n_axes(n_clusters: int) -> int:
    return min(max(_LEAST_AXES, _AXES_PER_CLUSTER * n_clusters), _MOST_AXES)


@dataclass(frozen=True)
class Lift:
    """``(x − mean) @ basis`` has a typical length of 1, or exactly that if ``by_angle``."""

    mean: np.ndarray
    basis: np.ndarray
    by_angle: bool

    # Of the sphere's centre, in typical lengths: a flat cap that float32 still resolves.
    height = 2.0

    @classmethod
    def of(cls, pca: PCA, metric: Metric, learned: np.ndarray | None = None) -> Lift:
        """``learned`` maps the principal components to the axes of a learned metric."""
        A = np.diag(pca.variances ** (-metric.whitening / 2)) if learned is None else learned
        basis = pca.axes @ A / np.sqrt(pca.variances @ np.square(A).sum(axis=1))
        return cls(pca.mean, basis.astype(np.float32), metric.by_angle and len(A) > FEW_AXES)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        lifted = np.full((len(rows), self.basis.shape[1] + 1), self.height, np.float32)
        positions = (rows - self.mean) @ self.basis
        lifted[:, :-1] = unit_rows(positions) if self.by_angle else positions
        return unit_rows(lifted)


def rounding_variances(rows: np.ndarray) -> np.ndarray:
    """Return the variance that comes of rounding each column's values.

    Many points agree exactly on a rounded value, which would look like a cluster of no thickness.
    A repeated value is taken to stand for an interval, as wide as its column's usual step.
    """
    some = np.sort(rows[:: len(rows) // _ROWS_SEEN + 1], axis=0).astype(np.float64)
    if len(some) < 2:
        return np.zeros(some.shape[1])
    steps = np.sort(np.diff(some, axis=0), axis=0)  # those next to a missing value come last
    repeats = np.count_nonzero(steps == 0, axis=0)
    counts = np.count_nonzero(steps >= 0, axis=0)
    usual = steps[(repeats + counts - 1) // 2, np.arange(some.shape[1])]  # of those above 0
    repeats[repeats == 1] = 0  # in single precision, one pair of values often agrees by chance
    variances = np.ma.masked_invalid(some).var(axis=0).filled(0)
    # No column counts as coarser than a fair yes or no, whose error is a third of its variance.
    return np.nan_to_num(np.minimum(usual**2 / 12, variances / 3)) * repeats / counts.clip(1)


def rounding_errors(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return the covariance of ``rows @ basis`` that comes of the rounding."""
    return (basis.T * rounding_variances(rows)) @ basis


def locality_preserving_axes(
    Z: np.ndarray, W: Matrix, rounding: Any = 0.0, ridge: float = 0.0
) -> np.ndarray:
    """Return axes, as columns, that are long where neighbours in W agree (LPP; He and Niyogi).

    They solve Zᵀ(D − W)Z·u = μ·ZᵀDZ·u. Each is scaled by √(1/μ − 1): the spread of the points
    along it, over the spread between neighbours. Both spreads include the ``rounding`` errors.
    """
    degrees = W @ np.ones(len(Z), np.float32) + 1e-30
    Z = Z - degrees @ Z.astype(np.float64) / degrees.sum()
    identity = np.eye(Z.shape[1])
    total = (Z.T * degrees) @ Z + degrees.sum() * rounding
    total += (1e-9 * np.trace(total) + 1e-60) * identity
    between = total - Z.T @ (W @ Z)
    between += ridge * between.diagonal().mean() * identity
    roughness, axes = eigh(between, total)
    count = max(np.count_nonzero(roughness < 1), _LEAST_AXES)  # the rest would have no length
    roughness = roughness[:count].clip(_LEAST_ROUGHNESS, 1 - _LEAST_ROUGHNESS)
    return axes[:, :count] * np.sqrt(1 / roughness - 1)


def positions_of(lifted: np.ndarray) -> np.ndarray:
    """Undo the lift to homogeneous coordinates, but for its scale."""
    return lifted[:, :-1] / lifted[:, -1:].astype(np.float64)
