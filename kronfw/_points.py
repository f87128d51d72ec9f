"""Checks the points that are handed to an estimator."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import validate_data

from kronfw._errors import InputError

_ROWS_PER_CHECK = 2**16


def checked_points(estimator: Any, X: Any, *, reset: bool) -> Any:
    """Return X as a finite array or CSR array, without copying it where it is one already."""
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
            require_finite(X[start : start + _ROWS_PER_CHECK], start)
    return X


def require_finite(rows: Any, first_row: int) -> None:
    if np.isfinite(rows.data if sparse.issparse(rows) else rows).all():
        return
    cells = sparse.coo_array(rows)
    bad = np.argmin(np.isfinite(cells.data))
    raise InputError(
        f"The data has {'a NaN' if np.isnan(cells.data[bad]) else 'an infinity'} at row "
        f"{first_row + cells.row[bad]}, column {cells.col[bad]} (counting from 0)."
    )
