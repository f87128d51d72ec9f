"""A fingerprint of the data, to tell whether two runs saw the same."""

from __future__ import annotations

import hashlib
import zlib

import numpy as np
from scipy import sparse

from kronfw._base.chunked import in_row_chunks, is_chunked, map_chunks
from kronfw._data.dataset import Dataset


def digest(dataset: Dataset) -> str:
    """Hash every value of the points and true labels, and the image shape, to 32 hex digits."""
    X = dataset.X
    parts = [X]
    if is_chunked(X):  # a checksum of each row, so that only those cross the network
        parts = [np.asarray(map_chunks(_row_checksums, in_row_chunks(X)))]
    elif X.ndim == 1 or hasattr(X, "iloc"):
        import pandas as pd

        parts = [pd.util.hash_pandas_object(pd.DataFrame(X), index=False).to_numpy()]
    elif sparse.issparse(X):
        X = sparse.csr_array(X)
        if not X.has_canonical_format:
            X = X.copy()
            X.sum_duplicates()
        parts = [X.data, X.indices.astype(np.int64), X.indptr.astype(np.int64)]
    if dataset.y is not None:
        # An array of objects holds addresses, which differ from run to run.
        parts.append(dataset.y.astype(str) if dataset.y.dtype == object else dataset.y)
    parts += [] if dataset.scored is None else [dataset.scored]
    state = hashlib.sha256(repr((X.shape, dataset.image_shape)).encode())
    for part in parts:
        state.update(part.dtype.str.encode())
        step = max(1, 2**22 // max(1, part[:1].size))
        for start in range(0, len(part), step):
            state.update(np.ascontiguousarray(part[start : start + step]).data)
    return state.hexdigest()[:32]


def _row_checksums(rows: np.ndarray) -> np.ndarray:
    return np.fromiter(map(zlib.crc32, np.ascontiguousarray(rows)), np.uint32, len(rows))
