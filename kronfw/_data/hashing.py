"""A fingerprint of the data, to tell whether two runs saw the same."""

from __future__ import annotations

import hashlib
import zlib
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.chunked import in_row_chunks, is_chunked, map_chunks
from kronfw._data.dataset import Dataset

_VALUES_PER_STEP = 2**22  # bounds the copy of an array that is not contiguous


def digest(dataset: Dataset) -> str:
    """Hash every value of the points and true labels, and the image shape, to 32 hex digits."""
    parts = _arrays_of(dataset.X)
    if dataset.y is not None:
        # An array of objects holds addresses, which differ from run to run.
        parts.append(dataset.y.astype(str) if dataset.y.dtype == object else dataset.y)
    if dataset.scored is not None:
        parts.append(dataset.scored)
    state = hashlib.sha256(repr((dataset.X.shape, dataset.image_shape)).encode())
    for part in parts:
        state.update(part.dtype.str.encode())
        step = max(1, _VALUES_PER_STEP // max(1, part[:1].size))
        for start in range(0, len(part), step):
            state.update(np.ascontiguousarray(part[start : start + step]).data)
    return state.hexdigest()[:32]


def _arrays_of(X: Any) -> list[np.ndarray]:
    """Return dense arrays that stand for the points."""
    if is_chunked(X):  # a checksum of each row, so that only those cross the network
        return [np.asarray(map_chunks(_row_checksums, in_row_chunks(X)))]
    if X.ndim == 1 or hasattr(X, "iloc"):
        import pandas as pd

        return [pd.util.hash_pandas_object(pd.DataFrame(X), index=False).to_numpy()]
    if not sparse.issparse(X):
        return [X]
    X = sparse.csr_array(X)
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    return [X.data, X.indices.astype(np.int64), X.indptr.astype(np.int64)]


def _row_checksums(rows: np.ndarray) -> np.ndarray:
    return np.fromiter(map(zlib.crc32, np.ascontiguousarray(rows)), np.uint32, len(rows))
