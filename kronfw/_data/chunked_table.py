"""A table whose points stay on the disk. Its first rows tell the roles of the columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import dask
import dask.array as da
import numpy as np
import pandas as pd

from kronfw._base.errors import InputError
from kronfw._base.limits import check_array, check_sides
from kronfw._data.contents import Cells
from kronfw._data.dataset import Dataset
from kronfw._data.options import Request
from kronfw._data.table import Table


class ChunkedTable:
    def __init__(self, head: Table, cells: Cells) -> None:
        self._head, self._parts, self.names = head, cells.parts, head.names
        check_sides("it", [sum(size for size, _ in self._parts)])

    def dataset(self, request: Request) -> Dataset:
        if request.options.transpose:
            raise InputError("read.transpose=true does not apply to a table in chunks.")
        head, layout = self._head.dataset(request), self._head.layout(request)
        # The first rows may be small whole numbers where later ones are not.
        dtype = np.result_type(head.X.dtype, np.float32)
        chunks = []
        for size, read in self._parts:
            shape = size, len(layout.features)
            check_array("a chunk", shape, dtype.itemsize)
            task = dask.delayed(_stacked)(read, tuple(layout.features), dtype)
            chunks.append(da.from_delayed(task, shape, dtype))
        y, ids = (None if j is None else self._column(j) for j in (layout.label, layout.id))
        ids = None if ids is None else ids.astype(str).astype(object)
        return replace(head, X=da.concatenate(chunks), y=y, ids=ids)

    def labels(self, points: Dataset) -> np.ndarray:
        raise InputError("give the labels as one file.")

    def _column(self, j: int) -> np.ndarray:
        column = np.concatenate([read([j])[0] for _, read in self._parts])
        if empty := pd.isna(column).sum():
            raise InputError(f"column {self.names[j]} has {empty:,} empty cells.")
        return column


def _stacked(read: Callable[..., list], columns: Sequence[int], dtype: np.dtype) -> np.ndarray:
    values = read(columns)
    try:
        return np.stack(values, axis=1, dtype=dtype, casting="unsafe")
    except (ValueError, TypeError) as error:
        raise InputError(f"A column of features holds something else ({error}).") from error
