"""Finds the header, the ids and the classes in a table of known classes."""

from __future__ import annotations

import re
from dataclasses import dataclass

from kronfw._base import roles
from kronfw._base.errors import InputError
from kronfw._data.dataset import Dataset
from kronfw._data.row_names import ROW, RowNames
from kronfw._data.sheet import Sheet

CLASS, TEXT, CHECK = "class", "text", "check"
_CLASS_NAMES = CLASS, "known", "label"
_ROWS_FOR_HEADER = 20

Rows = dict[int, list[str]]


@dataclass(frozen=True)
class Layout:
    """``header`` has an empty name for a column with none. ``doubts`` are worth a warning."""

    header: list[str]
    body: Rows
    names: RowNames
    id_column: int
    class_column: int
    doubts: list[str]

    def column(self, name: str) -> int | None:
        """Find a column other than the ids and the classes."""
        others = (j for j in _named(self.header, name) if j != self.id_column)
        return next((j for j in others if j != self.class_column), None)

    @property
    def description(self) -> str:
        what = "row numbers from 1" if self.names.are_numbers else "ids"
        ids, classes = (_listing(self.header, [j]) for j in (self.id_column, self.class_column))
        return f"{what} in {ids}, classes in {classes}"


def id_title(name: str) -> str:
    """Return the header for ids, which must not be that of another column."""
    return f"input_{name}" if name.casefold() in (CLASS, TEXT, CHECK, ROW) else name


def find_layout(sheet: Sheet, dataset: Dataset) -> Layout:
    if not sheet.rows:
        raise InputError("it is empty.")
    if len(next(iter(sheet.rows.values()))) < 2:
        raise InputError("it needs a column of ids, and one of classes.")
    ids = RowNames.ids(dataset)
    header, body, doubts = _split(sheet.rows, ids)
    header = _over_row_names(header, body, ids)
    id_column, names = _find_ids(header, body, ids, dataset)
    class_column = _find_classes(header, body, id_column)
    if names.are_numbers and re.match(r"index|idx|unnamed", roles.plain(header[id_column])):
        doubts.append(f"{_listing(header, [id_column])} was taken to count the rows from 1, not 0.")
    unnamed = [j for j in range(max(id_column, class_column) + 1, len(header)) if not header[j]]
    if beyond := [number for number, row in body.items() if any(row[j] for j in unnamed)]:
        doubts.append(f"Left out, as under no header: cells in row {roles.listing(beyond)}.")
    return Layout(header, body, names, id_column, class_column, doubts)


def _split(rows: Rows, ids: RowNames) -> tuple[list[str], Rows, list[str]]:
    """Return the header, the rows of data, and a note on each other row."""
    at, doubts = _find_header(rows, ids)
    header = rows[at] if at is not None else [""] * len(next(iter(rows.values())))
    start = at if at is not None else next((n for n in rows if _is_data(rows[n], ids)), 0)
    if titles := [number for number in rows if number < start]:
        doubts.append(f"Left out above the table: row {roles.listing(titles)}.")
    # Files that were joined repeat their header.
    return header, {n: row for n, row in rows.items() if n >= start and row != header}, doubts


def _find_header(rows: Rows, ids: RowNames) -> tuple[int | None, list[str]]:
    head = list(rows)[:_ROWS_FOR_HEADER]
    for number in head:
        found = {roles.role_of(cell) for cell in rows[number]}
        own = CLASS in rows[number] and id_title(ids.title) in rows[number]
        if own or found >= {"id", "label"}:
            return number, []
    above = []
    for number in head:
        if any(ids.find(cell) is not None for cell in rows[number]):
            break
        above.append(number)
    for number in above:
        if any(roles.role_of(cell) or cell in ("known", ids.title) for cell in rows[number]):
            return number, []
    at = next((number for number in above if _is_data(rows[number], ids)), None)
    if at is None:
        return None, []
    # A row that shares a cell with a later one is data, whose id is mistyped.
    for j, cell in enumerate(rows[at]):
        if cell and any(row[j] == cell for number, row in rows.items() if number > at):
            return None, []
    cells = roles.listing(filter(None, rows[at]))
    return at, [f"Row {at} ({cells}) was taken as the header, as it names no sample."]


def _is_data(row: list[str], ids: RowNames) -> bool:
    return sum(map(bool, row)) > 1 or any(ids.find(cell) is not None for cell in row)


def _over_row_names(header: list[str], body: Rows, ids: RowNames) -> list[str]:
    """R's write.table puts no name over its row names, so the header is one cell short."""
    short = len(header) > 2 and all(header[:-1]) and not header[-1]
    if short and body and all(row[-1] and ids.find(row[1]) is not None for row in body.values()):
        return ["", *header[:-1]]
    return header


def _find_ids(
    header: list[str], body: Rows, ids: RowNames, dataset: Dataset
) -> tuple[int, RowNames]:
    """Go by the columns' names, and by their cells only where no name decides."""
    own = _named(header, id_title(ids.title)) or _named(header, ids.title)
    if (numbered := _named(header, ROW)) and not (own and ids.are_distinct):
        return numbered[0], RowNames.numbers(dataset)
    if own:
        return own[0], ids

    def cells(j: int) -> list[str]:
        return [row[j] for row in body.values()]

    free = [j for j, name in enumerate(header) if not _is_class_name(name)] or [0]
    # pandas and R leave their own row numbers unnamed.
    titled = [j for j in free if header[j] and not header[j].startswith("Unnamed:")]
    free = [j for j in titled if roles.is_id_name(header[j])] or free
    matches = {j: len({*map(ids.find, cells(j))} - {None}) for j in free}
    if not any(header):  # small numbers are as likely to be classes, so the first column wins
        numeric = all(cell.isdigit() for cell in cells(0) if cell)
        return 0 if numeric else max(free, key=matches.__getitem__), ids
    found = [j for j in titled if matches.get(j)] or free
    best = [j for j in found if matches[j] == max(map(matches.__getitem__, found))]
    if matches[best[0]] and any(cells(j) != cells(best[0]) for j in best):
        raise InputError(
            f"cannot tell which holds the ids, of {_listing(header, best)}. Name it {ids.title}."
        )
    return best[0], ids


def _find_classes(header: list[str], body: Rows, id_column: int) -> int:
    rest = [j for j in range(len(header)) if j != id_column]
    choices = [[j for j in _named(header, name) if j in rest] for name in _CLASS_NAMES]
    choices.append([j for j in rest if _is_class_name(header[j])])
    choices.append([j for j in rest if header[j] and header[j].casefold() not in (TEXT, CHECK)])
    if not any(header):
        choices += [[j for j in rest if any(row[j] for row in body.values())], rest[:1]]
    found = next(filter(None, choices), [])
    if len(found) != 1:
        raise InputError(
            f"cannot tell which holds the classes, of {_listing(header, found or rest)}. "
            "Name it class, and no other."
        )
    return found[0]


def _is_class_name(name: str) -> bool:
    return name.casefold() in _CLASS_NAMES or roles.is_label_name(name)


def _named(header: list[str], name: str) -> list[int]:
    return [j for j, cell in enumerate(header) if cell.lstrip("'").casefold() == name.casefold()]


def _listing(header: list[str], columns: list[int]) -> str:
    items = [f"{j + 1} ({header[j]})" if header[j] else f"{j + 1}" for j in columns]
    return f"column{'s' * (len(items) > 1)} {roles.listing(items)}"
