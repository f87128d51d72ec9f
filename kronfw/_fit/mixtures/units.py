"""Finds the units in which every column has the same noise, as factor analysis does."""

from __future__ import annotations

import numpy as np

from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.spectra import Spectra
from kronfw._fit.noise import CLIFF

_PRIOR_ROWS = 10  # that say that a column's noise is as it was
_ALONE = 0.2  # of the usual share of a column that the axes leave
_LEAST_UNIT = 1e-3  # of the noisiest column's, as shares of their spreads


def column_noises(
    spectra: Spectra,
    dimensions: np.ndarray,
    have_cliffs: np.ndarray,
    sizes: np.ndarray,
    floors: np.ndarray,
    units: np.ndarray,
) -> np.ndarray:
    """Return the variance of each column's residuals, over what white noise would give there."""
    count, width = spectra.axes.shape[1:]
    squares = np.square(spectra.axes)
    is_kept = np.arange(count) < dimensions[:, None, None]
    free = (1 - is_kept @ squares)[:, 0].clip(0)
    explained = (is_kept * spectra.variances[:, None, :count]) @ squares
    left = (spectra.diagonals - explained[:, 0]).clip(0)
    noises = np.maximum(left.sum(axis=1) / free.sum(axis=1).clip(1e-9), floors)
    sizes = sizes * (noises > 2 * floors)  # an exact flat has no noise to compare

    # Ledermann's bound: with more axes, any noise by column would fit as well.
    weights = sizes * ((width - dimensions) ** 2 > width + dimensions)
    found = (weights / noises @ left + _PRIOR_ROWS) / (weights @ free + _PRIOR_ROWS)
    weights = sizes * have_cliffs
    if not weights.any():
        return np.asarray(found)

    # A column that is an axis by itself in every cluster leaves no residuals. Only the data's own
    # units can tell whether it is noise: it is, if it is no wider than the other columns' noise.
    is_alone = np.max(free[weights > 0], axis=0) < _ALONE * (
        1 - dimensions[weights > 0].mean() / width
    )
    own = weights / noises @ spectra.diagonals / weights.sum()
    is_noise = is_alone & (own * units**2 < CLIFF * np.median(units[~is_alone] ** 2))
    return np.where(is_noise, own.clip(1), found)


def rescaled(flats: Flats, column_noises: np.ndarray) -> np.ndarray:
    """Return the units in which those noises would be alike."""
    spreads = flats.columns.spreads
    shares = flats.units * np.sqrt(column_noises) / spreads
    units = spreads * np.maximum(shares, _LEAST_UNIT * shares.max())
    # Their overall size is free. It is kept, so that the variances stay comparable.
    return np.asarray(units / np.exp(np.log(units / flats.units).mean()))
