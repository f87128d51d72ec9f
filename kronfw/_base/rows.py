"""Row-wise operations on dense, sparse and Dask arrays: mapping, sampling and scaling."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from kronfw._base.chunked import is_chunked, map_chunks
from kronfw._base.context import Context
from kronfw._base.kernel import kernel

_VALUES_PER_CHUNK = 2**18  # fits a core's cache


def map_rows(function: Callable[..., np.ndarray], X: Any, context: Context, *aligned: Any) -> Any:
    """Apply a function that treats each row alone to chunks of X, and stack the results.

    The function also gets the same rows of each ``aligned`` array. For a Dask array the result is
    one too, which the workers fill in the same way when it is needed.
    """
    if is_chunked(X):
        on_worker = partial(_map_chunk, function, replace(context, n_jobs=1))
        return map_chunks(on_worker, X, *aligned)
    width = X.nnz // X.shape[0] if sparse.issparse(X) else X.shape[1]
    step = min(max(_VALUES_PER_CHUNK // (width + 1), 256), 8192)
    if X.shape[0] <= step:
        return np.array(function(X, *aligned), order="C")
    first = function(*(array[:1] for array in (X, *aligned)))
    result = np.empty((X.shape[0], *first.shape[1:]), first.dtype)

    def fill(rows: slice) -> None:
        result[rows] = function(*(array[rows] for array in (X, *aligned)))

    context.map_slices(fill, X.shape[0], step)
    return result


def _map_chunk(function: Callable[..., np.ndarray], context: Context, X: Any, *aligned: Any) -> Any:
    return map_rows(function, X, context, *aligned)


def sample_numbers(n: int, size: int, context: Context) -> np.ndarray:
    return np.sort(context.rng().choice(n, size, replace=False))


def narrowed(context: Context, rows: Any) -> Context:
    """Return the context of some of the rows, given by their numbers or as a slice of all."""
    if isinstance(rows, slice):
        return context
    return replace(context, row_ids=rows if context.row_ids is None else context.row_ids[rows])


def rows_by_label(labels: np.ndarray) -> list[np.ndarray]:
    """Return the row numbers of each group. Rows labelled −1 are in none."""
    small = labels.astype(np.min_scalar_type(-labels.max() - 2))  # sorts in linear time
    order = np.argsort(small, kind="stable")
    ends = np.cumsum(np.bincount(labels + 1)).tolist()
    return [order[start:stop] for start, stop in pairwise(ends)]


def sample_groups(labels: np.ndarray, quotas: Any, context: Context) -> list[np.ndarray]:
    """Draw up to its quota of row numbers from each group. Rows labelled −1 are in none."""
    groups = rows_by_label(labels)
    rng = context.rng()
    return [
        rng.choice(group, min(quota, len(group)), replace=False)
        for group, quota in zip(groups, np.broadcast_to(quotas, len(groups)), strict=True)
    ]


def sample_rows(X: Any, size: int, context: Context) -> Any:
    """Return at most ``size`` rows, drawn at random, in this process's memory."""
    n = X.shape[0]
    return take_rows(X, sample_numbers(n, size, context) if n > size else None)


def take_rows(X: Any, rows: np.ndarray | None) -> Any:
    """Return these rows, or all, of any kind of array or a DataFrame, in this process's memory."""
    if rows is not None:
        X = getattr(X, "iloc", X)[rows]
    return X.compute() if is_chunked(X) else X


def compact(W: Any) -> sparse.csr_array:
    """Return a graph with 32-bit indices, so that each kernel is compiled for one form of it."""
    W = sparse.csr_array(W)
    if W.nnz < 2**31:
        W.indices, W.indptr = (x.astype(np.int32, copy=False) for x in (W.indices, W.indptr))
    return W


def memberships(labels: np.ndarray, n: int) -> sparse.csr_array:
    """Return the sparse one-hot encoding of the labels, of shape (n_samples, n)."""
    size = len(labels)
    return sparse.csr_array((np.ones(size, np.float32), labels, np.arange(size + 1)), (size, n))


def contingency(first: np.ndarray, second: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Count the rows that have each pair of labels. None may be negative."""
    pairs = first.astype(np.int64) * shape[1] + second
    return np.bincount(pairs, minlength=int(shape[0]) * int(shape[1])).reshape(shape)


def renumbered(labels: np.ndarray) -> np.ndarray:
    """Renumber the labels consecutively, dropping empty groups. −1 stays −1."""
    used = np.bincount(labels + 1)[1:] > 0
    return labels if used.all() else np.r_[np.cumsum(used) - 1, -1].astype(labels.dtype)[labels]


def dense(rows: Any) -> np.ndarray:
    return rows.toarray() if sparse.issparse(rows) else rows


def dense_floats(rows: Any, dtype: type = np.float32) -> np.ndarray:
    """Return dense or sparse rows as an array of floats, with no copy if they are that already."""
    return np.asarray(dense(rows), dtype)


def unit_rows(X: Any) -> Any:
    """Scale each row of a dense or sparse array to length 1. Zero rows stay zero."""
    if sparse.issparse(X):
        return normalize(X)
    lengths = np.sqrt(np.einsum("ij,ij->i", X, X))
    return X / np.where(lengths > 0, lengths, 1)[:, None]


def group_sums(points: np.ndarray, labels: np.ndarray, n: int) -> np.ndarray:
    """Add up the points of each of n groups. Those labelled −1 are in none."""
    sums = np.zeros((n, points.shape[1]))
    _add_to_groups(np.ascontiguousarray(points), labels.astype(np.int32, copy=False), sums)
    return sums.astype(points.dtype)


@kernel
def _add_to_groups(points: np.ndarray, labels: np.ndarray, sums: np.ndarray) -> None:
    for i in range(len(points)):
        if labels[i] >= 0:
            point = points[i]
            total = sums[labels[i]]
            for j in range(len(point)):
                total[j] += point[j]
