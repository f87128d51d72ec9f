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
from kronfw.readers import Cells, check_limit, check_unpacked, find_column
from kronfw_plugins.readers.decimal_mark import find_decimal, is_number
from kronfw_plugins.readers.header import HEAD_ROWS, find_table_start
from kronfw_plugins.readers.listing import listed

MAX_SHEET_CELLS = 100_000_000
_LAST_ROW = 2**20  # of a sheet; formatted but empty rows may run to it


def read(
    path: Path,
    sheet: str | int | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    takes: str = "numbers",
    **_: Any,
) -> Cells:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_unpacked("it", size, path.stat().st_size)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions, not values.
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            chosen = _choose(book.worksheets, sheet, takes)
            rows = list(_rows(chosen))
    if takes == "answers":  # every row is kept, and kronfw finds the header by the data's ids
        return Cells(pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object), None)
    head = [["" if cell is None else str(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    start = find_table_start(head, header)
    body = rows[start.first_row :]
    texts = [cell for row in body[:HEAD_ROWS] for cell in row if isinstance(cell, str)]
    decimal = decimal or find_decimal(texts)
    if decimal == ",":  # A column that mixes numbers and text is read as text.
        body = [[_with_comma(cell) for cell in row] for row in body]
    width = max(map(len, body))
    body = [row + [None] * (width - len(row)) for row in body]
    frame = pd.DataFrame(body, index=range(start.first_row + 1, len(rows) + 1))
    notes = [f"Sheet: {chosen.title}."] if len(book.worksheets) > 1 else []
    return Cells(frame, start.header, [*notes, *start.notes], decimal)


def _with_comma(cell: Any) -> Any:
    return str(cell).replace(".", ",") if isinstance(cell, float) else cell


def _choose(sheets: list[Any], key: str | int | None, takes: str) -> Any:
    titles = [sheet.title for sheet in sheets]
    if key is not None:
        index = find_column(key, titles)
        if index is None:
            raise InputError(f"read.sheet={key} is not a sheet. It has {listed(titles)}.")
        return sheets[index]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    is_value = bool if takes == "answers" else is_number
    found = [sheet for sheet in visible if _has_table(sheet, is_value)] or visible[:1]
    if len(found) > 1 and takes == "answers":
        raise InputError("several sheets hold a table. Save that of the classes alone.")
    if len(found) > 1:
        raise InputError(
            f"several sheets hold numbers: {listed(sheet.title for sheet in found)}. "
            f"Choose one with read.sheet={found[0].title}."
        )
    return found[0]


def _has_table(sheet: Any, is_value: Callable[[str], bool]) -> bool:
    """Whether several rows have several values."""
    head = islice(_rows(sheet), HEAD_ROWS)
    counts = (sum(cell is not None and is_value(str(cell)) for cell in row) for row in head)
    return sum(count > 1 for count in counts) > 1


def _rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some writers state them wrongly.
    width = 1
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = [_value(cell) for cell in cells]
        while row and row[-1] is None:
            row.pop()
        width = max(width, len(row))
        if row or number > _LAST_ROW:
            check_limit(f"sheet {sheet.title}", number * width, MAX_SHEET_CELLS, "cells or more")
        yield row


def _value(cell: Any) -> Any:
    """A number that is shown as 007 is an id."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
