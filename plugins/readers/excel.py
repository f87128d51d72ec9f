"""Excel workbooks (.xlsx)."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd

from kronfw import InputError
from kronfw.readers import (
    Cells,
    check_limit,
    check_unpacked,
    find_column,
)
from kronfw_plugins.readers.cells import HEAD_ROWS, find_decimal, find_layout, is_number, listed

MAX_SHEET_CELLS = 100_000_000


def read(
    path: Path,
    sheet: str | int | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    takes: str = "numbers",
    **_: Any,
) -> Cells:
    with zipfile.ZipFile(path) as archive:
        check_unpacked("it", sum(m.file_size for m in archive.infolist()), path.stat().st_size)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions, not values.
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            chosen = _choose(book.worksheets, sheet, takes)
            rows = list(_rows(chosen))
    if takes == "answers":  # every row is kept, and kronfw finds the header by the data's ids
        return Cells(pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object), None)
    head = [["" if cell is None else str(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    layout = find_layout(head, header)
    body = rows[layout.start :]
    typed = [cell for row in body[:HEAD_ROWS] for cell in row if isinstance(cell, str)]
    decimal = decimal or find_decimal(typed)
    if decimal == ",":  # A column that mixes numbers and text is read as text.
        body = [[str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in body]
    width = max(map(len, body))
    body = [row + [None] * (width - len(row)) for row in body]
    frame = pd.DataFrame(body, index=range(layout.start + 1, len(rows) + 1))
    notes = [f"Sheet: {chosen.title}."] * (len(book.worksheets) > 1)
    return Cells(frame, layout.header, [*notes, *layout.notes], decimal)


def _choose(sheets: list[Any], key: str | int | None, takes: str) -> Any:
    titles = [sheet.title for sheet in sheets]
    if key is not None:
        index = find_column(key, titles)
        if index is None:
            raise InputError(f"read.sheet={key} is not a sheet. It has {listed(titles)}.")
        return sheets[index]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    counts = bool if takes == "answers" else is_number
    found = [sheet for sheet in visible if _has_table(sheet, counts)] or visible[:1]
    if len(found) > 1 and takes == "answers":
        raise InputError("several sheets hold a table. Save that of the classes alone.")
    if len(found) > 1:
        raise InputError(
            f"several sheets hold numbers: {listed(sheet.title for sheet in found)}. "
            f"Choose one with read.sheet={found[0].title}."
        )
    return found[0]


def _has_table(sheet: Any, counts: Callable[[str], bool]) -> bool:
    head = islice(_rows(sheet), HEAD_ROWS)
    return sum(sum(cell is not None and counts(str(cell)) for cell in row) > 1 for row in head) > 1


def _rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some writers state them wrongly.
    width = 1
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = [_value(cell) for cell in cells]
        while row and row[-1] is None:
            row.pop()
        width = max(width, len(row))
        if row or number > 2**20:  # Formatted but empty rows may run to Excel's last.
            check_limit(f"sheet {sheet.title}", number * width, MAX_SHEET_CELLS, "cells or more")
        yield row


def _value(cell: Any) -> Any:
    """A number that is shown as 007 is an id."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
