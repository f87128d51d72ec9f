"""Finds a table's header and its first row of data, below any title, comments and units."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from kronfw import InputError
from kronfw.readers import is_blank, role_of, to_number
from kronfw_plugins.readers.decimal_mark import is_number
from kronfw_plugins.readers.listing import listed

HEAD_ROWS = 200  # how many rows are looked at
_BODY_ROWS = 20  # from the middle of those, to show what a row of data is like
_COLUMNS_SEEN = 500  # bounds the work on a wide table
_HEADER_CANDIDATES = 6  # rows, in a table with no numbers
_UNIT = re.compile(
    r"[(\[].*[)\]]|\S*[/°%²³]\S*|[kcmµμnM]?(m|g|s|[lL]|V|A|W|Pa|Hz|mol)|mmHg|years?|days?|min|ppm"
)
_NO_UNIT = re.compile(r"-?|units?", re.IGNORECASE)

Row = list[str]


@dataclass(frozen=True)
class TableStart:
    """The index of the first row of data, the column names if any, and what was skipped."""

    first_row: int
    header: list[str] | None
    notes: tuple[str, ...]


def find_table_start(rows: list[Row], has_header: bool | None) -> TableStart:
    """Find the header and the first row of data in the head of a table."""
    rows = [_trimmed(row) for row in rows]
    filled = [i for i, row in enumerate(rows) if row]
    if not filled:
        raise InputError("it is empty.")
    body = [rows[i] for i in filled[len(filled) // 2 :][:_BODY_ROWS]]
    width = Counter(map(len, body)).most_common(1)[0][0]
    numeric = _numeric_columns(body)
    if not numeric:
        return _start_among_words(rows, filled, width, has_header)

    first = _first_row_of_numbers(rows, filled, numeric, width)
    below = [i for i in filled if i > first]
    header_row = _row_of_names(rows, [i for i in filled if i < first], numeric, width)
    if header_row is None and below:
        if has_header is None:
            has_header = _is_numeric_header(rows[first], [rows[i] for i in below])
        if has_header:
            header_row = first
            first = below[0]
    if header_row is None:
        return _start_at(first, filled)
    if has_header is False:
        return _start_at(header_row, filled)

    header = _names(rows[header_row])
    if len(header) == width - 1 and header[0] and _has_row_names(body):
        header = ["", *header]  # R writes no name over its row names.
    return _start_at(first, filled, header_row, header)


def _start_at(
    first: int, filled: list[int], header_row: int | None = None, header: Row | None = None
) -> TableStart:
    notes = []
    skipped = [i + 1 for i in filled if i != header_row and i < first]
    if skipped:
        notes.append(f"Left out above the table: row {listed(skipped)}.")
    if header_row is not None:
        notes.append(f"Header: row {header_row + 1} (if it is data: read.header=false).")
    return TableStart(first, header, tuple(notes))


def _trimmed(row: Row) -> Row:
    cells = [cell.strip().strip("\ufeff\u200b") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _names(row: Row) -> Row:
    """Drop the mark that ``numpy.savetxt`` puts before its header."""
    return [row[0].removeprefix("# "), *row[1:]]


def _numeric_columns(body: list[Row]) -> set[int]:
    votes = Counter(
        j for row in body for j, cell in enumerate(row[:_COLUMNS_SEEN]) if is_number(cell)
    )
    return {j for j, count in votes.items() if 2 * count > len(body)}


def _values_in(row: Row, columns: set[int]) -> list[str]:
    return [row[j] for j in columns if j < len(row) and not is_blank(row[j])]


def _first_row_of_numbers(rows: list[Row], filled: list[int], numeric: set[int], width: int) -> int:
    def is_data(i: int) -> bool:
        row = rows[i]
        values = _values_in(row, numeric)
        if not values:  # A row of missing values is data, not a title to skip.
            is_over_index = numeric == {0} and i == filled[0]  # pandas leaves its index unnamed
            return len(row) > min(numeric) and not is_over_index
        is_title = 2 * len(row) <= width and not is_number(row[0])
        is_comment = re.match(r"[#%]( |$)", row[0]) is not None
        return not is_title and not is_comment and 2 * sum(map(is_number, values)) >= len(values)

    first = next(filter(is_data, filled), filled[0])
    while filled[0] < first < filled[-1] and _are_units(rows[first], numeric):
        first = next(i for i in filled if i > first)
    return first


def _row_of_names(rows: list[Row], above: list[int], numeric: set[int], width: int) -> int | None:
    """Among rows of a title, names and units, the names have the most distinct cells."""
    wide = [i for i in above if len(rows[i]) >= width - 1]
    candidates = [i for i in wide if not _are_units(rows[i], numeric)] or wide
    return max(candidates, key=lambda i: (len(set(rows[i][:width]) - {"", "#"}), i), default=None)


def _are_units(row: Row, numeric: set[int]) -> bool:
    """A dash means "no unit". A row of dashes that has a name of its own is a sample, though."""
    values = _values_in(row, numeric)
    if not values:
        return "-" in row and all(_NO_UNIT.fullmatch(cell) or _UNIT.fullmatch(cell) for cell in row)
    units = [cell for cell in values if _UNIT.fullmatch(cell)]
    return not any(map(is_number, values)) and 2 * len(units) > len(values)


def _has_row_names(body: list[Row]) -> bool:
    names = [row[0] for row in body]
    are_distinct = len(set(names)) == len(names)
    return are_distinct and all(name.isdigit() or not is_number(name) for name in names)


def _recurs(row: Row, rest: list[Row], column: int) -> bool:
    return any(column < len(other) and other[column] == row[column] for other in rest)


def _is_numeric_header(row: Row, rest: list[Row]) -> bool:
    """Recognise ``id,400,410``, ``(1),(2),(3)`` and pandas' ``0,1,2``."""
    if row[-2:] in ([f"({n - 1})", f"({n})"] for n in (len(row) - 1, len(row))):
        return True  # numbered columns, and not an accountant's negatives
    following = rest[0]
    parsed = (to_number(cell, ".") for cell in row)
    numbers = [number for number in parsed if number is not None]
    is_monotonic = sorted(set(numbers)) in (numbers, numbers[::-1])
    has_role = any(role_of(row[j]) and not _recurs(row, rest, j) for j in (0, len(row) - 1))
    if has_role and is_monotonic and not role_of(following[0]) and not role_of(following[-1]):
        return True
    if all(_recurs(row, rest, j) for j in range(len(row))):
        return False
    # In a narrow table of whole numbers, a row may count up by chance.
    stands_out = len(row) > 4 or not all(cell.lstrip("-").isdigit() for cell in following)
    return stands_out and _counts_up(row) and not _counts_up(following)


def _counts_up(row: Row) -> bool:
    """Whether the row is 0, 1, 2, …, apart from two cells at most."""
    numbers = [int(cell) for cell in row if cell.isdecimal() and len(cell) < 9]
    steps = {after - before for before, after in pairwise(numbers)}
    return len(numbers) >= len(row) - 2 and steps == {1} and numbers[0] == 0


def _start_among_words(
    rows: list[Row], filled: list[int], width: int, has_header: bool | None
) -> TableStart:
    """With no numbers to go by, the header is the first full row, or one of known names."""
    full = [i for i in filled if len(rows[i]) >= width] or filled

    def is_header(i: int) -> bool:
        rest = [rows[k] for k in filled if k > i]
        return bool(rest) and _is_header_of_words(rows[i], rest)

    named = (i for i in full[:_HEADER_CANDIDATES] if any(map(role_of, rows[i])) and is_header(i))
    header_row = next(named, full[0])
    if has_header is None:
        has_header = is_header(header_row)
    if not has_header:
        return _start_at(filled[0], filled)
    return _start_at(header_row + 1, filled, header_row, _names(rows[header_row]))


def _is_header_of_words(row: Row, rest: list[Row]) -> bool:
    """In a table of words, a header is short, and does not recur in its column."""
    if any(len(cell.split()) > 3 or _recurs(row, rest, j) for j, cell in enumerate(row)):
        return False
    if len(row) > 1 or role_of(row[0]):
        return True
    [name] = row
    n_longer = sum(max(map(len, other)) > 2 * len(name) for other in rest)
    is_over_prose = 2 * n_longer > len(rest)
    return is_over_prose and len(name.split()) < 3
