"""Cleans a table's cells, and infers the type of each column."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from kronfw._base import roles, vectors
from kronfw._base.errors import InputError
from kronfw._base.limits import MAX_COLUMNS, check_array, check_limit
from kronfw._data.contents import Cells
from kronfw._data.numbers import MISSING, MISSING_WORDS, to_number

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_MAX_EXACT = 2**53  # a float rounds larger integers
_WHOLE = r"[+-]?(?:(?:0|[1-9]\d*)(?:[.,]0*)?|\d\.\d+e[+-]\d+)"  # also as numpy.savetxt writes one
_FLAGS = {"(?i)^true$": "1", "(?i)^false$": "0"}


class Columns:
    """Columns by their number from 0. Their index holds the file's row numbers.

    A column of vectors as text is split into one for each entry, unless ``not_vectors`` names it.
    """

    def __init__(self, table: Cells, not_vectors: Iterable[Any] = ()) -> None:
        frame, self.decimal, self.notes = table.frame, table.decimal, list(table.notes)
        self.names = [*(table.header or []), *[""] * frame.shape[1]][: frame.shape[1]]
        self.has_header = table.header is not None
        self._exact = frame if table.exact else None
        cells = {j: _tidy(column) for j, (_, column) in enumerate(frame.items())}
        self.dates = {j for j, (_, c) in enumerate(frame.items()) if roles.holds_dates(c)}
        used = np.full(len(frame), table.exact)
        for j, column in list(cells.items()):
            filled = pd.notna(column.array)
            used |= filled
            if not filled.any() and not self.names[j]:
                del cells[j]
        if not used.any() or not cells:
            raise InputError("it has no rows of data.")
        last = int(np.flatnonzero(used)[-1])
        title = str(next(iter(cells.values())).iloc[last])
        if not table.exact and title.lower().rstrip(":") in _SUMMARIES:
            used[last] = False
            self.notes.append(f"Left out, as a summary: row {frame.index[last]}.")
        self.rows = frame.index.to_numpy()[used]
        self.cells = cells if used.all() else {j: c[used] for j, c in cells.items()}
        whole = {roles.find_column(key, self.names) for key in not_vectors}
        for j, column in list(self.cells.items()):
            if j not in whole and _holds_vectors(column, self.decimal):
                self._split_vectors(j)
        self.numbers = {
            j: None if _holds_names(column) else _as_numbers(column, self.decimal)
            for j, column in self.cells.items()
        }

    def find(self, key: Any, option: str) -> int:
        j = roles.find_column(key, self.names)
        if j is None or j not in self.cells:
            wanted = "a column or a file" if option in ("labels", "known") else "a column"
            raise InputError(
                f"{option}={key} is not {wanted}. "
                f"It has {self.listing(self.cells, 20)}; numbers count from 1."
            )
        return j

    def vector_of(self, j: int) -> str | None:
        """Return the name of the column of vectors that this one is an entry of."""
        return vectors.vector_of(self.names[j])

    def is_discrete(self, j: int) -> bool:
        values = self.numbers[j]
        return values is None or roles.is_whole(values)

    def has_other_decimal(self, j: int) -> bool:
        """Whether a column of text would be numbers with the other decimal mark."""
        column, other = self.cells[j], "." if self.decimal == "," else ","
        if self.numbers[j] is not None or _holds_names(column):
            return False
        return _as_numbers(column, other) is not None

    def is_ordered(self, j: int) -> bool:
        return bool(getattr(self.cells[j].dtype, "ordered", False))

    def text(self, j: int) -> np.ndarray:
        column = self.cells[j]
        # A blank row turns a column of integers into floats.
        if column.dtype.kind == "f" and self.is_discrete(j) and column.abs().max() < 2**63:
            column = column.astype("Int64")
        return column.astype("string").fillna("").to_numpy(object)

    def ids(self, levels: list[int]) -> np.ndarray:
        """Return the ids in a column, or in the levels of an index, joined by colons."""

        def written(j: int) -> np.ndarray:
            if self._exact is None or self.cells[j].dtype.kind in "iuf":
                return self.text(j)
            return self._exact.iloc[:, j].astype("string").fillna("").to_numpy(object)

        ids = written(levels[0])
        for j in levels[1:]:
            ids = ids + ":" + written(j)
        return ids

    def words(self, j: int) -> pd.Series:
        """Return a column of text, in which NA and its like are missing. "None" is a value."""
        column = self.cells[j]
        if column.dtype == "category":
            return column
        return column.mask(column.str.lower().isin(MISSING_WORDS))

    def codes(self, j: int) -> np.ndarray | None:
        """Return a column's numbers, even where they only name categories."""
        column = self.cells[j]
        if _holds_names(column):
            return _as_numbers(column.astype("string"), self.decimal)
        return self.numbers[j]

    def classes(self, j: int) -> np.ndarray:
        """Return a column as true labels, with None or NaN for a row that has none."""
        values, column = self.codes(j), self.cells[j]
        if values is not None and column.dtype.kind not in "iuf":
            written = column.dropna().drop_duplicates().astype("string")
            values = values if written.str.fullmatch(_WHOLE).all() else None  # as 007, or 1.10
        if values is not None and (values.dtype.kind != "f" or abs(values).max() < _MAX_EXACT):
            return values  # none is NaN, or the maximum would be
        if column.dtype.kind == "f":
            return np.array(column)
        return (
            (column if column.dtype.kind in "iu" else self.words(j))
            .astype(object)
            .to_numpy(na_value=None)
        )

    def measured(self, j: int, allow_missing: bool) -> np.ndarray:
        """Return a column's numbers, and refuse a cell that is neither a number nor missing."""
        values, column = self.numbers[j], self.cells[j]
        if values is None:
            text = column.astype("string").replace(_FLAGS, regex=True)
            values = _parsed(text, self.decimal)
        faults = ~np.isfinite(values)
        if allow_missing and faults.any():
            faults &= ~column.astype("string").fillna("").str.lower().isin(MISSING).to_numpy()
        if faults.any():
            raise self._bad_cell(int(faults.argmax()), j)
        return values

    def listing(self, columns: Iterable[int], limit: int = 8) -> str:
        items: dict[str, None] = {}
        for j in columns:
            whole = f"{j + 1} ({self.names[j]})" if self.names[j] else f"{j + 1}"
            items[self.vector_of(j) or whole] = None
        return f"column{'s' * (len(items) > 1)} {roles.listing(items, limit)}"

    def _split_vectors(self, j: int) -> None:
        column, name = self.cells.pop(j), self.names[j] or f"{j + 1}"
        width = len(vectors.split_vector(column.dropna().iloc[0]))
        check_limit(f"column {name}", width, MAX_COLUMNS, "values in a row")
        check_array(f"column {name}", (len(column), width), 4)
        block = np.empty((width, len(column)), np.float32)
        for place, (row, cell) in enumerate(column.fillna("").items()):
            try:
                block[:, place] = np.array(vectors.split_vector(cell), np.float32).reshape(width)
            except ValueError:
                raise InputError(
                    f"row {row}, column {name} is not a list of {width} numbers, as the first is. "
                    f"Correct it, or add read.ignore={name}."
                ) from None
        for place, values in enumerate(block):
            self.cells[len(self.names)] = pd.Series(values, column.index, copy=False)
            self.names.append(f"{name}[{place}]")

    def _bad_cell(self, position: int, j: int) -> InputError:
        column = self.cells[j]
        cell = column.iloc[position]
        problem = "is empty or NaN" if pd.isna(cell) else f"is {cell!s:.40}, not a finite number"
        advice = f"Correct it, remove the row, or add read.ignore={self.names[j] or j + 1}."
        readings = {mark: to_number(str(cell), mark) is not None for mark in ".,"}
        if any(readings.values()) and not readings[self.decimal]:
            advice = "Use one decimal mark throughout; read.decimal=point or comma chooses it."
        return InputError(f"row {column.index[position]}, {self.listing([j])} {problem}. {advice}")


def _tidy(column: pd.Series) -> pd.Series:
    """Leave numbers and categories alone. Make all else trimmed text. A blank is missing."""
    if column.dtype.kind in "iuf":
        return column
    if column.dtype == "category":
        blanks = [name for name in column.cat.categories if not str(name).strip()]
        return column.cat.remove_categories(blanks) if blanks else column
    if column.dtype == object and len(column) and isinstance(column.iloc[0], np.ndarray):
        column = column.map(list)  # NumPy would abbreviate a long array
    text = column.astype("string").str.strip()
    return text.mask(text == "")


def _holds_names(column: pd.Series) -> bool:
    return column.dtype == "category" or roles.holds_codes(column)


def _holds_vectors(column: pd.Series, decimal: str) -> bool:
    if column.dtype.kind in "iuf" or column.dtype == "category":
        return False
    head = column.dropna().iloc[:5]
    if not len(head) or not all(map(vectors.is_vector_text, head)):
        return False
    # (0,65) is a negative number if others in its column have no brackets.
    are_amounts = all(to_number(cell, decimal) is not None for cell in head)
    return not are_amounts or bool(column.dropna().str.startswith("(").all())


def _as_numbers(column: pd.Series, decimal: str) -> np.ndarray | None:
    """The column's numbers, with NaN for a cell that is none; or None if it is text or empty."""
    missing = pd.isna(column.array)  # far quicker than a Series' methods, in a wide table
    if missing.all():
        return None
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan) if missing.any() else column.to_numpy()
    known = column[~column.str.lower().isin(MISSING)].dropna()
    sample = known.iloc[:: max(1, len(known) // 1000)]
    if 2 * sum(to_number(cell, decimal) is None for cell in sample) >= max(1, len(sample)):
        return None
    if not missing.any() and column.str.fullmatch(r"-?[0-9]{1,18}").all():
        return column.astype("int64[pyarrow]").to_numpy(np.int64)
    return _parsed(column, decimal)


def _parsed(text: pd.Series, decimal: str) -> np.ndarray:
    codes, cells = text.fillna("").factorize()
    return np.array([to_number(cell, decimal) for cell in cells], float)[codes]
