"""The cells of a table, tidied, and what each column holds."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from kronfw._base import roles
from kronfw._base.errors import InputError
from kronfw._base.limits import MAX_COLUMNS, check_array, check_limit
from kronfw._data.contents import Cells
from kronfw._data.numbers import MISSING, to_number

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_VECTOR = r"[\[({]\s*[-+]?\.?\d[^\[\](){}]*[,\s][^\[\](){}]*[\])}]"
_PLACE = re.compile(r"(.*)\[\d+\]")


class Columns:
    """Columns by their number from 0. Their index holds the file's row numbers.

    A column of vectors is opened into one for each place, named as ``embedding[0]``.
    """

    def __init__(self, table: Cells) -> None:
        frame, self.decimal, self.notes = table.frame, table.decimal, list(table.notes)
        self.names = [*(table.header or []), *[""] * frame.shape[1]][: frame.shape[1]]
        self.has_header = table.header is not None
        cells = {j: _tidy(column) for j, (_, column) in enumerate(frame.items())}
        used = np.zeros(len(frame), bool)
        for j, column in list(cells.items()):
            filled = column.notna().to_numpy()
            used |= filled
            if not filled.any() and not self.names[j]:
                del cells[j]
        if not used.any():
            raise InputError("it has no rows of data.")
        last = int(np.flatnonzero(used)[-1])
        if str(next(iter(cells.values())).iloc[last]).lower().rstrip(":") in _SUMMARIES:
            used[last] = False
            self.notes.append(f"Left out, as a summary: row {frame.index[last]}.")
        self.rows = frame.index.to_numpy()[used]
        self.cells = cells if used.all() else {j: c[used] for j, c in cells.items()}
        for j in [j for j, column in self.cells.items() if _holds_vectors(column)]:
            self._open_vectors(j)
        self.numbers = {j: _as_numbers(c, self.decimal) for j, c in self.cells.items()}

    def find(self, key: Any, option: str) -> int:
        j = roles.find_column(key, self.names)
        if j is None or j not in self.cells:
            raise InputError(
                f"{option}={key} is not a column{' or a file' if option == 'labels' else ''}. "
                f"It has {self.listing(self.cells, 20)}; numbers count from 1."
            )
        return j

    def vector_of(self, j: int) -> str | None:
        """Return the name of the column of vectors that this one is a place in."""
        return (found := _PLACE.fullmatch(self.names[j])) and found[1]

    def is_discrete(self, j: int) -> bool:
        values = self.numbers[j]
        return values is None or roles.is_whole(values)

    def text(self, j: int) -> np.ndarray:
        column = self.cells[j]
        # A blank row turns a column of integers into floats.
        if column.dtype.kind == "f" and self.is_discrete(j) and column.abs().max() < 2**63:
            column = column.astype("Int64")
        return column.astype("string").fillna("").to_numpy(object)

    def words(self, j: int) -> pd.Series:
        """Return a column of text, in which NA and its like are missing. "None" is an answer."""
        column = self.cells[j]
        return column.mask(column.str.lower().isin(MISSING - {"none", "-", "."}))

    def measured(self, j: int, gaps: bool) -> np.ndarray:
        """Return a column's numbers, and refuse a cell that is neither a number nor a gap."""
        values, column = self.numbers[j], self.cells[j]
        assert values is not None
        faults = ~np.isfinite(values)
        if gaps and faults.any():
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

    def _open_vectors(self, j: int) -> None:
        column, name = self.cells.pop(j), self.names[j] or f"{j + 1}"
        width = len(_vector(column.dropna().iloc[0]))
        check_limit(f"column {name}", width, MAX_COLUMNS, "values in a row")
        check_array(f"column {name}", (len(column), width), 4)
        block = np.empty((width, len(column)), np.float32)
        for place, (row, cell) in enumerate(column.fillna("").items()):
            try:
                block[:, place] = np.array(_vector(cell), np.float32).reshape(width)
            except ValueError:
                raise InputError(
                    f"row {row}, column {name} is not a list of {width} numbers, as the first is."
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
    """Leave numbers alone. Make all else trimmed text, in which a blank is missing."""
    if column.dtype.kind in "iuf":
        return column
    if column.dtype == object and len(column) and isinstance(column.iloc[0], np.ndarray):
        column = column.map(list)  # the text of a long array has dots for its middle
    text = column.astype("string").str.strip()
    return text.mask(text == "")


def _holds_vectors(column: pd.Series) -> bool:
    if column.dtype.kind in "iuf":
        return False
    head = column.dropna().iloc[:5]
    fits = [re.fullmatch(_VECTOR, _unwrapped(cell)) is not None for cell in head]
    return bool(fits) and all(fits) and to_number(_vector(head.iloc[0])[-1], ".") is not None


def _unwrapped(cell: str) -> str:
    """The text of a list of NumPy's numbers names their type."""
    return re.sub(r"np\.\w+\((.*?)\)", r"\1", cell)


def _vector(cell: str) -> list[str]:
    return _unwrapped(cell)[1:-1].replace(",", " ").replace("null", "nan").split()


def _as_numbers(column: pd.Series, decimal: str) -> np.ndarray | None:
    """The column's numbers, with NaN for a cell that is none; or None if it is text or empty."""
    if not column.count():
        return None
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan) if column.hasnans else column.to_numpy()
    known = column[~column.str.lower().isin(MISSING)].dropna()
    sample = known.iloc[:: max(1, len(known) // 1000)]
    if 2 * sum(to_number(cell, decimal) is None for cell in sample) >= max(1, len(sample)):
        return None
    if not column.hasnans and column.str.fullmatch(r"-?[0-9]{1,18}").all():
        return column.astype("int64[pyarrow]").to_numpy(np.int64)
    codes, cells = column.fillna("").factorize()
    return np.array([to_number(cell, decimal) for cell in cells], float)[codes]
