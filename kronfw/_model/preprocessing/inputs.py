"""Input validation: the kind of rows that X holds, and which of a DataFrame's columns to use."""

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
from kronfw._base.rows import dense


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

    return pd.DataFrame(X.toarray() if sparse.issparse(X) else np.asarray(X), columns=names)


def as_matrix(X: Any) -> Any:
    """Return an array or a CSR array of numbers, in which a missing value is NaN."""
    try:
        if is_frame(X):
            X = _frame_values(X)
        if np.ma.isMaskedArray(X):
            X = _unmasked(X)
        X = check_array(X, accept_sparse="csr", ensure_all_finite=False, input_name="X")
        X = X.astype(np.float64) if X.dtype == object else X
    except ValueError as error:
        if str(error).startswith(words := "Complex data not supported"):
            raise InputError(f"{words}. {COMPLEX_REMEDY}") from error
        raise InputError(str(error)) from error
    return sparse.csr_array(X) if sparse.issparse(X) else X


def column_names(X: Any) -> list[str] | None:
    """Return the names of a DataFrame's or an AnnData's columns, if they are unique strings."""
    names = _all_names(X)
    named = len(set(names)) == len(names) > 0 and all(isinstance(name, str) for name in names)
    return names if named else None


def stated_names(X: Any) -> list[str] | None:
    """Return the names to match new columns by. One odd name does not make the others void."""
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
        if vector := vectors.vector_of(name):
            entries.setdefault(vector, []).append(j)
    for vector, width in Counter(map(vectors.vector_of, wanted)).items():
        if (
            vector in entries
            and len(entries[vector]) != width
            and f"{vector}[{width - 1}]" in wanted
        ):
            raise InputError(
                f"The model was fitted on {width} values in {vector}, "
                f"and this data has {len(entries[vector])}."
            )
    places = entries | places
    if absent := [name for name in wanted if name not in places]:
        raise InputError(
            f"The model was fitted on columns that this data lacks: {roles.listing(absent)}. "
            f"It has {roles.listing(names)}."
        )
    return [j for name in wanted for j in places[name]]


def select_columns(frame: Any, wanted: Sequence[str]) -> Any:
    """Return a model's columns of a DataFrame, splitting columns of vectors as needed."""
    split = {vectors.vector_of(name) for name in wanted if name not in frame.columns}
    if whole := [name for name in frame.columns if name in split and _holds_vectors(frame[name])]:
        import pandas as pd

        blocks = [
            pd.DataFrame(_stacked(frame[name]), frame.index).add_prefix(f"{name}[").add_suffix("]")
            for name in whole
        ]
        frame = pd.concat([frame.drop(columns=whole), *blocks], axis=1)
    return frame.iloc[:, places_of(wanted, list(map(str, frame.columns)))]


def vector_columns(frame: Any) -> list[int]:
    objects = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind == "O"]
    return [j for j in objects if _holds_vectors(frame.iloc[:, j])]


def with_codes_as_categories(frame: Any) -> Any:
    """Keep text such as 02134 from being read as a number."""
    worded = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind in "OU"]
    if codes := [j for j in worded if roles.holds_codes(frame.iloc[:, j])]:
        frame = frame.copy(deep=False)
        for j in codes:
            frame.isetitem(j, frame.iloc[:, j].astype("category"))
    return frame


def usable_columns(frame: Any) -> tuple[str, list[int], list[str]]:
    """Return the kind of rows in a DataFrame, the columns to use, and warnings on the rest."""
    names = [str(name) for name in frame.columns]
    others = {j: frame.iloc[:, j] for j, t in enumerate(frame.dtypes) if t.kind not in "biuf"}
    others = {j: column for j, column in others.items() if not _is_numeric(column)}
    numbers = [j for j in range(len(names)) if j not in others]
    prose = [j for j, column in others.items() if roles.is_prose(column)]
    lone = list(others) if len(names) == 1 else prose
    if embeddings := vector_columns(frame):
        kind, used = "numbers", embeddings
    elif len(lone) == 1 and all(roles.role_of(names[j]) for j in numbers):
        kind, used = "texts", lone
    else:
        free = (j for j in others if not roles.role_of(names[j]))
        categories = [j for j in free if roles.is_category(others[j])]
        kind, used = "table" if categories else "numbers", sorted(numbers + categories)
    if not used:
        raise InputError(f"Found no numbers, categories or one text among {roles.listing(names)}.")
    notes = []
    if left_out := [names[j] for j in sorted({*range(len(names))} - {*used})]:
        notes.append(f"Left out these columns: {roles.listing(left_out)}.")
    if suspects := [names[j] for j in used if roles.is_label_name(names[j])]:
        notes.append(f"The column {suspects[0]} is a feature. If it holds true labels, drop it.")
    return kind, used, notes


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
            names = roles.listing(X.data_vars)
            raise InputError(f"X is an xarray Dataset. Pass one of its variables: {names}.")
        return X.data
    if hasattr(X, "iloc") and X.ndim == 1 and len(X) and _holds_vectors(X):
        return _stacked(X)
    return X


def _is_anndata(X: Any) -> bool:
    return hasattr(X, "obs_names") and hasattr(X, "obsm")


def _holds_strings(X: Any) -> bool:
    flat = isinstance(X, list | tuple) or (getattr(X, "ndim", 0) == 1 and not sparse.issparse(X))
    return flat and any(isinstance(value, str | PurePath) for value in list(X[:100]))


def _holds_vectors(column: Any) -> bool:
    """Whether each cell is a vector of numbers, or the text of one, as a CSV file gives it."""
    if column.dtype.kind != "O" or column.dtype == "category":
        return False
    head = column.iloc[:100].dropna().iloc[:5]
    return len(head) > 0 and all(map(_is_vector, head))


def _is_vector(cell: Any) -> bool:
    if isinstance(cell, str):
        return vectors.is_vector_text(cell.strip())
    return isinstance(cell, list | tuple | np.ndarray) and not any(
        isinstance(value, str) for value in cell[:1]
    )


def _stacked(column: Any) -> np.ndarray:
    rows = [vectors.split_vector(v.strip()) if isinstance(v, str) else v for v in column]
    try:
        block = np.stack(rows)
        return block if block.dtype.kind in "biuf" else block.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The column {column.name} must hold equally long lists of numbers. "
            "Correct it, or drop it."
        ) from error


def _is_numeric(column: Any) -> bool:
    """Whether a column of objects can be converted to floats."""
    if column.dtype.kind != "O" or column.dtype == "category":
        return False
    try:
        column.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        return False
    return True


def _frame_values(frame: Any) -> Any:
    if frame.size and all(_holds_vectors(column) for _, column in frame.items()):
        return np.hstack([_stacked(column) for _, column in frame.items()])
    if any(dtype.kind == "O" for dtype in frame.dtypes):
        return frame.to_numpy(float, na_value=np.nan)
    return frame


def _chunks(X: Any) -> Any:
    if not hasattr(X, "chunks") or X.ndim != 2 or np.isnan(X.shape).any():
        raise InputError(
            "Dask input must be a 2-D array with known chunk sizes. Call compute_chunk_sizes() on "
            "an array, or to_dask_array(lengths=True) on a DataFrame."
        )
    as_matrix(np.zeros((min(len(X), 1), X.shape[1]), X.dtype))
    if np.ma.isMaskedArray(X._meta):
        X = X.map_blocks(_unmasked, meta=_unmasked(X._meta))
    X = in_row_chunks(X)
    if sparse.issparse(X._meta):  # only now, as the chunks' size is chosen for dense rows
        X = X.map_blocks(dense, meta=np.zeros((0, 0), X.dtype))
    return X


def _unmasked(X: np.ndarray) -> np.ndarray:
    return np.ma.filled(X.astype(np.result_type(X.dtype, np.float32)), np.nan)
