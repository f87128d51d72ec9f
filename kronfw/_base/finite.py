"""Locates a value that is not finite, so that an error can point to it."""

from typing import Any

import numpy as np
from scipy import sparse


def first_non_finite(X: Any, allow_nan: bool) -> tuple[float, tuple[int, ...]] | None:
    """Return the first infinity or disallowed NaN of a dense or sparse array, and its index."""
    if sparse.issparse(X):
        X = X.tocoo()
    values = X.data if sparse.issparse(X) else X
    is_bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
    if not is_bad.any():
        return None
    first = np.unravel_index(np.argmax(is_bad), is_bad.shape)
    place = (X.row[first], X.col[first]) if sparse.issparse(X) else first
    return float(values[first]), tuple(map(int, place))
