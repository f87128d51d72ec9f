"""Finds the header, the ids and the classes in a table of answers.

Such a table is short and all text, so its own cells say little. The samples' names decide instead.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import takewhile

from kronfw._base import roles
from kronfw._base.errors import InputError
from kronfw._base.listing import listing
from kronfw._data.answers.sheet import Rows
from kronfw._data.dataset import Dataset
from kronfw._data.row_names import ROW, RowNames
from kronfw._data.tables.header import columns_named, label_columns, list_columns

# The columns that kronfw writes, beside the ids.
CLASS = "class"
TEXT = "text"
CHECK = "check"

_CLASS_NAMES = (CLASS, "known", "label")  # in the order of preference
_ROWS_FOR_HEADER = 20  # room for a title above it


@dataclass(frozen=True)
class AnswerColumns:
    """``names`` says how the column of ids names the samples."""

    header: list[str]
    body: Rows
    names: RowNames
    id_column: int
    class_column: int
    warnings: list[str]

    def other(self, name: str) -> int | None:
        """Find a column other than the ids and the classes."""
        taken = (self.id_column, self.class_column)
        return next((j for j in columns_named(self.header, name) if j not in taken), None)

    @property
    def description(self) -> str:
        what = "row numbers from 1" if self.names.are_numbers else "ids"
        ids = list_columns(self.header, [self.id_column])
        classes = list_columns(self.header, [self.class_column])
        return f"{what} in {ids}, classes in {classes}"


def id_title(name: str) -> str:
    """Return the header for ids, which must not be that of another column."""
    return f"input_{name}" if name.casefold() in (CLASS, TEXT, CHECK, ROW) else name


def find_columns(rows: Rows, dataset: Dataset) -> AnswerColumns:
    if not rows:
        raise InputError("it is empty.")
    if _width(rows) < 2:
        raise InputError("it needs a column of ids, and one of classes.")
    ids = RowNames.ids(dataset)
    header, body, warnings = _split(rows, ids)
    id_column, names = _find_ids(header, body, ids, dataset)
    class_column = _find_classes(header, body, id_column)

    if names.are_numbers and re.match(r"index|idx|unnamed", roles.snake_case(header[id_column])):
        column = list_columns(header, [id_column])
        warnings.append(f"{column} was taken to count the rows from 1, not 0.")
    last = max(id_column, class_column)
    unnamed = [j for j in range(last + 1, len(header)) if not header[j]]
    too_long = [number for number, row in body.items() if any(row[j] for j in unnamed)]
    if too_long:
        warnings.append(f"Left out, as under no header: cells in row {listing(too_long)}.")
    return AnswerColumns(header, body, names, id_column, class_column, warnings)


def _width(rows: Rows) -> int:
    return len(next(iter(rows.values())))


def _split(rows: Rows, ids: RowNames) -> tuple[list[str], Rows, list[str]]:
    """Return the header, the rows of data, and a warning on each other row."""
    start, warnings = _find_header(rows, ids)
    if start is None:
        header = [""] * _width(rows)
        start = next((number for number, row in rows.items() if _is_data(row, ids)), 0)
    else:
        header = rows[start]
    titles = [number for number in rows if number < start]
    if titles:
        warnings.append(f"Left out above the table: row {listing(titles)}.")
    # Files that were joined repeat their header.
    body = {number: row for number, row in rows.items() if number >= start and row != header}
    if _lacks_first_name(header, body, ids):
        header = ["", *header[:-1]]
    return header, body, warnings


def _find_header(rows: Rows, ids: RowNames) -> tuple[int | None, list[str]]:
    """Return the header's row number, and a warning if it has no familiar name."""
    head = list(rows)[:_ROWS_FOR_HEADER]
    for number in head:
        is_own = CLASS in rows[number] and id_title(ids.title) in rows[number]
        if is_own or {"id", "label"} <= set(map(roles.role_of, rows[number])):
            return number, []

    above_data = list(takewhile(lambda number: not _names_a_sample(rows[number], ids), head))
    for number in above_data:
        if any(roles.role_of(cell) or cell in ("known", ids.title) for cell in rows[number]):
            return number, []
    first = next((number for number in above_data if _is_data(rows[number], ids)), None)
    # A row that shares a cell with a later one is data, whose id is mistyped.
    if first is None or _shares_a_cell(rows, first):
        return None, []
    cells = listing(filter(None, rows[first]))
    return first, [f"Row {first} ({cells}) was taken as the header, as it names no sample."]


def _names_a_sample(row: list[str], ids: RowNames) -> bool:
    return any(ids.find(cell) is not None for cell in row)


def _is_data(row: list[str], ids: RowNames) -> bool:
    return sum(map(bool, row)) > 1 or _names_a_sample(row, ids)


def _shares_a_cell(rows: Rows, first: int) -> bool:
    later = [row for number, row in rows.items() if number > first]
    return any(cell and row[j] == cell for row in later for j, cell in enumerate(rows[first]))


def _lacks_first_name(header: list[str], body: Rows, ids: RowNames) -> bool:
    """R's write.table puts no name over its row names, so the header is one cell short."""
    is_short = len(header) > 2 and all(header[:-1]) and not header[-1]
    if not is_short or not body:
        return False
    return all(row[-1] and ids.find(row[1]) is not None for row in body.values())


def _find_ids(
    header: list[str], body: Rows, ids: RowNames, dataset: Dataset
) -> tuple[int, RowNames]:
    """Go by the columns' names, and by their cells only where no name decides."""
    own = columns_named(header, id_title(ids.title)) or columns_named(header, ids.title)
    numbered = columns_named(header, ROW)
    if own and (ids.are_distinct or not numbered):
        return own[0], ids
    if numbered:
        return numbered[0], RowNames.numbers(dataset)
    return _ids_by_cells(header, body, ids), ids


def _ids_by_cells(header: list[str], body: Rows, ids: RowNames) -> int:
    """Return the column that names the most samples."""
    columns = [[row[j] for row in body.values()] for j in range(len(header))]
    n_named = [len(set(map(ids.find, column)) - {None}) for column in columns]
    if not any(header):
        # Small numbers are as likely to be classes, so then the first column wins.
        is_numeric = all(cell.isdigit() for cell in columns[0] if cell)
        return 0 if is_numeric else n_named.index(max(n_named))

    candidates = [j for j, name in enumerate(header) if not _is_class_name(name)] or [0]
    # pandas and R leave their own row numbers unnamed, so those come last.
    titled = [j for j in candidates if header[j] and not header[j].startswith("Unnamed:")]
    candidates = [j for j in titled if roles.is_id_name(header[j])] or candidates
    candidates = [j for j in candidates if j in titled and n_named[j]] or candidates
    most = max(n_named[j] for j in candidates)
    best = [j for j in candidates if n_named[j] == most]
    if most and any(columns[j] != columns[best[0]] for j in best):
        raise InputError(
            f"cannot tell which holds the ids, of {list_columns(header, best)}. "
            f"Name it {ids.title}."
        )
    return best[0]


def _find_classes(header: list[str], body: Rows, id_column: int) -> int:
    rest = [j for j in range(len(header)) if j != id_column]
    if any(header):
        titled = [j for j in rest if header[j].casefold() not in ("", TEXT, CHECK)]
        found = label_columns(header, rest, preferred=_CLASS_NAMES) or titled
    else:
        filled = [j for j in rest if any(row[j] for row in body.values())]
        found = filled or [rest[0]]
    if len(found) != 1:
        raise InputError(
            f"cannot tell which holds the classes, of {list_columns(header, found or rest)}. "
            "Name it class, and no other."
        )
    return found[0]


def _is_class_name(name: str) -> bool:
    return name.casefold() in _CLASS_NAMES or roles.is_label_name(name)
