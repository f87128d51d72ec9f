"""Input validation: takes the values and the names of the columns out of any container."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from kronfw._base import roles, vectors
from kronfw._base.chunked import in_row_chunks, is_chunked
from kronfw._base.errors import COMPLEX_REMEDY, InputError
from kronfw._base.frames import as_pandas, is_frame
from kronfw._base.listing import listing
from kronfw._base.rows import dense

_COMPLEX = "Complex data not supported"  # scikit-learn's words, which its checks look for


def check_input(X: Any) -> Any:
    """Return a matrix, a DataFrame, or a vector of strings; with no copy where X is one.

    The axes after the first, such as time steps and channels, are flattened.
    """
    X = _unwrapped(as_pandas(X))
    if is_chunked(X):
        return _chunks(X)
    if isinstance(X, str | PurePath):
        raise InputError(f"X must hold the rows themselves; got the text {str(X)[:60]!r}.")
    if _holds_strings(X):
        return as_strings(X)
    if isinstance(X, np.ndarray) and X.ndim > 2:
        X = X.reshape(len(X), math.prod(X.shape[1:]))
    return X if is_frame(X) and X.size else as_matrix(X)


def as_strings(values: Any) -> np.ndarray:
    """Return a vector of strings, in which a missing text is empty."""
    return np.array([str(v) if isinstance(v, str | PurePath) else "" for v in values], object)


def as_frame(X: Any, names: list[str]) -> Any:
    import pandas as pd

    values = X.toarray() if sparse.issparse(X) else np.asarray(X)
    return pd.DataFrame(values, columns=names)


def as_matrix(X: Any) -> Any:
    """Return an array or a CSR array of numbers, in which a missing value is NaN."""
    if type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype.kind == "f":
        return X  # scikit-learn's check takes as long as predicting a row
    try:
        if is_frame(X):
            X = _frame_values(X)
        if np.ma.isMaskedArray(X):
            X = _unmasked(X)
        X = check_array(X, accept_sparse="csr", ensure_all_finite=False, input_name="X")
        if X.dtype == object:
            X = X.astype(np.float64)
    except ValueError as error:
        if str(error).startswith(_COMPLEX):
            raise InputError(f"{_COMPLEX}. {COMPLEX_REMEDY}") from error
        raise InputError(str(error)) from error
    return sparse.csr_array(X) if sparse.issparse(X) else X


def column_names(X: Any) -> list[str] | None:
    """Return the names of a DataFrame's or an AnnData's columns, if they are unique strings."""
    names = _all_names(X)
    named = len(set(names)) == len(names) > 0 and all(isinstance(name, str) for name in names)
    return names if named else None


def stated_names(X: Any) -> list[str] | None:
    """Return the names to match new columns by. One that is no string does not void the rest."""
    names = _all_names(X)
    return list(map(str, names)) if any(isinstance(name, str) for name in names) else None


def _all_names(X: Any) -> list[Any]:
    if _is_anndata(X):
        return list(X.var_names)
    if hasattr(X, "indexes") and getattr(X, "ndim", 0) == 2:  # an xarray DataArray
        return list(X.indexes.get(X.dims[1], []))
    return list(X.columns) if is_frame(X) else []


def places_of(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    """Return where each of a model's columns stands among those of new data.

    A column of vectors, ``embedding``, is also found as ``embedding[0]``, ``embedding[1]``, ….
    """
    needed = set(wanted)
    roles.refuse_repeated([name for name in names if name in needed])
    places = {name: [j] for j, name in enumerate(names)}
    entries: dict[str, list[int]] = {}
    for j, name in enumerate(names):
        vector = vectors.vector_of(name)
        if vector:
            entries.setdefault(vector, []).append(j)
    for vector, width in Counter(map(vectors.vector_of, wanted)).items():
        is_complete = f"{vector}[{width - 1}]" in needed
        if vector in entries and is_complete and len(entries[vector]) != width:
            raise InputError(
                f"The model was fitted on {width} values in {vector}, "
                f"and this data has {len(entries[vector])}."
            )
    places = entries | places
    absent = [name for name in wanted if name not in places]
    if absent:
        raise InputError(
            f"The model was fitted on columns that this data lacks: {listing(absent)}. "
            f"It has {listing(names)}."
        )
    return [j for name in wanted for j in places[name]]


def stacked(column: Any) -> np.ndarray:
    """Return a pandas column of vectors as a matrix."""
    rows = [vectors.split_vector(cell) if isinstance(cell, str) else cell for cell in column]
    try:
        block = np.stack(rows)
        return block if block.dtype.kind in "biuf" else block.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The column {column.name} must hold equally long lists of numbers. "
            "Correct it, or drop it."
        ) from error


def _unwrapped(X: Any) -> Any:
    """Return the values of an AnnData, of an xarray DataArray or of a Series of vectors."""
    if _is_anndata(X):
        if X.X is None:
            raise InputError("This AnnData has no X. Pass one of its layers, or an array in obsm.")
        if not getattr(X, "isbacked", False):
            return X.X
        return X.X.to_memory() if hasattr(X.X, "to_memory") else X.X[:]
    if hasattr(X, "dims") and hasattr(X, "coords"):
        if hasattr(X, "data_vars"):
            names = listing(X.data_vars)
            raise InputError(f"X is an xarray Dataset. Pass one of its variables: {names}.")
        return X.data
    if hasattr(X, "iloc") and X.ndim == 1 and len(X) and vectors.holds_vectors(X):
        return stacked(X)
    return X


def _is_anndata(X: Any) -> bool:
    return hasattr(X, "obs_names") and hasattr(X, "obsm")


def _holds_strings(X: Any) -> bool:
    flat = isinstance(X, list | tuple) or (getattr(X, "ndim", 0) == 1 and not sparse.issparse(X))
    return flat and any(isinstance(value, str | PurePath) for value in list(X[:100]))


def _frame_values(frame: Any) -> Any:
    if frame.size and all(vectors.holds_vectors(column) for _, column in frame.items()):
        return np.hstack([stacked(column) for _, column in frame.items()])
    if any(dtype.kind == "O" for dtype in frame.dtypes):
        return frame.to_numpy(float, na_value=np.nan)
    return frame


def _chunks(X: Any) -> Any:
    from dask.array.utils import meta_from_array

    if not hasattr(X, "chunks") or X.ndim != 2 or np.isnan(X.shape).any():
        raise InputError(
            "Dask input must be a 2-D array with known chunk sizes. Call compute_chunk_sizes() on "
            "an array, or to_dask_array(lengths=True) on a DataFrame."
        )
    as_matrix(np.zeros((min(len(X), 1), X.shape[1]), X.dtype))  # checks the type and the size
    empty_chunk = meta_from_array(X)
    if np.ma.isMaskedArray(empty_chunk):
        X = X.map_blocks(_unmasked, meta=_unmasked(empty_chunk))
    X = in_row_chunks(X)
    if sparse.issparse(empty_chunk):  # only now, as the chunks' size is chosen for dense rows
        X = X.map_blocks(dense, meta=np.zeros((0, 0), X.dtype))
    return X


def _unmasked(X: np.ndarray) -> np.ndarray:
    return np.ma.filled(X.astype(np.result_type(X.dtype, np.float32)), np.nan)
