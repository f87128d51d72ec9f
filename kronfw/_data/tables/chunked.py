"""A table that Dask reads lazily. The columns' roles are inferred from its first rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd

from kronfw._base.errors import InputError
from kronfw._base.limits import check_array, check_sides
from kronfw._data.contents import Cells
from kronfw._data.dataset import Dataset
from kronfw._data.options import Request
from kronfw._data.tables.column_roles import ColumnRoles
from kronfw._data.tables.columns import Columns
from kronfw._data.tables.genes import rows_are_genes
from kronfw._data.tables.table import Table


class ChunkedTable:
    def __init__(self, cells: Cells, request: Request) -> None:
        self._cells = cells
        self._head = Table(cells, request)
        self.names = self._head.names
        check_sides("it", [sum(size for size, _ in cells.parts)])

    def dataset(self, request: Request) -> Dataset:
        roles = self._roles(request)
        head = self._head.by_rows(roles, request)
        dataset = replace(head, X=self._lazy_matrix(roles.numbers), rows=None)
        if roles.label is not None:
            dataset = replace(dataset, y=self._all_rows([roles.label]).classes(0))
        if roles.ids:
            levels = list(range(len(roles.ids)))
            dataset = replace(dataset, ids=self._all_rows(roles.ids).ids(levels))
        return dataset

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        raise InputError("give the labels as one file.")

    def _roles(self, request: Request) -> ColumnRoles:
        """Only the columns that are stored as numbers can be features."""
        if request.options.transpose:
            raise InputError("read.transpose=true does not apply to a table in chunks.")
        roles = self._head.roles(request)
        n_stored = self._cells.frame.shape[1]  # the entries of vectors as text come after these
        if not roles.numbers or roles.numbers[-1] >= n_stored:
            raise InputError(
                "texts, categories and vectors saved as text cannot be read in chunks. "
                "Give one file, and no scheduler=."
            )
        roles = roles._replace(categories=[], left_out=sorted(roles.left_out + roles.categories))
        if request.options.transpose is None and rows_are_genes(self._head.columns, roles):
            raise InputError(
                "its rows are genes, and a table in chunks cannot be transposed. "
                "Give one file and no scheduler=, or add read.transpose=false to cluster genes."
            )
        return roles

    def _lazy_matrix(self, columns: list[int]) -> Any:
        # Use the declared types, since later rows may be larger than the first, or missing.
        declared = self._cells.frame.dtypes.iloc[columns]
        types = {getattr(dtype, "numpy_dtype", dtype) for dtype in declared}
        numeric = [dtype if dtype.kind in "iuf" else float for dtype in types]
        dtype = np.result_type(np.float32, *numeric)
        names = [self.names[j] for j in columns]
        stack = partial(_stacked, columns, names, self._cells.decimal, dtype)
        chunks = []
        first_row = 1
        for size, read in self._cells.parts:
            check_array("a chunk", (size, len(columns)), dtype.itemsize)
            task = dask.delayed(stack)(read, first_row)
            chunks.append(da.from_delayed(task, (size, len(columns)), dtype))
            first_row += size
        return da.concatenate(chunks)

    def _all_rows(self, columns: list[int]) -> Columns:
        """Read a few columns from every part."""
        by_part = [read(columns) for _, read in self._cells.parts]
        by_column = zip(*by_part, strict=True)
        series = [pd.concat(map(pd.Series, pieces), ignore_index=True) for pieces in by_column]
        names = [self._head.columns.key(j) for j in columns]
        cells = Cells(pd.concat(series, axis=1), names, decimal=self._cells.decimal, exact=True)
        return Columns(cells, not_vectors=names)


def _stacked(
    columns: Sequence[int],
    names: list[str],
    decimal: str,
    dtype: np.dtype,
    read: Callable[..., list],
    first_row: int,
) -> np.ndarray:
    values = []
    for name, column in zip(names, read(columns), strict=True):
        if getattr(column, "dtype", np.dtype(object)).kind not in "iuf":
            frame = pd.DataFrame({0: column}).set_axis(range(first_row, first_row + len(column)))
            cells = Cells(frame, [name], decimal=decimal, exact=True)
            column = Columns(cells, not_vectors=[1]).measurements(0, allow_missing=True)
        elif not isinstance(column, np.ndarray):
            column = column.to_numpy(dtype, na_value=np.nan)
        values.append(column)
    return np.stack(values, axis=1, dtype=dtype, casting="unsafe")
