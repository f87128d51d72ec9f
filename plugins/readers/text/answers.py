"""Delimited text that a person fills in. Every row is kept, and no cell is read as a number."""

from __future__ import annotations

import csv
import io
from pathlib import Path

import pandas as pd

from kronfw import InputError
from kronfw.readers import Cells, check_array, role_of
from kronfw_plugins.readers.decoding import Text, scan
from kronfw_plugins.readers.text.dialect import split

_ROWS_FOR_HEADER = 20  # a title or notes may come before it


def scan_edited(path: Path, encoding: str | None) -> Text:
    """``encoding`` is the input's. This file may still be the UTF-8 that kronfw wrote."""
    try:
        return scan(path, "utf-8")
    except InputError:
        return scan(path, encoding)


def parse(text: Text, head: list[str]) -> Cells:
    """The frame's ``attrs`` give the encoding and the delimiter, if rows can be added."""
    delimiter = _find_delimiter(head)
    rows: list[list[str]] = []
    with text.open() as file:
        # Rows cannot be appended to compressed text, nor to Markdown.
        is_appendable = isinstance(getattr(file, "buffer", None), io.BufferedReader)
        lines = map(str.strip, file) if delimiter == " " else file
        try:
            rows.extend(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error as error:
            raise InputError(f"row {len(rows) + 1} has a stray quotation mark.") from error
    check_array("it", (len(rows), max(map(len, rows), default=0)), 8)
    frame = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object)
    if is_appendable:
        frame.attrs = {"encoding": text.encoding, "delimiter": delimiter}
    return Cells(frame, None, text.notes)


def _find_delimiter(head: list[str]) -> str:
    """Prefer the one that gives a header, and then the one that splits the most rows."""

    def score(delimiter: str) -> tuple[bool, int]:
        rows, _ = split(head, delimiter)
        rows = [row for row in rows if len(row) > 1]
        cells = (cell.strip() for row in rows[:_ROWS_FOR_HEADER] for cell in row)
        return any(role_of(cell) == "label" for cell in cells), len(rows)

    best = max("\t;|,", key=score)
    _, n_split = score(best)
    return best if n_split else " "
