"""Fills each gap with the value that the rest of its row makes most likely, under one Gaussian.

The covariance and the fillings are learned in turn, under a ridge that shrinks for as long as some
hidden cells are guessed better. This is the reweighted least squares of Mohan and Fazel, so it
completes a matrix of low rank, and falls back towards the column means where nothing correlates.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import InputError

_ROWS_PER_CHECK = 2**16
_MOST_AXES = 100  # bounds the cost of a filling, and the size of a saved model
_HIDDEN = 0.05  # the share of known cells by which the ridge is chosen
_RIDGES = 8 * 0.7 ** np.arange(32)  # from above a column's variance of 1, to about 1e-4
_PATIENCE = 3  # ridges in a row that guess no better
_STEPS = 15  # of conjugate gradients; a row with no more gaps than this is solved exactly


@dataclass(frozen=True)
class Imputer:
    """The precision of standardised rows is I − axes·axesᵀ, up to a factor."""

    mean: np.ndarray
    scales: np.ndarray
    axes: np.ndarray
    least: np.ndarray

    @classmethod
    def of(cls, sample: np.ndarray) -> Imputer:
        values = np.ma.masked_invalid(sample.astype(np.float64))
        gaps, mean = np.ma.getmaskarray(values), values.mean(axis=0).filled(0)
        scales = abs(values - mean).mean(axis=0).filled(0)
        scales[scales == 0] = 1
        known = ((values - mean) / scales).filled(0).astype(np.float32)
        hidden = ~gaps & (np.random.default_rng(0).random(gaps.shape) < _HIDDEN)
        rows, errors, tried = known * ~hidden, [], []
        for ridge in _RIDGES:
            tried.append(_shrunk_axes(rows, ridge))
            rows = _completed(rows, gaps | hidden, tried[-1])
            errors.append(np.square(rows - known)[hidden].sum())
            if len(errors) - np.argmin(errors) > _PATIENCE:
                break
        least = np.array(-np.inf if (sample < 0).any() else 0.0)  # counts must stay counts
        return cls(mean, scales, tried[int(np.argmin(errors))], least)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        gaps = np.isnan(rows)
        some = np.flatnonzero(gaps.any(axis=1))
        scores = np.nan_to_num((rows[some] - self.mean) / self.scales).astype(np.float32)
        guesses = _completed(scores, gaps[some], self.axes) * self.scales + self.mean
        filled = rows.astype(np.result_type(rows.dtype, np.float32))
        filled[gaps] = guesses[gaps[some]].clip(self.least)
        return filled


def count_missing(X: Any, allowed: bool) -> int:
    """Return the number of NaN. An infinity is an error, and so is a gap that is not allowed."""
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
    wide = rows.shape[1] > len(rows)
    energies, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    energies, vectors = energies[-_MOST_AXES:].clip(1e-12), vectors[:, -_MOST_AXES:]
    axes = rows.T @ vectors / np.sqrt(energies.clip(1e-4)) if wide else vectors
    return (axes * np.sqrt(energies / (energies + ridge * len(rows)))).astype(np.float32)


def _completed(rows: np.ndarray, gaps: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Minimise x·(I − axes·axesᵀ)·x over the gaps of each row x, by conjugate gradients."""

    def pull(vectors: np.ndarray) -> np.ndarray:
        return (vectors - vectors @ axes @ axes.T) * gaps

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", a, b)[:, None].clip(0) + 1e-12

    direction = residual = -pull(rows)
    for _ in range(min(_STEPS, gaps.sum(axis=1).max(initial=0))):
        pulled, before = pull(direction), dot(residual, residual)
        step = before / dot(direction, pulled)
        rows, residual = rows + step * direction, residual - step * pulled
        direction = residual + dot(residual, residual) / before * direction
    return rows
