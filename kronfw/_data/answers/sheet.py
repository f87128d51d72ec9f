"""A small table that a person edits: every cell is text, and rows are only ever added."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kronfw._base.errors import InputError
from kronfw._base.files import atomic
from kronfw._data.options import ReadOptions
from kronfw._data.reading import errors_naming
from kronfw._data.sources import cells_in
from kronfw._data.tables.header import names_of

Rows = dict[int, list[str]]
"""The rows that are not blank, by their number in a spreadsheet, and all of one width."""


@dataclass(frozen=True)
class Sheet:
    """``encoding`` and ``delimiter`` are None unless the file is uncompressed, delimited text."""

    rows: Rows
    notes: Sequence[str] = ()
    encoding: str | None = None
    delimiter: str | None = None


def read_sheet(path: Path, encoding: str | None) -> Sheet:
    """Read any table, with its header as one more row."""
    with errors_naming(path):
        cells = cells_in(path, ReadOptions(encoding=encoding), takes="answers")
    frame = cells.frame
    columns = [list(map(as_written, column.array)) for _, column in frame.items()]
    rows = {0: names_of(cells)}
    for place, number in enumerate(frame.index):
        rows[number] = [column[place] for column in columns]
    filled = {number: row for number, row in rows.items() if any(row)}
    return Sheet(filled, cells.notes, frame.attrs.get("encoding"), frame.attrs.get("delimiter"))


def as_written(cell: Any) -> str:
    """Return a cell's text. A whole number beside an empty cell may have become a float."""
    if np.ndim(cell) == 0 and pd.isna(cell):
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return text.strip().strip("\ufeff\u200b")


def write_sheet(path: Path, rows: Iterable[Sequence[str]]) -> None:
    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    _save(path, _lines(rows, delimiter, "\n"), "utf-8", with_bom=True)


def add_rows(path: Path, sheet: Sheet, rows: Iterable[Sequence[str]]) -> None:
    """Append rows in the file's own dialect, and leave what it holds as it is."""
    if sheet.encoding is None or sheet.delimiter is None:
        raise InputError("rows can be added only to a CSV file. Save it as one.")
    text = path.read_bytes().decode(sheet.encoding)
    found = re.search(r"\r\n?|\n", text)
    line_end = found[0] if found else "\n"
    if not text.endswith(("\r", "\n")):
        text += line_end
    added = _lines(rows, sheet.delimiter, line_end)
    _save(path, text + added, sheet.encoding, with_bom=text.isascii())


def _lines(rows: Iterable[Sequence[str]], delimiter: str, line_end: str) -> str:
    def line(row: Sequence[str]) -> str:
        text = io.StringIO()  # with its default line end, it quotes either kind of line break
        csv.writer(text, delimiter=delimiter).writerow(row)
        return text.getvalue().removesuffix("\r\n") + line_end

    return "".join(map(line, rows))


def _save(path: Path, text: str, encoding: str, with_bom: bool) -> None:
    if with_bom and encoding == "utf-8" and not text.isascii():
        encoding = "utf-8-sig"  # else Excel takes it for the local code page
    with atomic(path) as temporary:
        temporary.write_bytes(text.encode(encoding, errors="replace"))
