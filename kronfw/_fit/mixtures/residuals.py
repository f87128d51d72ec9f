"""What the M step reads from the residuals of damaged rows: the noise, and better guesses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from kronfw._base.rows import rows_by_label
from kronfw._fit.mixtures.columns import quantiles
from kronfw._fit.mixtures.damaged_rows import CORRUPT
from kronfw._fit.mixtures.flats import FlatClaims, Flats

_COOLING = 0.2  # the noise keeps at least this share of itself in a step
_DISTRUSTED = 0.25  # of sound noise, which the robust weights take away


class Noise(NamedTuple):
    """``of_columns`` is relative. `filled` rows have ``lost`` a share of their noise."""

    of_clusters: np.ndarray
    of_columns: np.ndarray
    error_share: float
    lost: float


def measured(flats: Flats, claims: FlatClaims) -> Noise:
    """Estimate by medians, which the errors hardly move."""
    assert claims.fits is not None
    residuals = abs(claims.fits.residuals / flats.units)
    width = len(flats.units)
    median = ndtri(0.5 + 0.25 / (1 - flats.error_share))  # of normal residuals, with the errors
    noises = flats.noises.copy()
    for cluster, members in enumerate(rows_by_label(claims.labels)):
        own = residuals[members].ravel()
        own = own[own >= 0]
        if len(own):
            absorbed = flats.dimensions[cluster] * width / len(own)  # by the axes
            noises[cluster] = (np.median(own) / median) ** 2 / max(1 - absorbed, 0.1)
    noises = np.maximum(noises, _COOLING * flats.noises)
    ratios = residuals / np.sqrt(noises)[claims.labels, None]
    of_columns = np.square(quantiles(ratios, 0.5) / median).clip(0.25, 4)
    is_settled = bool(np.all(abs(np.log(noises / flats.noises)) < 0.5))
    share = _error_share(ratios[~claims.are_outliers], is_settled) if flats.error_share else 0.0
    return Noise(
        noises, of_columns, share, 1 - claims.fits.is_sound.mean() + _DISTRUSTED * (share > 0)
    )


def filled(flats: Flats, claims: FlatClaims, rows: np.ndarray) -> np.ndarray:
    """Return the rows with each doubtful entry drawn towards its flat."""
    if claims.fits is None:
        return rows
    points = claims.fits.points.copy()
    trust = 1.0 - np.isnan(rows)
    rows = np.nan_to_num(rows)
    for cluster, members in enumerate(rows_by_label(claims.labels)):
        if not len(members):
            continue
        residuals = rows[members] - points[members]
        if flats.error_share:
            squares = np.square(claims.fits.residuals[members] / flats.units)
            # Where most of a column is far, the flat is wrong, and not the entries.
            squares /= np.maximum(flats.noises[cluster], quantiles(squares, 0.5))
            trust[members] = np.nan_to_num(1 / np.square(1 + squares / 9))
        offsets = flats.scaled(points[members]) - flats.means[cluster]
        along = offsets @ flats.of_cluster(flats.axes, cluster).T
        points[members] += _regressed(along, residuals, trust[members])
    return np.asarray(points + trust * (rows - points))


def _error_share(ratios: np.ndarray, is_settled: bool) -> float:
    """Normal noise has a few entries that count as corrupt, but none twice as far."""
    if is_settled and not np.any(ratios > 2 * CORRUPT):
        return 0.0
    return float(
        np.clip(
            np.count_nonzero(ratios > CORRUPT) / max(int(np.count_nonzero(ratios >= 0)), 1),
            1e-6,
            0.45,
        )
    )


def _regressed(coordinates: np.ndarray, residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Regress each column on the coordinates. Filling alone would take many steps to get there."""
    Z = np.c_[coordinates, np.ones(len(coordinates))]
    outer = (Z[:, :, None] * Z[:, None]).reshape(len(Z), -1)
    ridge = np.diag(np.square(Z).mean(axis=0) + 1e-200)  # as much as one row
    grams = (weights.T @ outer).reshape(-1, *ridge.shape) + ridge
    return Z @ np.linalg.solve(grams, ((weights * residuals).T @ Z)[:, :, None])[:, :, 0].T
