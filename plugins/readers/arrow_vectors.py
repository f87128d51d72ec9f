"""Arrow columns with a vector in each row: lists of numbers, and Spark's vectors.

Spark stores a struct of ``type``, ``size``, ``indices`` and ``values``. A dense row has no size
and no indices, and one column may hold rows of both kinds.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kronfw import InputError
from kronfw.readers import check_array, check_sides


def holds_vectors(kind: pa.DataType) -> bool:
    if pa.types.is_struct(kind):
        names = {field.name for field in kind}
        fits = {"values"} < names <= {"type", "size", "indices", "values"}
        return fits and holds_vectors(kind.field("values").type)
    inner = getattr(kind, "value_type", pa.null())
    return pa.types.is_nested(kind) and (pa.types.is_floating(inner) or pa.types.is_integer(inner))


def lengths(column: pa.ChunkedArray) -> np.ndarray:
    """Return each vector's length: 0 for a null, and −1 for a sparse one that states none."""
    if not pa.types.is_struct(column.type):
        return pc.list_value_length(column).fill_null(0).to_numpy()
    sizes = _member(column, "size").cast(pa.int64()).fill_null(-1).to_numpy()
    return np.where(_is_sparse(column), sizes, lengths(_member(column, "values")))


def has_sparse_rows(column: pa.ChunkedArray) -> bool:
    return pa.types.is_struct(column.type) and bool(_is_sparse(column).any())


def check_lengths(name: str, column: pa.ChunkedArray, width: int) -> None:
    found = lengths(column)
    advice = f"Correct it, or add read.ignore={name}."
    if (found < 0).any():
        raise InputError(f"column {name} holds sparse vectors that state no size. {advice}")
    if (found != width).any():
        row = (found != width).argmax()
        raise InputError(
            f"row {row + 1}, column {name} has {found[row]} values, not {width}. {advice}"
        )


def dense(name: str, column: pa.ChunkedArray, width: int) -> np.ndarray:
    """Return an array of shape (n_rows, width)."""
    if pa.types.is_struct(column.type):
        check_array(f"column {name}", (len(column), width), 8)
        return csr(name, column, width).toarray()
    check_lengths(name, column, width)
    return pc.list_flatten(column).to_numpy().reshape(len(column), width)


def csr(name: str, column: pa.ChunkedArray, width: int) -> sparse.csr_array:
    """Return Spark's vectors as the rows of a sparse array."""
    check_sides(f"column {name}", [width])
    check_lengths(name, column, width)
    values = _member(column, "values")
    is_sparse = _is_sparse(column)
    counts = lengths(values)
    starts = np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])
    indices = np.arange(starts[-1]) - np.repeat(starts[:-1], counts)
    if is_sparse.any():
        stated = _member(column, "indices").filter(pa.array(is_sparse))
        flat = pc.list_flatten(stated).cast(pa.int64()).fill_null(-1).to_numpy()
        is_outside = (flat < 0) | (flat >= width)
        if is_outside.any() or (lengths(stated) != counts[is_sparse]).any():
            raise InputError(f"column {name} has indices that do not fit its values or its size.")
        indices[np.repeat(is_sparse, counts)] = flat
    data = pc.list_flatten(values).to_numpy()
    return sparse.csr_array((data, indices, starts), (len(column), width), copy=True)


def _is_sparse(column: pa.ChunkedArray) -> np.ndarray:
    return _member(column, "indices").is_valid().to_numpy()


def _member(column: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    """JSON leaves out a field that is null in every row."""
    if column.type.get_field_index(name) < 0:
        return pa.chunked_array([pa.nulls(len(column))])
    return pc.struct_field(column, name)
