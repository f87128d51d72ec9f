"""A table, as a source of points or of true labels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kronfw._base import roles
from kronfw._base.errors import InputError
from kronfw._base.limits import MAX_COLUMNS, check_limit
from kronfw._data.columns import Columns
from kronfw._data.contents import Cells
from kronfw._data.dataset import Dataset
from kronfw._data.layout import Layout, Roles
from kronfw._data.options import Request
from kronfw._data.truth import Unmatched

_MIN_CELLS = 30  # beside fewer columns, the genes themselves are more likely the samples


class Table:
    def __init__(self, cells: Cells, request: Request) -> None:
        options = request.options
        index = [cells.id] if isinstance(cells.id, str) else list(cells.id or ())
        named = [key for key in (options.id, options.text, *request.as_written) if key is not None]
        self._columns = Columns(cells, [*index, *named, *(options.ignore or ())])
        self._roles, self.names = Roles(self._columns, index), self._columns.names

    @classmethod
    def from_array(cls, X: np.ndarray, notes: Iterable[str], request: Request) -> Table:
        check_limit("the table", X.shape[1], MAX_COLUMNS, "columns")
        frame = pd.DataFrame(X, index=pd.RangeIndex(1, len(X) + 1), copy=False)
        return cls(Cells(frame, None, list(notes)), request)

    def layout(self, request: Request) -> Layout:
        return self._roles.layout(request)

    def dataset(self, request: Request, layout: Layout | None = None) -> Dataset:
        table, layout = self._columns, layout or self.layout(request)
        transpose = request.options.transpose
        if transpose or (transpose is None and self.lists_genes(layout)):
            return self._by_columns(layout, request)
        names = [self.names[j] or str(j + 1) for j in layout.features]
        X = self._values(layout, request)
        named = table.has_header and len(set(names)) == len(names) > 0
        dataset = Dataset("", X, columns=names if named else None, rows=table.rows)
        notes = [*table.notes, *self._used(layout)]
        if layout.label is not None:
            dataset = replace(dataset, y=table.classes(layout.label))
            notes.append(f"True labels: {table.listing([layout.label])} (if not: labels=none).")
        elif suspects := self._roles.suspects(layout):
            notes.append(self._hint(suspects[0], "true labels", "labels"))
        if layout.known is not None:
            dataset = replace(dataset, known=table.text(layout.known))
        if layout.ids:
            id_name = ":".join(self.names[j].strip("_") or "id" for j in layout.ids)
            dataset = replace(dataset, ids=table.ids(layout.ids), id_name=id_name)
            notes.append(f"Ids: {table.listing(layout.ids)} (if not: read.id=none).")
        if layout.label is None and len(X) < len(names) and transpose is None:
            notes.append("Samples are rows (if they are columns: read.transpose=true).")
        return replace(dataset, notes=tuple(notes))

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        table, columns = self._columns, list(self._columns.cells)
        if len(table.rows) == 1:  # All on one line.
            return np.concatenate([table.text(j) for j in columns])
        if points.map_shape == (len(table.rows), len(columns)):
            return np.column_stack([table.measured(j, True) for j in columns]).ravel()
        ids = self._ids_among(columns, points) if len(columns) > 1 else []
        rest = [j for j in columns if j not in ids]
        found = [j for j in rest if roles.is_label_name(self.names[j])] or rest
        found = found if key is None else [table.find(key, "read.labels")]
        if len(found) > 1:
            likely = [j for j in found if roles.is_category(table.cells[j])] or found
            raise InputError(
                f"cannot tell which holds the labels, of {table.listing(likely)}. "
                "Name it with read.labels=COLUMN."
            )
        y = table.classes(found[0])
        if ids and points.ids is not None:
            return _matched(y, pd.Index(table.ids(ids)), points.ids)
        # Whether a column of words has a header shows only in its length.
        unseen_header = not table.has_header and table.numbers[found[0]] is None
        return y[1:] if unseen_header and len(y) == points.X.shape[0] + 1 else y

    def _values(self, layout: Layout, request: Request) -> Any:
        table = self._columns
        if layout.text is not None:
            return table.text(layout.text)
        columns = {j: table.measured(j, request.missing == "auto") for j in layout.numbers}
        if layout.categories:
            # A saved model knows whether NA is one of its categories.
            words = table.cells.__getitem__ if request.fitted else table.words
            columns |= {j: pd.Categorical(words(j)) for j in layout.categories}
            frame = pd.DataFrame({j: columns[j] for j in layout.features})
            return frame.rename(columns=lambda j: self.names[j] or str(j + 1))
        dtype = np.result_type(*{values.dtype for values in columns.values()})
        if dtype.kind == "i" and all(v.min() >= 0 and v.max() <= 255 for v in columns.values()):
            dtype = np.dtype(np.uint8)
        return np.stack(list(columns.values()), dtype=dtype, casting="unsafe").T

    def _used(self, layout: Layout) -> list[str]:
        as_text = sorted([*layout.ids, *layout.categories, *layout.left_out])
        lists = {
            "Texts": [] if layout.text is None else [layout.text],
            "Features": layout.numbers,
            "Encoded, as categories": layout.categories,
            "Left out": layout.left_out,
            "Not read as numbers, as the rest of the file has another decimal mark": [
                j for j in as_text if self._columns.has_other_decimal(j)
            ],
        }
        notes = [f"{role}: {self._columns.listing(js)}." for role, js in lists.items() if js]
        if dates := [j for j in layout.numbers if self._looks_like_dates(j)]:
            notes.append(
                f"Looks like dates, as a spreadsheet numbers them: {self._columns.listing(dates)}. "
                f"If so, add read.ignore={self.names[dates[0]] or dates[0] + 1}."
            )
        prose = [j for j in layout.left_out if layout.text is None and self._roles.is_prose(j)]
        return notes + [self._hint(j, "the texts to cluster", "read.text") for j in prose[-1:]]

    def _looks_like_dates(self, j: int) -> bool:
        values = self._columns.numbers[j]
        return values is not None and roles.looks_like_serial_dates(self.names[j], values)

    def _hint(self, j: int, what: str, option: str) -> str:
        return (
            f"If {self._columns.listing([j])} holds {what}, add {option}={self.names[j] or j + 1}."
        )

    def lists_genes(self, layout: Layout) -> bool:
        if not layout.ids or layout.label is not None or len(layout.features) < _MIN_CELLS:
            return False
        return roles.are_genes(self.names[layout.ids[0]], self._columns.text(layout.ids[0]))

    def _by_columns(self, layout: Layout, request: Request) -> Dataset:
        table = self._columns
        if layout.label is not None or layout.text is not None:
            raise InputError("read.transpose=true needs numbers, and labels= must be a file.")
        if layout.known is not None:
            raise InputError("its samples are columns, so known= must be a file.")
        kept = layout.numbers
        layout = layout._replace(features=kept, categories=[])
        notes = [*table.notes, "Samples are columns (if not: read.transpose=false)."]
        notes += [note.replace("Features", "Samples", 1) for note in self._used(layout)]
        ids = np.array([self.names[j] for j in kept], object) if table.has_header else None
        names = list(table.ids(layout.ids)) if layout.ids else None
        X = self._values(layout, request).T
        return Dataset("", X, ids=ids, notes=tuple(notes), columns=names)

    def _ids_among(self, columns: list[int], points: Dataset) -> list[int]:
        """Prefer the column that holds the points' own ids, whatever its name."""
        if points.ids is not None:
            for j in columns:
                if self._columns.cells[j].is_unique and points.ids[0] in self._columns.ids([j]):
                    return [j]
        if 1 < len(index := self._roles.index_columns()) < len(columns):
            return index
        return [] if (guess := self._roles.guess_id(columns)) is None else [guess]


def _matched(y: np.ndarray, ids: pd.Index, wanted: np.ndarray) -> np.ndarray:
    if np.array_equal(ids, wanted):
        return y
    if ids.has_duplicates:
        raise InputError(f"it has the id {ids[ids.duplicated()][0]} more than once.")
    rows = ids.get_indexer(wanted)
    if 2 * (rows >= 0).sum() < min(len(ids), len(wanted)):
        raise Unmatched(
            f"it has no label for the id {wanted[rows.argmin()]}. "
            "To pair points and labels by their order, add read.id=none."
        )
    return y[rows] if rows.min() >= 0 else np.array([*y, None], object)[rows]
