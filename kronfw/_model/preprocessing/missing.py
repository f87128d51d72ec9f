"""Imputes each missing value by its conditional mean given the rest of its row, under one Gaussian.

The covariance and the imputed values are estimated in turn, which is low-rank matrix completion by
iteratively reweighted least squares (Mohan and Fazel). The ridge is lowered for as long as the
error on held-out cells falls. Where no columns correlate, the result tends to the column means.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.axes import principal_axes
from kronfw._base.chunked import is_chunked
from kronfw._base.errors import InputError

_ROWS_PER_CHECK = 2**16
_MAX_AXES = 100  # bounds the cost of imputing, and the size of a saved model
_HELD_OUT = 0.05  # the share of observed cells that are held out to choose the ridge
_RIDGES = 8 * 0.7 ** np.arange(32)  # from above a column's variance of 1, to about 1e-4
_PATIENCE = 3  # stop after this many ridges with no lower error
_CG_STEPS = 15  # a row with no more missing values than this is solved exactly


@dataclass(frozen=True)
class Imputer:
    """The precision matrix of standardised rows is I − axes·axesᵀ, up to a factor.

    ``least`` is the lowest value that may be imputed.
    """

    mean: np.ndarray
    scales: np.ndarray
    axes: np.ndarray
    least: np.ndarray

    @classmethod
    def of(cls, sample: np.ndarray, are_pixels: bool = False) -> Imputer:
        """Pixels keep one scale, or else those that are nearly always blank would weigh most."""
        values = np.ma.masked_invalid(sample.astype(np.float64))
        missing, mean = np.ma.getmaskarray(values), values.mean(axis=0).filled(0)
        scales = values.std(axis=0).filled(0)
        scales[:] = scales.mean() if are_pixels else scales
        scales[scales == 0] = 1
        known = ((values - mean) / scales).filled(0).astype(np.float32)
        held_out = ~missing & (np.random.default_rng(0).random(missing.shape) < _HELD_OUT)
        rows, errors, tried = known * ~held_out, [], []
        for ridge in _RIDGES:
            tried.append(_shrunk_axes(rows, ridge))
            rows = _completed(rows, missing | held_out, tried[-1])
            errors.append(np.square(rows - known)[held_out].sum())
            if len(errors) - np.argmin(errors) > _PATIENCE:
                break
        least = np.array(-np.inf if (sample < 0).any() else 0.0)  # counts must stay counts
        return cls(mean, scales, tried[int(np.argmin(errors))], least)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        missing = np.isnan(rows)
        some = np.flatnonzero(missing.any(axis=1))
        scores = np.nan_to_num((rows[some] - self.mean) / self.scales).astype(np.float32)
        imputed = _completed(scores, missing[some], self.axes) * self.scales + self.mean
        filled = rows.astype(np.result_type(rows.dtype, np.float32))
        filled[missing] = imputed[missing[some]].clip(self.least)
        return filled


def missing_values(count: int) -> str:
    return f"The data has {count:,} missing value{'' if count == 1 else 's'}"


def count_missing(X: Any, allowed: bool) -> int:
    """Return the number of NaN. An infinity is an error, and so is a NaN unless ``allowed``."""
    if X.dtype.kind != "f":
        return 0
    if is_chunked(X):

        def count(rows: np.ndarray, block_info: Any) -> np.ndarray:
            return np.array([[_count(rows, block_info[0]["array-location"][0][0], allowed)]])

        return int(X.map_blocks(count, chunks=(1, 1), meta=np.empty((0, 0), int)).sum())
    if sparse.issparse(X):
        return _count(X, 0, allowed)
    starts = range(0, len(X), _ROWS_PER_CHECK)
    return sum(_count(X[start : start + _ROWS_PER_CHECK], start, allowed) for start in starts)


def _count(rows: Any, first_row: int, allowed: bool) -> int:
    values = rows.data if sparse.issparse(rows) else rows
    if np.isfinite(values).all():
        return 0
    if allowed and not np.isinf(values).any():
        return int(np.isnan(values).sum())
    cells = sparse.coo_array(rows.astype(np.float64))
    bad = np.argmax(np.isinf(cells.data) if allowed else ~np.isfinite(cells.data))
    raise InputError(
        f"The data has {'a NaN' if np.isnan(cells.data[bad]) else 'an infinity'} at row "
        f"{first_row + cells.row[bad]}, column {cells.col[bad]} (counting from 0)."
    )


def _shrunk_axes(rows: np.ndarray, ridge: float) -> np.ndarray:
    eigenvalues, axes = principal_axes(rows)
    eigenvalues, axes = eigenvalues[:_MAX_AXES], axes[:, :_MAX_AXES]
    return (axes * np.sqrt(eigenvalues / (eigenvalues + ridge * len(rows)))).astype(np.float32)


def _completed(rows: np.ndarray, missing: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Minimise x·(I − axes·axesᵀ)·x over each row x's missing entries, by conjugate gradients."""

    def project(vectors: np.ndarray) -> np.ndarray:
        return (vectors - vectors @ axes @ axes.T) * missing

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", a, b)[:, None].clip(0) + 1e-12

    direction = residual = -project(rows)
    for _ in range(min(_CG_STEPS, missing.sum(axis=1).max(initial=0))):
        product, before = project(direction), dot(residual, residual)
        step = before / dot(direction, product)
        rows, residual = rows + step * direction, residual - step * product
        direction = residual + dot(residual, residual) / before * direction
    return rows
