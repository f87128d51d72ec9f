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
from kronfw._base.finite import first_non_finite

_ROWS_PER_CHECK = 2**16  # bounds the temporary arrays
_MAX_AXES = 100  # bounds the cost of imputing, and the size of a saved model
_HELD_OUT = 0.05  # the share of observed cells that are held out to choose the ridge
_RIDGES = 8 * 0.7 ** np.arange(32)  # from above a column's variance of 1, to about 1e-4
_PATIENCE = 3  # stop after this many ridges with no lower error
_CG_STEPS = 15  # a row with no more missing values than this is solved exactly
_WARM_CG_STEPS = 4  # from the last ridge's values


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
        missing = np.ma.getmaskarray(values)
        mean = values.mean(axis=0).filled(0)
        scales = values.std(axis=0).filled(0)
        if are_pixels:
            scales[:] = scales.mean()
        scales[scales == 0] = 1
        scores = ((values - mean) / scales).filled(0).astype(np.float32)
        least = np.array(-np.inf if (sample < 0).any() else 0.0)  # counts must stay counts
        return cls(mean, scales, _best_axes(scores, missing), least)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        missing = np.isnan(rows)
        some = np.flatnonzero(missing.any(axis=1))
        scores = np.nan_to_num((rows[some] - self.mean) / self.scales).astype(np.float32)
        scores = _completed(scores, missing[some], self.axes, _CG_STEPS)
        imputed = scores * self.scales + self.mean
        filled = rows.astype(np.result_type(rows.dtype, np.float32))
        filled[missing] = imputed[missing[some]].clip(self.least)
        return filled


def missing_values(count: int) -> str:
    noun = "value" if count == 1 else "values"
    return f"The data has {count:,} missing {noun}"


def count_missing(X: Any, allowed: bool) -> int:
    """Return the number of NaN. An infinity is an error, and so is a NaN unless ``allowed``."""
    if X.dtype.kind != "f":
        return 0
    if is_chunked(X):

        def count(rows: np.ndarray, block_info: Any) -> np.ndarray:
            first_row, _ = block_info[0]["array-location"][0]
            return np.array([[_count(rows, first_row, allowed)]])

        return int(X.map_blocks(count, chunks=(1, 1), meta=np.empty((0, 0), int)).sum())
    if sparse.issparse(X):
        return _count(X, 0, allowed)
    starts = range(0, len(X), _ROWS_PER_CHECK)
    return sum(_count(X[start : start + _ROWS_PER_CHECK], start, allowed) for start in starts)


def _count(rows: Any, first_row: int, allowed: bool) -> int:
    values = rows.data if sparse.issparse(rows) else rows
    if np.isfinite(values).all():
        return 0
    fault = first_non_finite(rows, allow_nan=allowed)
    if fault is None:
        return int(np.isnan(values).sum())
    value, (row, column) = fault
    what = "a NaN" if np.isnan(value) else "an infinity"
    raise InputError(
        f"The data has {what} at row {first_row + row}, column {column} (counting from 0)."
    )


def _best_axes(scores: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Lower the ridge step by step, and return the axes that best predict the held-out cells."""
    held_out = ~missing & (np.random.default_rng(0).random(missing.shape) < _HELD_OUT)
    rows = scores * ~held_out
    tried = []
    errors = []
    for ridge in _RIDGES:
        axes = _shrunk_axes(rows, ridge)
        rows = _completed(rows, missing | held_out, axes, _WARM_CG_STEPS)
        tried.append(axes)
        errors.append(np.square(rows - scores)[held_out].sum())
        if len(errors) - np.argmin(errors) > _PATIENCE:
            break
    return tried[int(np.argmin(errors))]


def _shrunk_axes(rows: np.ndarray, ridge: float) -> np.ndarray:
    eigenvalues, axes = principal_axes(rows)
    eigenvalues = eigenvalues[:_MAX_AXES]
    shrinkage = np.sqrt(eigenvalues / (eigenvalues + ridge * len(rows)))
    return (axes[:, :_MAX_AXES] * shrinkage).astype(np.float32)


def _completed(rows: np.ndarray, missing: np.ndarray, axes: np.ndarray, steps: int) -> np.ndarray:
    """Minimise x·(I − axes·axesᵀ)·x over each row x's missing entries, by conjugate gradients."""
    mask = missing.astype(np.float32)

    def project(vectors: np.ndarray) -> np.ndarray:
        products = vectors @ axes @ axes.T
        np.subtract(vectors, products, out=products)
        products *= mask
        return products

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.maximum(np.vecdot(a, b), 0)[:, None] + 1e-12

    rows = rows.copy()
    residual = -project(rows)
    direction = residual.copy()
    square = dot(residual, residual)
    for _ in range(min(steps, missing.sum(axis=1).max(initial=0))):
        product = project(direction)
        step = square / dot(direction, product)
        rows += step * direction
        residual -= step * product
        before = square
        square = dot(residual, residual)
        direction *= square / before
        direction += residual
    return rows
