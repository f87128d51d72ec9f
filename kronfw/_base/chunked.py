"""Helpers for Dask arrays. Dask is imported only when the input is one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec
from typing import Any

import numpy as np

from kronfw._base.errors import InputError

_CHUNKS_PER_BUDGET = 4  # features can be several times as large as the rows that they describe
_GRAPH_BYTES_PER_ROW = 200  # narrow rows cost more in the graph than as data
_MIN_ROWS = 500  # smaller chunks are not worth a task


def is_chunked(X: Any) -> bool:
    """An xarray object has Dask's methods, whatever it holds."""
    return hasattr(X, "__dask_graph__") and not hasattr(X, "coords")


def require_dask() -> None:
    if not all(map(find_spec, ("dask", "distributed", "zarr"))):
        raise InputError("this needs Dask. In kronfw's checkout, run: pip install '.[dask]'")


def chunk_budget() -> int:
    """Return Dask's setting ``array.chunk-size``, in bytes."""
    import dask

    return int(dask.utils.parse_bytes(dask.config.get("array.chunk-size")))


def in_row_chunks(X: Any) -> Any:
    """Rechunk by rows to fit the budget, keeping existing boundaries so that few rows move."""
    row_bytes = X.shape[1] * X.dtype.itemsize + _GRAPH_BYTES_PER_ROW
    wanted = max(chunk_budget() // _CHUNKS_PER_BUDGET // row_bytes, _MIN_ROWS)
    sizes: list[int] = []
    for size in filter(None, X.chunks[0]):
        if sizes and sizes[-1] + size <= wanted:
            sizes[-1] += size
        else:
            pieces = max(round(size / wanted), 1)
            sizes += [(size + piece) // pieces for piece in range(pieces)]
    return X.rechunk({0: tuple(sizes) or -1, 1: -1})


def map_chunks(function: Callable[..., np.ndarray], X: Any, *aligned: np.ndarray) -> Any:
    """Return the Dask array of a function of each chunk, and of the same rows of ``aligned``."""
    import dask
    import dask.array as da

    # One row shows the shape and the type of the result.
    row = function(np.ones((1, X.shape[1]), X.dtype), *(array[:1] for array in aligned))
    call = dask.delayed(function)
    starts = np.cumsum([0, *X.chunks[0]])
    chunks = []
    for start, size, chunk in zip(starts, X.chunks[0], X.to_delayed().ravel(), strict=False):
        task = call(chunk, *(array[start : start + size] for array in aligned))
        chunks.append(da.from_delayed(task, (size, *row.shape[1:]), row.dtype))
    return da.concatenate(chunks)


def local_threads(X: Any, n_jobs: int) -> AbstractContextManager[Any]:
    """Hold Dask's own scheduler to this many threads. A cluster's workers have their own."""
    if not is_chunked(X):
        return nullcontext()
    import dask

    return dask.config.set(num_workers=n_jobs)


def chunks_of_size(n_bytes: int | None) -> AbstractContextManager[Any]:
    """Set the budget that `chunk_budget` returns. None leaves Dask's own."""
    if n_bytes is None:
        return nullcontext()
    import dask

    return dask.config.set({"array.chunk-size": n_bytes})
