"""Turns positions into directions, so that a solver for subspaces finds near points.

Centred points get a constant last coordinate, and length 1. They then lie on a small cap of a
sphere: no two are opposite, a small angle is a short distance, and coefficients that rebuild a
point add up to about 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from sklearn.utils.extmath import randomized_svd

from kronfw._base.rows import principal_axes, unit_rows
from kronfw._fit.views import View

_LEAST_AXES, _AXES_PER_CLUSTER, _MOST_AXES = 30, 2, 128  # weaker axes hold mostly noise
_MAX_GRAM_WIDTH = 1_200  # past this, a randomised SVD is quicker
_HEIGHT = 2.0  # of the sphere's centre, in typical lengths: a flat cap that float32 still resolves
_PLANAR = 0.95  # with this share of the variance in two axes, the angle alone would lose too much


@dataclass(frozen=True)
class Axes:
    """The mean of some points, and their principal axes, which all centred views share."""

    mean: np.ndarray
    vectors: np.ndarray
    variances: np.ndarray
    is_planar: bool

    @classmethod
    def of(cls, sample: np.ndarray, n_clusters: int, seed: int) -> Axes:
        mean = sample.mean(axis=0, dtype=np.float64)
        centred = sample - mean
        count = min(max(_LEAST_AXES, _AXES_PER_CLUSTER * n_clusters), _MOST_AXES)
        if sample.shape[1] <= _MAX_GRAM_WIDTH:
            energies, vectors = principal_axes(centred.T @ centred)
        else:
            _, values, rows = randomized_svd(centred, count, random_state=seed)
            energies, vectors = values**2, rows.T
        count = int(np.clip(np.sum(energies > 1e-10 * energies[0]), 1, count))
        planar = bool(energies[:2].sum() >= _PLANAR * energies.sum())
        return cls(mean, vectors[:, :count], energies[:count] / len(sample) + 1e-300, planar)


@dataclass(frozen=True)
class Lift:
    """``(x − mean) @ basis`` has a typical length of 1, or exactly that if ``by_angle``."""

    mean: np.ndarray
    basis: np.ndarray
    by_angle: bool

    @classmethod
    def of(cls, axes: Axes, view: View) -> Lift:
        scales = axes.variances ** (-view.whitening / 2)
        scales /= np.sqrt(np.sum(axes.variances * scales**2))
        basis = (axes.vectors * scales.clip(max=1e30)).astype(np.float32)
        return cls(axes.mean.astype(np.float32), basis, view.by_angle and not axes.is_planar)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        lifted = np.full((len(rows), self.basis.shape[1] + 1), _HEIGHT, np.float32)
        positions = (rows - self.mean) @ self.basis
        lifted[:, :-1] = unit_rows(positions) if self.by_angle else positions
        return unit_rows(lifted)
