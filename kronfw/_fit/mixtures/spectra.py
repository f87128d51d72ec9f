"""The principal axes of weighted clusters, and how many of them are more than noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.axes import gram_axes, principal_axes
from kronfw._base.context import Context
from kronfw._fit.noise import CLIFF

NARROW = 100  # columns; wider rows show only so many axes
_PENALTY = 1.5  # in nats, for each parameter. At Akaike's 1, the top axis of noise would be kept.
_UNEVEN = 3.0  # real noise is never quite white
_AXIS_VALUES = 2**21  # bounds the size of a wide model
_WORK_PER_TASK = 2**21  # in clusters × width³

Group = tuple[np.ndarray, np.ndarray]
"""The numbers of a cluster's rows, and their weights, which add up to 1."""


@dataclass(frozen=True)
class Spectra:
    """Each cluster's mean and leading axes, and the variance along those in descending order.

    Attributes
    ----------
    means : ndarray of shape (n_clusters, width)
    axes : ndarray of shape (n_clusters, n_axes, width)
    variances : ndarray of shape (n_clusters, n_variances)
        There may be more of them than axes.
    diagonals : ndarray of shape (n_clusters, width)
        The variance along each column.
    """

    means: np.ndarray
    axes: np.ndarray
    variances: np.ndarray
    diagonals: np.ndarray

    @classmethod
    def of(
        cls, rows: Any, groups: list[Group], affine: bool, rounding: np.ndarray, context: Context
    ) -> Spectra:
        """``rounding`` is added to the variance of each column."""
        width = rows.shape[1]
        if width > NARROW:
            most = int(np.clip(_AXIS_VALUES // (len(groups) * width), 1, NARROW))
            found = context.map(lambda group: _wide(rows, *group, affine, most), groups)
            return cls(*map(np.array, zip(*found, strict=True))).thickened(rounding.mean())
        means = np.empty((len(groups), width))
        covariances = np.empty((len(groups), width, width))
        for cluster, (members, weights) in enumerate(groups):
            means[cluster], offsets = _weighted(rows.take(members, axis=0), weights, affine)
            covariances[cluster] = offsets.T @ offsets
        covariances += np.diag(rounding)
        size = _WORK_PER_TASK // width**3 + 1
        parts = context.map_slices(lambda some: gram_axes(covariances[some]), len(means), size)
        variances, axes = map(np.concatenate, zip(*parts, strict=True))
        diagonals = covariances.diagonal(0, 1, 2)
        return cls(means, axes.mT, variances, diagonals)

    def thickened(self, variances: Any) -> Spectra:
        """Add white noise."""
        added = np.reshape(variances, (-1, 1))
        return replace(self, variances=self.variances + added, diagonals=self.diagonals + added)

    def noises(self, freedoms: np.ndarray) -> np.ndarray:
        """Return the variance of the noise if 0, 1, … axes are kept. Each takes up one row."""
        d = np.arange(self.variances.shape[1])
        totals = self.diagonals.sum(axis=1, keepdims=True)
        rest = totals - np.cumsum(self.variances, axis=1) + self.variances
        unbiasing = freedoms[:, None] / np.maximum(freedoms[:, None] - d, 0.5)
        return rest.clip(1e-300) / (self.means.shape[1] - d) * unbiasing

    def ranks(self, freedoms: np.ndarray) -> np.ndarray:
        """Count the axes that stand out from white noise, by the penalised likelihood."""
        d = np.arange(self.variances.shape[1])
        width = self.means.shape[1]
        logs = np.log(self.variances)
        volumes = np.cumsum(logs, axis=1) - logs + (width - d) * np.log(self.noises(freedoms))
        costs = freedoms[:, None] / 2 * volumes + _PENALTY * n_parameters(d, width)
        # A few rows lie on a flat in any case.
        costs[d > np.minimum((freedoms[:, None] + 1) / 2, self.axes.shape[1])] = np.inf
        return costs.argmin(axis=1)

    def without_rounding(self, ranks: np.ndarray, rounding: np.ndarray) -> np.ndarray:
        """Lower the ranks past any last axes that only the rounding of some columns explains."""
        count = self.axes.shape[1]
        is_signal = self.variances[:, :count] > _UNEVEN * np.square(self.axes) @ rounding
        return _last_marked(is_signal, ranks)

    def cliffs(self, ranks: np.ndarray) -> np.ndarray:
        """Count the axes above the last cliff within the rank. It is 0 if there is none."""
        is_cliff = self.variances[:, :-1] > CLIFF * self.variances[:, 1:]
        return _last_marked(is_cliff, ranks)

    def are_white_below(self, counts: np.ndarray, freedoms: np.ndarray) -> np.ndarray:
        """Say whether the variances past so many axes are near Marchenko and Pastur's range."""
        clusters = np.arange(len(counts))
        edges = (1 + np.sqrt((self.means.shape[1] - counts) / freedoms)) ** 2
        noises = self.noises(freedoms)[clusters, counts]
        return np.asarray(self.variances[clusters, counts] <= _UNEVEN * edges * noises)


def n_parameters(rank: np.ndarray, width: int) -> np.ndarray:
    """Count those of a covariance of this rank."""
    return rank * width - rank * (rank - 1) / 2


def _last_marked(is_marked: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Count each cluster's axes up to the last marked one within its rank."""
    d = np.arange(1, is_marked.shape[1] + 1)
    return np.max(d * (is_marked & (d <= ranks[:, None])), axis=1, initial=0)


def _weighted(rows: np.ndarray, weights: np.ndarray, affine: bool) -> tuple[Any, np.ndarray]:
    """Return the mean, and rows whose XᵀX is the covariance. It overwrites them."""
    mean = weights @ rows if affine else 0.0
    if affine:
        rows -= mean
    rows *= np.sqrt(weights)[:, None]
    return mean, rows


def _wide(rows: Any, members: np.ndarray, weights: np.ndarray, affine: bool, most: int) -> Any:
    own = rows[members]
    width = rows.shape[1]
    used: Any = slice(None)
    if sparse.issparse(own):
        used = np.union1d(own.indices, [0])  # the other columns are zero in every axis
        own = own[:, used].toarray()
    mean = np.zeros(width)
    axes = np.zeros((most, width))
    diagonal = np.zeros(width)
    mean[used], own = _weighted(own, weights, affine)
    diagonal[used] = np.einsum("ij,ij->j", own, own)
    variances, vectors = principal_axes(own)
    axes[: len(variances), used] = vectors.T[:most]
    return mean, axes, np.pad(variances, (0, NARROW))[:NARROW], diagonal
