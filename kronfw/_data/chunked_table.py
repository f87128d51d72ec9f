"""A table whose points stay on the disk. Its first rows tell the roles of the columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import dask
import dask.array as da
import numpy as np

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
        layout = self._head.layout(request)
        if layout.text is not None:
            raise InputError("texts cannot be read in chunks. Give one file, and no scheduler=.")
        if layout.categories:  # they are not encoded in chunks, and so are listed as left out
            ignore = (*(request.options.ignore or ()), *(j + 1 for j in layout.categories))
            return self.dataset(replace(request, options=replace(request.options, ignore=ignore)))
        head = self._head.dataset(request)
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
        return replace(head, X=da.concatenate(chunks), y=y, ids=ids, rows=None)

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        raise InputError("give the labels as one file.")

    def _column(self, j: int) -> np.ndarray:
        return np.concatenate([read([j])[0] for _, read in self._parts])


def _stacked(read: Callable[..., list], columns: Sequence[int], dtype: np.dtype) -> np.ndarray:
    values = read(columns)
    try:
        return np.stack(values, axis=1, dtype=dtype, casting="unsafe")
    except (ValueError, TypeError) as error:
        raise InputError(f"A column of features holds something else ({error}).") from error
