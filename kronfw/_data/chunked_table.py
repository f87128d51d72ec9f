"""A table that Dask reads lazily. The columns' roles are inferred from its first rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import dask
import dask.array as da
import numpy as np
import pandas as pd

from kronfw._base.errors import InputError
from kronfw._base.limits import check_array, check_sides
from kronfw._data.columns import Columns
from kronfw._data.contents import Cells
from kronfw._data.dataset import Dataset
from kronfw._data.options import Request
from kronfw._data.table import Table


class ChunkedTable:
    def __init__(self, head: Table, cells: Cells) -> None:
        self._head, self._cells, self.names = head, cells, head.names
        check_sides("it", [sum(size for size, _ in cells.parts)])

    def dataset(self, request: Request) -> Dataset:
        if request.options.transpose:
            raise InputError("read.transpose=true does not apply to a table in chunks.")
        layout, frame = self._head.layout(request), self._cells.frame
        features = layout.numbers
        if not features or features[-1] >= frame.shape[1]:
            raise InputError(
                "texts, categories and vectors saved as text cannot be read in chunks. "
                "Give one file, and no scheduler=."
            )
        left_out = sorted(layout.left_out + layout.categories)
        layout = layout._replace(features=features, categories=[], left_out=left_out)
        if request.options.transpose is None and self._head.lists_genes(layout):
            raise InputError(
                "its rows are genes, and a table in chunks cannot be transposed. "
                "Give one file and no scheduler=, or add read.transpose=false to cluster genes."
            )
        head = self._head.dataset(request, layout)
        # Use the declared types, since later rows may be larger than the first, or missing.
        kinds = {getattr(kind, "numpy_dtype", kind) for kind in frame.dtypes.iloc[features]}
        dtype = np.result_type(np.float32, *(k if k.kind in "iuf" else float for k in kinds))
        chunks, start = [], 1
        names = [self.names[j] for j in features]
        stack = partial(_stacked, features, names, self._cells.decimal, dtype)
        for size, read in self._cells.parts:
            check_array("a chunk", (size, len(features)), dtype.itemsize)
            task = dask.delayed(stack)(read, start)
            chunks.append(da.from_delayed(task, (size, len(features)), dtype))
            start += size
        y = None if layout.label is None else self._whole([layout.label]).classes(0)
        ids = self._whole(layout.ids).ids([*range(len(layout.ids))]) if layout.ids else None
        return replace(head, X=da.concatenate(chunks), y=y, ids=ids, rows=None)

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        raise InputError("give the labels as one file.")

    def _whole(self, columns: list[int]) -> Columns:
        """Read all the rows of a few columns."""
        parts = zip(*(read(columns) for _, read in self._cells.parts), strict=True)
        series = [pd.concat(map(pd.Series, part), ignore_index=True) for part in parts]
        names = [self.names[j] or str(j + 1) for j in columns]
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
            column = Columns(Cells(frame, [name], (), decimal, exact=True), [1]).measured(0, True)
        elif not isinstance(column, np.ndarray):
            column = column.to_numpy(dtype, na_value=np.nan)
        values.append(column)
    return np.stack(values, axis=1, dtype=dtype, casting="unsafe")
