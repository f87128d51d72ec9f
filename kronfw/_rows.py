"""The two ways in which the pipeline touches all the rows: mapping over them, and sampling."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._context import Context

_VALUES_PER_CHUNK = 2**18  # fits a core's cache


def map_rows(function: Callable[[Any], np.ndarray], X: Any, context: Context) -> np.ndarray:
    """Apply a function that treats each row alone to chunks of X, and stack the results."""
    first = function(X[:1])
    result = np.empty((X.shape[0], *first.shape[1:]), first.dtype)

    def fill(rows: slice) -> None:
        result[rows] = function(X[rows])

    width = X.nnz // X.shape[0] if sparse.issparse(X) else X.shape[1]
    context.map_slices(fill, X.shape[0], int(np.clip(_VALUES_PER_CHUNK // (width + 1), 256, 8192)))
    return result


def sample_rows(X: Any, size: int, context: Context) -> Any:
    """Return at most ``size`` rows, drawn at random."""
    if X.shape[0] <= size:
        return X
    return X[np.sort(context.rng().choice(X.shape[0], size, replace=False))]


def unit_rows(X: np.ndarray) -> np.ndarray:
    """Scale each row to length 1. Zero rows stay zero."""
    lengths = np.sqrt(np.einsum("ij,ij->i", X, X))
    return X / np.where(lengths > 0, lengths, 1)[:, None]
