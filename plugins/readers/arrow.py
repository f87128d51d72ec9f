"""From an Arrow table, as Parquet and JSON give one, to cells."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kronfw import InputError
from kronfw.readers import MAX_COLUMNS, Cells, check_limit


def cells_of(table: pa.Table, verbatim: bool = False) -> Cells:
    rows = pd.RangeIndex(1, len(table) + 1)
    if verbatim:
        frame = table.to_pandas(ignore_metadata=True, types_mapper=_nullable)
        return Cells(frame.set_axis(rows), table.column_names)
    names, columns = flat_columns(table)
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    index = next((name for name in stored if name in names), None)
    return Cells(pd.DataFrame(dict(enumerate(columns)), index=rows, copy=False), names, id=index)


def flat_columns(table: pa.Table) -> tuple[list[str], list[np.ndarray]]:
    """Return the names and values of the columns, with a column for each place in a vector."""
    names: list[str] = []
    columns = []
    table = table.flatten()
    for name, column in zip(table.column_names, table.columns, strict=True):
        inner = getattr(column.type, "value_type", pa.null())
        if pa.types.is_dictionary(column.type):  # or its nulls would become a category
            column = column.cast(inner)
        nested = pa.types.is_nested(column.type)
        numeric = nested and (pa.types.is_floating(inner) or pa.types.is_integer(inner))
        if numeric and (block := _unnest(name, column)).size:
            names += [f"{name}[{j}]" for j in range(block.shape[1])]
            columns += list(block.T)
        else:
            names.append(name)
            # Bytes and lists of words are neither features nor names, so they are left out.
            opaque = nested or "binary" in str(column.type)
            columns.append(np.full(len(column), None) if opaque else column.to_numpy())
    return names, columns


def _nullable(kind: pa.DataType) -> pd.ArrowDtype | None:
    """Whole numbers with gaps would otherwise be written back with a fraction."""
    return pd.ArrowDtype(kind) if pa.types.is_integer(kind) else None


def _unnest(name: str, column: pa.ChunkedArray) -> np.ndarray:
    lengths = pc.list_value_length(column).fill_null(0).to_numpy()
    width = int(lengths.max(initial=0))
    check_limit(f"column {name}", width, MAX_COLUMNS, "values in a row")
    if (lengths != width).any():
        if len(np.unique(lengths)) > 3:  # lists of any length are no vectors
            return np.empty((len(column), 0))
        row = lengths.argmin()
        raise InputError(f"row {row + 1}, column {name} has {lengths[row]} values, not {width}.")
    return pc.list_flatten(column).to_numpy().reshape(len(column), width)
