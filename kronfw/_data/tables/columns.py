"""Cleans a table's cells, and infers the type of each column."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from kronfw._base import column_types, vectors
from kronfw._base.errors import InputError
from kronfw._base.limits import MAX_COLUMNS, check_array, check_limit
from kronfw._base.roles import find_column
from kronfw._data.contents import Cells
from kronfw._data.numbers import MISSING, MISSING_WORDS, to_number
from kronfw._data.tables.header import list_columns, names_of

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_JUDGED_CELLS = 1_000  # at most, in telling numbers from words
_MAX_EXACT = 2**53  # a float rounds larger integers
_WHOLE = r"[+-]?(?:(?:0|[1-9]\d*)(?:[.,]0*)?|\d\.\d+e[+-]\d+)"  # also as numpy.savetxt writes one
_FLAGS = {"(?i)^true$": "1", "(?i)^false$": "0"}


class Columns:
    """A table's columns, by their numbers from 0.

    A column of vectors as text is split into one for each entry, unless ``not_vectors`` names it.

    Attributes
    ----------
    cells : dict of int to Series
        Every column that has a name or a value. Their index holds the file's row numbers.
    numbers : dict of int to ndarray or None
        Their values, or None for a column that is not numeric.
    dates : set of int
    """

    def __init__(self, table: Cells, not_vectors: Iterable[Any] = ()) -> None:
        self.decimal = table.decimal
        self.notes = list(table.notes)
        self.names = names_of(table)
        self.has_header = table.header is not None
        self._table = table
        self._words: dict[int, pd.Series] = {}

        given = [column for _, column in table.frame.items()]
        self.dates = {j for j, column in enumerate(given) if column_types.holds_dates(column)}
        self.cells = dict(enumerate(map(_tidy, given)))
        self._drop_empty_columns()
        is_sample = self._find_samples()
        self.rows = table.frame.index.to_numpy()[is_sample]
        if not is_sample.all():
            self.cells = {j: column[is_sample] for j, column in self.cells.items()}

        unsplit = {find_column(key, self.names) for key in not_vectors}
        for j, column in list(self.cells.items()):
            if j not in unsplit and _holds_vectors(column, self.decimal):
                self._split_vectors(j)
        self.numbers = {
            j: None if _holds_names(column) else _as_numbers(column, self.decimal)
            for j, column in self.cells.items()
        }

    def find(self, key: Any, option: str) -> int:
        """Return the column that the user gave as ``option=key``."""
        j = find_column(key, self.names)
        if j is None or j not in self.cells:
            wanted = "a column or a file" if option in ("labels", "known") else "a column"
            raise InputError(
                f"{option}={key} is not {wanted}. "
                f"It has {self.listing(self.cells, 20)}; numbers count from 1."
            )
        return j

    def key(self, j: int) -> str:
        """Return what the user would type for a column: its name, or its number from 1."""
        return self.names[j] or str(j + 1)

    def listing(self, columns: Iterable[int], limit: int = 8) -> str:
        return list_columns(self.names, columns, limit)

    def vector_of(self, j: int) -> str | None:
        """Return the name of the column of vectors that this one is an entry of."""
        return vectors.vector_of(self.names[j])

    def is_discrete(self, j: int) -> bool:
        values = self.numbers[j]
        return values is None or column_types.is_whole(values)

    def is_prose(self, j: int) -> bool:
        return self.numbers[j] is None and column_types.is_prose(self.cells[j])

    def is_ordered(self, j: int) -> bool:
        return bool(getattr(self.cells[j].dtype, "ordered", False))

    def has_other_decimal(self, j: int) -> bool:
        """Whether a column of text would be numbers with the other decimal mark."""
        if self.numbers[j] is not None or _holds_names(self.cells[j]):
            return False
        cells = _some(column_types.without_missing(self.cells[j])).to_numpy(object)
        if not any("." in cell or "," in cell for cell in cells):
            return False
        other = "." if self.decimal == "," else ","
        return _as_numbers(self.cells[j], other) is not None

    def text(self, j: int) -> np.ndarray:
        column = self.cells[j]
        # A blank row turns a column of integers into floats.
        if column.dtype.kind == "f" and self.is_discrete(j) and column.abs().max() < 2**63:
            column = column.astype("Int64")
        return _as_strings(column)

    def ids(self, levels: list[int]) -> np.ndarray:
        """Return the ids in a column, or in the levels of an index, joined by colons."""
        ids = self._id_text(levels[0])
        for j in levels[1:]:
            ids = ids + ":" + self._id_text(j)
        return ids

    def words(self, j: int) -> pd.Series:
        """Return a column of text, in which NA and its like are missing. "None" is a value."""
        column = self.cells[j]
        if column.dtype == "category":
            return column
        if j not in self._words:
            spellings = pd.Series(column.unique())
            absent = spellings[spellings.str.lower().isin(MISSING_WORDS)]
            self._words[j] = column.mask(column.isin(absent)) if len(absent) else column
        return self._words[j]

    def codes(self, j: int) -> np.ndarray | None:
        """Return a column's numbers, even where they only name categories."""
        column = self.cells[j]
        if _holds_names(column):
            return _as_numbers(column.astype("string"), self.decimal)
        return self.numbers[j]

    def classes(self, j: int) -> np.ndarray:
        """Return a column as true labels, with None or NaN for a row that has none."""
        column = self.cells[j]
        values = self.codes(j)
        if values is not None and _are_exact(values) and not _needs_its_spelling(column):
            return values
        if column.dtype.kind == "f":
            return np.array(column)
        if column.dtype.kind not in "iu":
            column = self.words(j)
        return column.astype(object).to_numpy(na_value=None)

    def measurements(self, j: int, allow_missing: bool) -> np.ndarray:
        """Return a column's numbers, and refuse a cell that is neither a number nor missing."""
        column = self.cells[j]
        values = self.numbers[j]
        if values is None:
            text = column.astype("string").replace(_FLAGS, regex=True)
            values = _parsed(text, self.decimal)
        faults = ~np.isfinite(values)
        if allow_missing and faults.any():
            faults &= pd.notna(column.array)
            words = column[faults].astype("string").str.lower()
            faults[faults] = ~words.isin(MISSING).to_numpy()
        if faults.any():
            raise self._bad_cell(int(faults.argmax()), j)
        return values

    def _drop_empty_columns(self) -> None:
        for j, column in list(self.cells.items()):
            if not self.names[j] and pd.isna(column.array).all():
                del self.cells[j]

    def _find_samples(self) -> np.ndarray:
        """Mark the rows to keep. In a table that a person made, blanks and a last total go."""
        frame = self._table.frame
        is_sample = np.full(len(frame), self._table.exact)
        for column in self.cells.values():
            is_sample |= pd.notna(column.array)
        if not is_sample.any() or not self.cells:
            raise InputError("it has no rows of data.")
        last = int(np.flatnonzero(is_sample)[-1])
        first_column = next(iter(self.cells.values()))
        title = str(first_column.iloc[last]).lower().rstrip(":")
        if not self._table.exact and title in _SUMMARIES:
            is_sample[last] = False
            self.notes.append(f"Left out, as a summary: row {frame.index[last]}.")
        return is_sample

    def _id_text(self, j: int) -> np.ndarray:
        """Ids that a program wrote are not trimmed."""
        if not self._table.exact or self.cells[j].dtype.kind in "iuf":
            return self.text(j)
        return _as_strings(self._table.frame.iloc[:, j])

    def _split_vectors(self, j: int) -> None:
        column = self.cells.pop(j)
        name = self.key(j)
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
        advice = f"Correct it, remove the row, or add read.ignore={self.key(j)}."
        fitting_marks = [mark for mark in ".," if to_number(str(cell), mark) is not None]
        if fitting_marks and self.decimal not in fitting_marks:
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
    text = column.astype("string[pyarrow]").str.strip()
    is_blank = text == ""
    return text.mask(is_blank) if is_blank.any() else text


def _as_strings(column: pd.Series) -> np.ndarray:
    return column.astype("string[pyarrow]").to_numpy(object, na_value="")


def _holds_names(column: pd.Series) -> bool:
    return column.dtype == "category" or column_types.holds_codes(column)


def _holds_vectors(column: pd.Series, decimal: str) -> bool:
    if column.dtype.kind in "iuf":
        return False
    filled = column_types.without_missing(column)
    if not vectors.holds_vectors(filled):
        return False
    # (0,65) is a negative number if others in its column have no brackets.
    are_amounts = all(to_number(cell, decimal) is not None for cell in filled.iloc[:5])
    return not are_amounts or bool(filled.str.startswith("(").all())


def _are_exact(values: np.ndarray) -> bool:
    """Whether no value is NaN, or so large that it may have been rounded."""
    return bool(values.dtype.kind != "f" or abs(values).max() < _MAX_EXACT)


def _needs_its_spelling(column: pd.Series) -> bool:
    """Whether the column has text such as 007 or 1.10, which as a number would be another class."""
    if column.dtype.kind in "iuf":
        return False
    written = column.dropna().drop_duplicates().astype("string")
    return not written.str.fullmatch(_WHOLE).all()


def _as_numbers(column: pd.Series, decimal: str) -> np.ndarray | None:
    """The column's numbers, with NaN for a cell that is none; or None if it is text or empty."""
    missing = pd.isna(column.array)  # far quicker than a Series' methods, in a wide table
    if missing.all():
        return None
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan) if missing.any() else column.to_numpy()
    if _is_mostly_words(column, decimal):
        return None
    if not missing.any() and column.str.fullmatch(r"-?[0-9]{1,18}").all():
        return column.astype("int64[pyarrow]").to_numpy(np.int64)
    return _parsed(column, decimal)


def _is_mostly_words(column: pd.Series, decimal: str) -> bool:
    """Judge by a sample of the cells that are not NA or its like. As a rule, those are most."""
    sample = _some(column)
    filled = _filled(sample)
    if 2 * len(filled) <= len(sample):
        filled = _some(_filled(column))
    counts = Counter(filled)
    n_words = sum(count for cell, count in counts.items() if to_number(cell, decimal) is None)
    return 0 < len(filled) <= 2 * n_words


def _some(cells: Any) -> Any:
    return cells[:: len(cells) // _JUDGED_CELLS + 1]


def _filled(column: pd.Series) -> list[str]:
    return [cell for cell in column.dropna().to_numpy(object) if cell.lower() not in MISSING]


def _parsed(text: pd.Series, decimal: str) -> np.ndarray:
    codes, cells = text.fillna("").factorize()
    return np.array([to_number(cell, decimal) for cell in cells], float)[codes]
