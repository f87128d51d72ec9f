"""A table, as a source of points or of true labels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kronfw._base.errors import InputError
from kronfw._base.limits import MAX_COLUMNS, check_limit
from kronfw._data.contents import Cells
from kronfw._data.dataset import Dataset
from kronfw._data.options import Request
from kronfw._data.tables.column_roles import ColumnRoles, assign_roles
from kronfw._data.tables.columns import Columns
from kronfw._data.tables.genes import rows_are_genes
from kronfw._data.tables.labels import labels_for
from kronfw._data.tables.notes import notes_on_features, notes_on_labels


class Table:
    def __init__(self, cells: Cells, request: Request) -> None:
        options = request.options
        self._index_names = [cells.id] if isinstance(cells.id, str) else list(cells.id or ())
        keys = [options.id, options.text, *request.as_written, *(options.ignore or ())]
        named = [key for key in keys if key is not None]
        self.columns = Columns(cells, not_vectors=[*self._index_names, *named])
        self.names = self.columns.names

    @classmethod
    def from_array(cls, X: np.ndarray, notes: Iterable[str], request: Request) -> Table:
        check_limit("the table", X.shape[1], MAX_COLUMNS, "columns")
        frame = pd.DataFrame(X, index=pd.RangeIndex(1, len(X) + 1), copy=False)
        return cls(Cells(frame, None, list(notes)), request)

    def roles(self, request: Request) -> ColumnRoles:
        index = [] if request.options.id == "none" else self._index()
        return assign_roles(self.columns, index, request)

    def dataset(self, request: Request) -> Dataset:
        roles = self.roles(request)
        transpose = request.options.transpose
        if transpose is None:
            transpose = rows_are_genes(self.columns, roles)
        if transpose:
            return self._by_columns(roles, request)
        return self.by_rows(roles, request)

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        return labels_for(points, self.columns, self._index(), key)

    def by_rows(self, roles: ColumnRoles, request: Request) -> Dataset:
        """Read each row as a sample."""
        table = self.columns
        X = self._values(roles, request)
        names = [table.key(j) for j in roles.features]
        has_names = table.has_header and len(set(names)) == len(names) > 0
        dataset = Dataset("", X, columns=names if has_names else None, rows=table.rows)
        notes = [*table.notes, *notes_on_features(table, roles), *notes_on_labels(table, roles)]
        if roles.label is not None:
            dataset = replace(dataset, y=table.classes(roles.label))
        if roles.known is not None:
            dataset = replace(dataset, known=table.text(roles.known))
        if roles.ids:
            id_name = ":".join(self.names[j].strip("_") or "id" for j in roles.ids)
            dataset = replace(dataset, ids=table.ids(roles.ids), id_name=id_name)
            notes.append(f"Ids: {table.listing(roles.ids)} (if not: read.id=none).")
        if roles.label is None and len(X) < len(names) and request.options.transpose is None:
            notes.append("Samples are rows (if they are columns: read.transpose=true).")
        return replace(dataset, notes=tuple(notes))

    def _by_columns(self, roles: ColumnRoles, request: Request) -> Dataset:
        """Read each column of numbers as a sample."""
        table = self.columns
        if roles.label is not None or roles.text is not None:
            raise InputError("read.transpose=true needs numbers, and labels= must be a file.")
        if roles.known is not None:
            raise InputError("its samples are columns, so known= must be a file.")
        roles = roles._replace(categories=[])
        notes = (
            *table.notes,
            "Samples are columns (if not: read.transpose=false).",
            *notes_on_features(table, roles, numbers_are="Samples"),
        )
        ids = np.array([self.names[j] for j in roles.numbers], object) if table.has_header else None
        names = list(table.ids(roles.ids)) if roles.ids else None
        X = self._values(roles, request).T
        return Dataset("", X, ids=ids, notes=notes, columns=names)

    def _index(self) -> list[int]:
        return [self.columns.find(name, "read.id") for name in self._index_names]

    def _values(self, roles: ColumnRoles, request: Request) -> Any:
        """Return the texts, a DataFrame if there are categories, or else a matrix."""
        table = self.columns
        if roles.text is not None:
            return table.text(roles.text)
        allow_missing = request.missing == "auto"
        columns = {j: table.measurements(j, allow_missing) for j in roles.numbers}
        if not roles.categories:
            return _as_matrix(list(columns.values()))
        for j in roles.categories:
            # A saved model knows whether NA is one of its categories.
            words = table.cells[j] if request.fitted else table.words(j)
            columns[j] = pd.Categorical(words)
        frame = pd.DataFrame({j: columns[j] for j in roles.features}, copy=False)
        return frame.rename(columns=table.key)


def _as_matrix(columns: list[np.ndarray]) -> np.ndarray:
    dtype = np.result_type(*{values.dtype for values in columns})
    if dtype.kind == "i" and all(values.min() >= 0 and values.max() <= 255 for values in columns):
        dtype = np.dtype(np.uint8)
    return np.stack(columns, dtype=dtype, casting="unsafe").T
