"""Tells the axes that hold the data's flats from those that hold only noise."""

import numpy as np

from kronfw._base.axes import gram_eigenvalues, principal_axes
from kronfw._base.rows import unit_rows

CLIFF = 10.0  # the variances of real data slope, and seldom fall by this factor in one step
_ZERO = 1e-7  # of the top eigenvalue; single precision resolves no less
_SLACK = 1.3  # on the Marchenko–Pastur edge, which holds exactly only for many axes
_LEAST_NOISE_AXES = 3  # fewer could be anything


def eigenvalues_of(X: np.ndarray) -> np.ndarray:
    """Return the nonzero eigenvalues of XᵀX / N, in descending order."""
    eigenvalues = gram_eigenvalues(X) / len(X)
    return eigenvalues[: max(np.count_nonzero(eigenvalues > _ZERO * eigenvalues[0]), 1)]


def signal_rank(X: np.ndarray, eigenvalues: np.ndarray) -> int:
    """Count the axes above a cliff to white noise, or all of them if there is no such cliff."""
    rank = len(eigenvalues)
    cliffs = np.flatnonzero(eigenvalues[:-1] > CLIFF * eigenvalues[1:])
    above = int(cliffs[-1]) + 1 if len(cliffs) else rank
    if rank < min(X.shape) or rank - above < _LEAST_NOISE_AXES:  # noise reaches every axis
        return rank
    # Only the residuals' directions count, as short rows have more noise once they are scaled.
    residuals = unit_rows(X @ principal_axes(X)[1][:, above:rank])
    variances = np.linalg.eigvalsh(residuals.T @ residuals)
    edge = variances.mean() * (1 + np.sqrt(len(variances) / len(X))) ** 2
    return above if variances[-1] < _SLACK * edge else rank


def whitening(X: np.ndarray, most_axes: int) -> np.ndarray:
    """Return the leading uncentred axes, as columns, scaled to give each a variance of 1."""
    values, axes = principal_axes(X)
    count = np.clip(np.sum(values > 10 * _ZERO * values[0]), 1, most_axes)
    return axes[:, :count] / np.sqrt(values[:count] / len(X) + 1e-30)
