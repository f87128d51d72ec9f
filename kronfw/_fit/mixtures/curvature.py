"""Tells a flat from a piece of a curved sheet, which is thin too. Only noise is independent."""

import numpy as np

_CURVED = 0.3  # the correlation between neighbours' residuals off the flat
_BENT = 0.7  # that along its weakest axis
_LEADING_AXES = 3
_QUADRATIC = 0.2  # of the residuals' variance


def is_curved(offsets: np.ndarray, axes: np.ndarray, dither: float) -> bool:
    """``offsets`` are from the flat's centre. Squares under ``dither`` are only rounding."""
    along = offsets @ axes.T
    residuals = offsets - along @ axes
    # The weakest axis must be no mere bend of the others, either.
    if len(axes) > 1 and _agreement(along[:, -1:], along[:, :-1], 0.0) > _BENT:
        return True
    by_chance = 4 / np.sqrt(len(offsets) * (offsets.shape[1] - len(axes)))
    if _agreement(residuals, along, dither) > max(_CURVED, by_chance):
        return True
    # In many axes no row has near neighbours, but the longest ones bend the most.
    return _quadratic_share(residuals, along[:, :_LEADING_AXES], dither) > _QUADRATIC


def _agreement(residuals: np.ndarray, along: np.ndarray, dither: float) -> float:
    """Return the mean cosine between a row's residual and that of its neighbour along the flat."""
    lengths = np.sqrt(np.square(residuals).sum(axis=1, keepdims=True) + dither + 1e-300)
    directions = residuals / lengths
    squares = np.square(along).sum(axis=1) - 2 * along @ along.T
    np.fill_diagonal(squares, np.inf)
    return float(np.sum(directions * directions[squares.argmin(axis=1)], axis=1).mean())


def _quadratic_share(residuals: np.ndarray, along: np.ndarray, dither: float) -> float:
    """Return the share of the residuals that products of coordinates predict, left out in turn."""
    first, second = np.triu_indices(along.shape[1])
    terms = np.c_[np.ones(len(along)), along, along[:, first] * along[:, second]]
    if len(terms) <= 2 * terms.shape[1]:
        return 0.0
    basis = np.linalg.qr(terms).Q
    kept = 1 - np.square(basis).sum(axis=1, keepdims=True).clip(max=0.9)
    errors = (residuals - basis @ (basis.T @ residuals)) / kept
    total = np.square(residuals - residuals.mean(axis=0)).sum()
    return float((total - np.square(errors).sum()) / (total + dither * len(terms) + 1e-300))
