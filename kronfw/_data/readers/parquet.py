"""Parquet, with a column per feature or a column of equally long lists."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from kronfw._data.limits import MAX_COLUMNS, MAX_VALUES, check_limit, check_sides, check_unpacked
from kronfw._data.options import Request
from kronfw._data.readers.table import Table
from kronfw._errors import InputError


def load(path: Path, request: Request) -> Table:
    with pq.ParquetFile(path) as file:
        _check_size(file.metadata, path.stat().st_size)
        return as_table(file.read())


def as_table(table: pa.Table) -> Table:
    names, columns = flat_columns(table)
    rows = pd.RangeIndex(1, len(table) + 1)
    return Table(pd.DataFrame(dict(enumerate(columns)), index=rows, copy=False), names)


def flat_columns(table: pa.Table) -> tuple[list[str], list[np.ndarray]]:
    """Return the names and values of the columns, with a column for each place in a list."""
    names: list[str] = []
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(column.type) and hasattr(column.type, "value_type"):
            block = _unnest(name, column)
            names += [f"{name}[{j}]" for j in range(block.shape[1])]
            columns += list(block.T)
        else:
            names.append(name)
            # Bytes and records are neither features nor names, so they are listed as left out.
            opaque = pa.types.is_nested(column.type) or "binary" in str(column.type)
            columns.append(np.full(len(column), None) if opaque else column.to_numpy())
    return names, columns


def _check_size(metadata: pq.FileMetaData, packed: int) -> None:
    check_sides("it", [metadata.num_rows])
    check_limit("it", metadata.num_columns, MAX_COLUMNS, "columns")
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
    check_limit("it", sum(chunk.num_values for chunk in chunks), MAX_VALUES, "values")
    size = sum(max(4 * chunk.num_values, chunk.total_uncompressed_size) for chunk in chunks)
    check_unpacked("it", size, packed)


def _unnest(name: str, column: pa.ChunkedArray) -> np.ndarray:
    lengths = pc.list_value_length(column).fill_null(0).to_numpy()
    width = int(lengths.max(initial=0))
    check_limit(f"column {name}", width, MAX_COLUMNS, "values in a row")
    if (lengths != width).any():
        row = lengths.argmin()
        raise InputError(f"row {row + 1}, column {name} has {lengths[row]} values, not {width}.")
    return pc.list_flatten(column).to_numpy().reshape(len(column), width)
