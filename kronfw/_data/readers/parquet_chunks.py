"""Parquet as a Dask array: a file or a folder of files, with a chunk for each row group.

The first rows tell the columns' roles. Only those rows, the labels and the ids are read here.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kronfw._data.dataset import Dataset
from kronfw._data.limits import check_array, check_sides
from kronfw._data.options import Request
from kronfw._data.readers.ordering import natural
from kronfw._data.readers.parquet import as_table, flat_columns
from kronfw._errors import InputError

_FIRST_ROWS = 5_000


class RowGroups:
    def __init__(self, files: list[Path]) -> None:
        self._files, self._groups = files, []
        columns = pq.read_schema(files[0]).names
        for file in files:
            with pq.ParquetFile(file) as parquet:
                metadata, names = parquet.metadata, parquet.schema_arrow.names
            if names != columns:
                raise InputError(f"{file.name} and {files[0].name} have different columns.")
            sizes = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
            self._groups += [(file, i, size) for i, size in enumerate(sizes) if size]
        if not self._groups:
            raise InputError("it has no rows of data.")
        check_sides("it", [sum(size for _, _, size in self._groups)])
        with pq.ParquetFile(self._groups[0][0]) as first:
            self._head = as_table(pa.table(next(first.iter_batches(_FIRST_ROWS))))
        self.names = self._head.names

    def dataset(self, request: Request) -> Dataset:
        if request.options.transpose:
            raise InputError("read.transpose=true does not apply to Parquet in chunks.")
        head, layout = self._head.dataset(request), self._head.layout(request)
        # The first rows may be small whole numbers where later ones are not.
        dtype = np.result_type(head.X.dtype, np.float32)
        chunks = []
        for file, group, size in self._groups:
            shape = size, len(layout.features)
            check_array("a row group", shape, dtype.itemsize)
            task = dask.delayed(_read_group)(file, group, tuple(layout.features), dtype)
            chunks.append(da.from_delayed(task, shape, dtype))
        y, ids = (None if j is None else self._column(j) for j in (layout.label, layout.id))
        ids = None if ids is None else ids.astype(str).astype(object)
        return replace(head, X=da.concatenate(chunks), y=y, ids=ids)

    def labels(self, points: Dataset) -> np.ndarray:
        raise InputError("give the labels as one file.")

    def _column(self, j: int) -> np.ndarray:
        name = self.names[j]
        parts = [pq.read_table(file, columns=[name], partitioning=None) for file in self._files]
        column = pa.concat_tables(parts)[0]
        if column.null_count:
            raise InputError(f"column {name} has {column.null_count:,} empty cells.")
        return column.to_numpy()


def load(path: Path, request: Request) -> RowGroups:
    files = sorted(path.glob("*.parquet"), key=natural) if path.is_dir() else [path]
    return RowGroups([file.resolve() for file in files])


def _read_group(file: Path, group: int, features: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    try:
        with pq.ParquetFile(file) as parquet:
            columns = flat_columns(parquet.read_row_group(group))[1]
        return np.stack([columns[j] for j in features], axis=1, dtype=dtype, casting="unsafe")
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"{file}: cannot read row group {group + 1} ({error}).") from error
