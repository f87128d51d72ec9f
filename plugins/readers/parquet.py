"""Parquet, with a column per feature or a column of equally long lists."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kronfw import InputError
from kronfw.readers import (
    MAX_COLUMNS,
    MAX_VALUES,
    Cells,
    check_limit,
    check_sides,
    check_unpacked,
)
from kronfw_plugins.readers.arrow import cells_of, flat_columns
from kronfw_plugins.readers.ordering import natural

_FIRST_ROWS = 5_000  # enough to guess each column's role


def read(path: Path, chunked: bool = False, verbatim: bool = False, **_: Any) -> Cells:
    if path.is_dir() or chunked:
        files = sorted(path.glob("*.parquet"), key=natural) if path.is_dir() else [path]
        return _in_row_groups([file.resolve() for file in files])
    with pq.ParquetFile(path) as file:
        _check_size(file.metadata, path.stat().st_size)
        return cells_of(file.read(), verbatim)


def _in_row_groups(files: list[Path]) -> Cells:
    """Read only the first rows, and leave a part for each row group."""
    groups, columns = [], pq.read_schema(files[0]).names
    for file in files:
        with pq.ParquetFile(file) as parquet:
            metadata, names = parquet.metadata, parquet.schema_arrow.names
        if names != columns:
            raise InputError(f"{file.name} and {files[0].name} have different columns.")
        sizes = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
        groups += [(file, i, size) for i, size in enumerate(sizes) if size]
    if not groups:
        raise InputError("it has no rows of data.")
    with pq.ParquetFile(groups[0][0]) as first:
        head = cells_of(pa.table(next(first.iter_batches(_FIRST_ROWS))))
    parts = [(size, partial(_read_group, file, i, head.header)) for file, i, size in groups]
    return replace(head, parts=parts)


def _read_group(file: Path, group: int, header: Any, wanted: Sequence[int]) -> list[np.ndarray]:
    try:
        with pq.ParquetFile(file) as parquet:
            names = [header[j] for j in wanted]
            if len(set(header)) == len(header) and set(names) <= set(parquet.schema_arrow.names):
                return flat_columns(parquet.read_row_group(group, names))[1]
            columns = flat_columns(parquet.read_row_group(group))[1]
        return [columns[j] for j in wanted]
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"{file}: cannot read row group {group + 1} ({error}).") from error


def _check_size(metadata: pq.FileMetaData, packed: int) -> None:
    check_sides("it", [metadata.num_rows])
    check_limit("it", metadata.num_columns, MAX_COLUMNS, "columns")
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
    check_limit("it", sum(chunk.num_values for chunk in chunks), MAX_VALUES, "values")
    size = sum(max(4 * chunk.num_values, chunk.total_uncompressed_size) for chunk in chunks)
    check_unpacked("it", size, packed)
