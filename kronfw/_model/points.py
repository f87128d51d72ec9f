"""Checks the points that are handed to an estimator."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import validate_data

from kronfw._base.chunked import in_row_chunks, is_chunked
from kronfw._base.errors import InputError

_ROWS_PER_CHECK = 2**16


def checked_points(estimator: Any, X: Any, *, reset: bool) -> Any:
    """Return X as a finite array, CSR array or Dask array, without copying where it is one."""
    if is_chunked(X):
        return _checked_chunks(estimator, X, reset)
    try:
        X = validate_data(estimator, X, reset=reset, accept_sparse="csr", ensure_all_finite=False)
        if X.dtype == object:
            X = X.astype(np.float64)
    except ValueError as error:
        raise InputError(str(error)) from error
    if sparse.issparse(X):
        X = sparse.csr_array(X)
    if X.dtype.kind == "f":
        for start in range(0, X.shape[0], _ROWS_PER_CHECK):
            _require_finite(X[start : start + _ROWS_PER_CHECK], start)
    return X


def _checked_chunks(estimator: Any, X: Any, reset: bool) -> Any:
    """Check the shape now, and the values whenever a worker reads them."""
    if not hasattr(X, "chunks") or X.ndim != 2 or np.isnan(X.shape).any():
        raise InputError(
            "Dask input must be a 2-D array with known chunk sizes. Call compute_chunk_sizes() on "
            "an array, or to_dask_array(lengths=True) on a DataFrame."
        )
    checked_points(estimator, np.zeros((min(len(X), 1), X.shape[1]), X.dtype), reset=reset)

    def checked(rows: np.ndarray, block_info: Any) -> np.ndarray:
        _require_finite(rows, block_info[0]["array-location"][0][0])
        return rows

    return in_row_chunks(X).map_blocks(checked, meta=np.empty((0, 0), X.dtype))


def _require_finite(rows: Any, first_row: int) -> None:
    if np.isfinite(rows.data if sparse.issparse(rows) else rows).all():
        return
    cells = sparse.coo_array(rows)
    bad = np.argmin(np.isfinite(cells.data))
    raise InputError(
        f"The data has {'a NaN' if np.isnan(cells.data[bad]) else 'an infinity'} at row "
        f"{first_row + cells.row[bad]}, column {cells.col[bad]} (counting from 0)."
    )
