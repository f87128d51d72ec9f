"""Detects a table's header and first row of data, and its decimal mark."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from kronfw import InputError
from kronfw.readers import is_blank, role_of, to_number

HEAD_ROWS = 200  # how many rows are looked at to detect a layout
_UNIT = re.compile(
    r"[(\[].*[)\]]|\S*[/°%²³]\S*|[kcmµμnM]?(m|g|s|[lL]|V|A|W|Pa|Hz|mol)|mmHg|years?|days?|min|ppm"
)


def listed(items: Iterable[object]) -> str:
    return textwrap.shorten(", ".join(map(str, items)), 200, placeholder=" …")


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def find_decimal(cells: Iterable[str], semicolons: bool = False) -> str:
    """Decide by the unambiguous cells. Semicolons hint at a comma."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    comma = sum(to_number(cell, ".") is None for cell in marked)
    point = sum(to_number(cell, ",") is None for cell in marked)
    if comma != point:
        return "," if comma > point else "."
    doubtful = next((cell for cell in marked if "," in cell and is_number(cell)), None)
    if doubtful and not semicolons:
        raise InputError(
            f"the comma in {doubtful} could mark decimals or thousands. "
            "Add read.decimal=comma or read.decimal=point."
        )
    return "," if doubtful else "."


@dataclass(frozen=True)
class Layout:
    """The index of the first row of data, the column names if any, and what was passed over."""

    start: int
    header: list[str] | None
    notes: tuple[str, ...]


def find_layout(rows: list[list[str]], has_header: bool | None) -> Layout:
    """Find the header and the first row of data in the head of a table."""
    rows = [_trimmed(row) for row in rows]
    filled = [i for i, row in enumerate(rows) if row]
    if not filled:
        raise InputError("it is empty.")
    body = [rows[i] for i in filled[len(filled) // 2 :][:20]]
    width = Counter(map(len, body)).most_common(1)[0][0]
    votes = Counter(j for row in body for j, cell in enumerate(row[:500]) if is_number(cell))
    numeric = {j for j, count in votes.items() if 2 * count > len(body)}

    if not numeric:
        return _among_words(rows, filled, width, has_header)

    def is_data(row: list[str]) -> bool:
        cells = [row[j] for j in numeric if j < len(row) and not is_blank(row[j])]
        if not cells:  # A row of missing values is data, not a title to skip.
            over_index = numeric == {0} and row is rows[filled[0]]  # pandas leaves it unnamed
            return len(row) > min(numeric) and not over_index
        is_title = 2 * len(row) <= width and not is_number(row[0])
        return (
            not is_title and not _is_comment(row) and 2 * sum(map(is_number, cells)) >= len(cells)
        )

    start = next((i for i in filled if is_data(rows[i])), filled[0])
    while filled[0] < start < filled[-1] and _are_units(rows[start], numeric):
        start = next(i for i in filled if i > start)
    above = [i for i in filled if i < start]
    below = [i for i in filled if i > start]
    fitting = [i for i in above if len(_names(rows[i])) >= max(1, width - 1)]
    # Among rows of a title, names and units, the names have the most distinct cells.
    fitting = [i for i in fitting if not _are_units(rows[i], numeric)] or fitting
    at = max(fitting, key=lambda i: (len(set(rows[i][:width]) - {"", "#"}), i), default=None)
    if below and at is None and has_header is None:
        has_header = _is_numeric_header(rows[start], [rows[i] for i in below])
    if has_header and at is None and below:
        at, start = start, below[0]
    if has_header is False and at is not None:
        start = at
        at = None

    header = None if at is None else _names(rows[at])
    if header and len(header) == width - 1 and header[0] and _has_row_names(body):
        header = ["", *header]  # R writes no name over its row names.
    return _layout(filled, at, start, header)


def _among_words(
    rows: list[list[str]], filled: list[int], width: int, has_header: bool | None
) -> Layout:
    """With no numbers to go by, the header is the first full row, or one of known names."""
    full = [i for i in filled if len(rows[i]) >= width] or filled

    def is_header(i: int) -> bool:
        return i != filled[-1] and _is_wordy_header(rows[i], [rows[k] for k in filled if k > i])

    named = (i for i in full[:6] if any(map(role_of, rows[i])) and is_header(i))
    first = next(named, full[0])
    if has_header is False or not (has_header or is_header(first)):
        return _layout(filled, None, filled[0], None)
    return _layout(filled, first, first + 1, _names(rows[first]))


def _layout(filled: list[int], at: int | None, start: int, header: list[str] | None) -> Layout:
    skipped = [i + 1 for i in filled if i != at and i < start]
    notes = [f"Left out above the table: row {listed(skipped)}."] if skipped else []
    if at is not None:
        notes.append(f"Header: row {at + 1} (if it is data: read.header=false).")
    return Layout(start, header, tuple(notes))


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip().strip("\ufeff\u200b") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_comment(row: list[str]) -> bool:
    return re.match(r"[#%]( |$)", row[0]) is not None


def _names(row: list[str]) -> list[str]:
    """Drop the mark that ``numpy.savetxt`` puts before its header."""
    return [row[0].removeprefix("# "), *row[1:]]


def _has_row_names(body: list[list[str]]) -> bool:
    first = [row[0] for row in body]
    return len(set(first)) == len(first) and all(c.isdigit() or not is_number(c) for c in first)


def _are_units(row: list[str], numeric: set[int]) -> bool:
    """A dash means "no unit". A row of dashes that has a name of its own is a sample, though."""
    cells = [row[j] for j in numeric if j < len(row) and not is_blank(row[j])]
    if not cells:
        return "-" in row and all(
            re.fullmatch(r"(?i)-?|units?", c) or _UNIT.fullmatch(c) for c in row
        )
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    return not any(map(is_number, cells)) and 2 * len(units) > len(cells)


def _recurs(row: list[str], rest: list[list[str]], j: int) -> bool:
    return any(other[j : j + 1] == row[j : j + 1] for other in rest)


def _is_wordy_header(row: list[str], rest: list[list[str]]) -> bool:
    """In a table of words, a header is short, and does not recur in its column."""
    if any(len(cell.split()) > 3 or _recurs(row, rest, j) for j, cell in enumerate(row)):
        return False
    longest = [max(len(cell) for cell in other) for other in rest]
    longest_name = max(map(len, row))
    over_prose = 2 * sum(length > 2 * longest_name for length in longest) > len(rest)
    return len(row) > 1 or bool(role_of(row[0])) or (over_prose and len(row[0].split()) < 3)


def _is_numeric_header(row: list[str], rest: list[list[str]]) -> bool:
    """Recognise ``id,400,410``, ``(1),(2),(3)`` and pandas' ``0,1,2``."""
    if row[-2:] in ([f"({n - 1})", f"({n})"] for n in (len(row) - 1, len(row))):
        return True  # numbered columns, and no negatives
    following = rest[0]

    def has_role(cells: list[str]) -> bool:
        return any(role_of(cells[j]) and not _recurs(cells, rest, j) for j in (0, len(cells) - 1))

    def counts_up(cells: list[str]) -> bool:
        numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 9]
        steps = {after - before for before, after in pairwise(numbers)}
        return len(numbers) >= len(cells) - 2 and numbers[:1] == [0] and steps == {1}

    numbers = [value for cell in row if (value := to_number(cell, ".")) is not None]
    in_order = sorted({*numbers}) in (numbers, numbers[::-1])
    if has_role(row) and in_order and not any(map(role_of, (following[0], following[-1]))):
        return True
    if all(_recurs(row, rest, j) for j in range(len(row))):
        return False
    stands_out = len(row) > 4 or not all(cell.lstrip("-").isdigit() for cell in following)
    return counts_up(row) and not counts_up(following) and stands_out
