"""Fits a subspace to one cluster's rows: its dimension, its place, and which rows stray from it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from kronfw._base.rows import principal_axes
from kronfw._fit.noise import CLIFF
from kronfw._fit.ppca.subspace import Subspace

SHOWN_AXES = 60  # of the spectrum, which the report draws
_SLACK = 1.5  # on the Marchenko–Pastur edge, as real noise is never quite white
LEAST_GAP = 2.0  # from that edge up to a subspace's weakest axis
_LEAST_FREEDOM = 8  # fewer residuals say nothing of the noise
_ZERO, _FAINT = 1e-11, 1e-4  # of the top variance: rounding, and the least axis of an exact flat
_EXPLAINED = 0.95  # of the variance, where the spectrum only slopes
_SPREADS, _TRIMS = 4.0, 10
_RARE = 1e-4  # the chance that a test by χ² errs


class Estimate(NamedTuple):
    """``is_flat`` says that the spectrum falls off a cliff, to white noise.

    Rows that are further away than ``reach`` are strays.
    """

    subspace: Subspace
    is_flat: bool
    reach: float
    spectrum: np.ndarray


def estimate(rows: Any, most_axes: int) -> Estimate:
    """``most_axes`` bounds the dimension, unless the spectrum shows it plainly."""
    width = rows.shape[1]
    if not sparse.issparse(rows):
        return _without_strays(rows.astype(np.float64), width, most_axes)
    columns = np.union1d(rows.indices, [0])  # the others are zero in every axis
    found = _without_strays(rows[:, columns].toarray().astype(np.float64), width, most_axes)
    return found._replace(subspace=widened(found.subspace, columns, width))


def widened(subspace: Subspace, columns: np.ndarray, width: int) -> Subspace:
    """Return the subspace among more columns, of which it has only these."""
    vectors = np.zeros((1 + len(subspace.basis), width))
    vectors[:, columns] = np.vstack([subspace.mean, subspace.basis])
    return Subspace(vectors[0], vectors[1:], subspace.variances, subspace.noise)


def noise_edge(n_rows: Any, n_columns: Any) -> Any:
    """Return the largest variance that white noise of variance 1 may show along one axis."""
    return _SLACK * (1 + np.sqrt(n_columns / n_rows)) ** 2


def _without_strays(rows: np.ndarray, width: int, most_axes: int) -> Estimate:
    """Fit, and leave out the rows beyond reach, until they are the same rows again.

    A few rows of another cluster get axes of their own, so at first those far out along the axes
    are left out too. Without a gap in the spectrum there is no subspace to stray from.
    """
    kept = np.ones(len(rows), bool)
    subspace, gap, spectrum = _fit(rows, width, most_axes)
    for trims_along in (True, False) if gap else ():
        for _ in range(_TRIMS):
            distances = subspace.distance(rows)
            is_near = distances <= _reach(distances[kept], subspace)
            is_near &= ~(trims_along & is_far_along(subspace, rows))
            if np.array_equal(kept, is_near):
                break
            subspace, gap, spectrum = _fit(rows[kept := is_near], width, most_axes)
    reach = _reach(subspace.distance(rows[kept]), subspace)
    return Estimate(subspace, gap >= CLIFF, reach, spectrum[:SHOWN_AXES])


def _reach(distances: np.ndarray, subspace: Subspace) -> float:
    """The cube root of a χ² variable is nearly normal, in any dimension (Wilson and Hilferty)."""
    roots = distances ** (2 / 3)
    spread = 1.48 * np.median(abs(roots - np.median(roots)))
    size = subspace.variances.sum() + subspace.mean @ subspace.mean
    return max((np.median(roots) + _SPREADS * spread) ** 1.5, np.sqrt(_ZERO * size))


def is_far_along(subspace: Subspace, rows: np.ndarray) -> np.ndarray:
    squares = np.square((rows - subspace.mean) @ subspace.basis.T) / subspace.variances
    return squares.sum(axis=1) > chdtri(max(len(subspace.basis), 1), _RARE)


def _fit(rows: np.ndarray, width: int, most_axes: int) -> tuple[Subspace, float, np.ndarray]:
    """Fit an affine subspace, and then a linear one if that passes through the origin."""
    n, mean = len(rows), rows.mean(axis=0)
    squares, axes = principal_axes(rows - mean)
    variances = squares / max(n - 1, 1)
    d, gap = _dimension(variances, n - 1, width, most_axes, mean @ mean)
    affine = _leading(mean, variances, axes, d, n - 1, width)
    if not holds_the_origin(affine, n, width):
        return affine, gap, variances
    squares, axes = principal_axes(rows)
    return _leading(0 * mean, squares / n, axes, d, n, width), gap, squares / n


def _leading(
    mean: np.ndarray, variances: np.ndarray, axes: np.ndarray, d: int, freedom: int, width: int
) -> Subspace:
    basis = axes[:, :d].T
    largest = np.take_along_axis(basis, abs(basis).argmax(axis=1)[:, None], axis=1)
    noise = variances[d:].sum() * freedom / max((freedom - d) * (width - d), 1)
    return Subspace(mean, basis * np.sign(largest), variances[:d], float(noise))


def _dimension(
    variances: np.ndarray, freedom: int, width: int, most_axes: int, offset: float
) -> tuple[int, float]:
    """Take the widest gap below which all is white noise. Return its place and its ratio.

    With no such gap, a round cloud has no axes. Another keeps most of its variance, or all that
    lies above a cliff.
    """
    if variances[0] <= _ZERO**2 * offset:
        return 0, 0.0
    variances = variances[: min(freedom, width)]
    variances = np.pad(variances, (0, min(freedom, width) - len(variances)))
    d = np.arange(len(variances))
    rest = np.cumsum(variances[::-1])[::-1]
    edges = rest / (width - d) * noise_edge(freedom - d, width - d)
    is_exact = rest <= _ZERO * (variances[0] + _FAINT * offset) * width
    is_white = is_exact | (variances <= edges)
    is_white &= (freedom - d) * (width - d) >= _LEAST_FREEDOM
    gaps = np.r_[0, variances[:-1]] / np.where(is_exact, _FAINT * variances[0], edges / _SLACK)
    best = int(np.argmax(gaps * is_white))
    gap = float(gaps[best] * is_white[best])
    enough = np.count_nonzero(rest > (1 - _EXPLAINED) * rest[0])
    falls = variances[:-1] / np.maximum(variances[1:], _FAINT * variances[0])
    falls[: enough - 1] = falls[freedom // 2 :] = 0
    if gap < CLIFF <= falls.max(initial=0) and falls.argmax() + 1 != best * (gap > 0):
        return int(falls.argmax()) + 1, LEAST_GAP  # to strays, or to noise that is not white
    if gap >= LEAST_GAP:
        return best, gap
    return 0 if is_white[0] else min(int(enough), most_axes, max(width - 1, 1)), 0.0


def holds_the_origin(affine: Subspace, n: float, width: int) -> bool:
    """Test the origin's distance against the errors of the mean, and of the axes' tilt."""
    along = affine.basis @ affine.mean
    off = affine.mean - along @ affine.basis
    error = affine.noise / n * (1 + np.sum(along**2 / affine.variances))
    rounding = _ZERO * (affine.variances.sum() + affine.mean @ affine.mean)
    return bool(off @ off <= error * chdtri(max(width - len(along), 1), _RARE) + rounding)
