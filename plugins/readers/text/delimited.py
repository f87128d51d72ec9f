"""CSV, TSV and whitespace tables, and files with a text on each line."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from kronfw import InputError
from kronfw.readers import MAX_COLUMNS, Cells, check_array, check_limit, find_column, role_of
from kronfw_plugins.readers.decimal_mark import find_decimal
from kronfw_plugins.readers.decoding import Text
from kronfw_plugins.readers.header import TableStart, find_table_start
from kronfw_plugins.readers.text.dialect import find_delimiter, split

_ROWS_FOR_IDS = 20  # that are searched for long ids
_EXACT_DIGITS = 15  # a float rounds longer integers
_COLUMNS_FOR_DECIMAL = 200  # bounds the work on a wide table
_MAX_NUMBER_LENGTH = 40  # longer cells are texts or lists


def parse(
    text: Text,
    head: list[str],
    /,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    id: str | int | None = None,
    verbatim: bool = False,
    takes: str = "numbers",
    as_written: Sequence[str | int] = (),
    **_: Any,
) -> Cells:
    delimiter = delimiter or find_delimiter(head, decimal)
    if delimiter is None:
        return _text_on_each_line(text, header)
    rows, line_counts = split(head, delimiter)
    check_limit("it", max(map(len, rows), default=0), MAX_COLUMNS, "columns")
    start = find_table_start(rows, header)
    body = [row for row in rows[start.first_row :] if any(row)]
    if not body:
        raise InputError("it has no rows of data.")
    names = start.header or []
    width = max(map(len, [*body, names]))
    check_array("it", (text.n_lines, width), 8)
    _refuse_long_rows(rows, body, start)

    if decimal is None:
        cells = (cell for row in body for cell in row[:_COLUMNS_FOR_DECIMAL])
        short = (cell for cell in cells if len(cell) < _MAX_NUMBER_LENGTH)
        decimal = find_decimal(short, semicolons=delimiter == ";")
    names = names + [""] * (width - len(names))
    as_text = _possible_ids(names, body) | _possible_codes(names, body)
    requested = (find_column(key, names) for key in (id, *as_written) if key)
    as_text.update(j for j in requested if j is not None)
    frame = _read_csv(
        text,
        skip=sum(line_counts[: start.first_row]),
        sep=r"\s+" if delimiter == " " else delimiter,
        decimal=decimal,
        names=range(width),
        dtype="string" if verbatim or takes == "labels" else dict.fromkeys(as_text, "string"),
    )
    frame.index += start.first_row + 1
    notes = [*text.notes, *start.notes]
    if decimal == ",":
        notes.append("Commas are decimal marks (if not: read.decimal=point).")
    return Cells(frame, start.header, notes, decimal)


def _text_on_each_line(text: Text, header: bool | None) -> Cells:
    with text.open() as file:
        lines = [line.rstrip("\n") for line in file]
    frame = pd.DataFrame({0: lines}, pd.RangeIndex(1, len(lines) + 1))
    if header:
        return Cells(frame.iloc[1:], [lines[0].strip()], text.notes)
    return Cells(frame, None, text.notes)


def _read_csv(text: Text, skip: int, **dialect: object) -> pd.DataFrame:
    with text.open() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # kronfw names the odd cell.
        for _ in range(skip):
            file.readline()
        try:
            # Blank lines are kept so that rows keep their numbers, and "NA" may be a name.
            return pd.read_csv(
                file,
                header=None,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                **dialect,
            )
        except pd.errors.ParserError as error:
            too_long = re.search(r"fields in line (\d+)", str(error))
            if too_long:
                raise _too_many_cells(skip + int(too_long[1])) from error
            unclosed = re.search(r"string starting at row (\d+)", str(error))
            if unclosed:
                row = skip + int(unclosed[1]) + 1
                raise InputError(f"row {row} opens a quotation mark that never closes.") from error
            raise


def _refuse_long_rows(rows: list[list[str]], body: list[list[str]], start: TableStart) -> None:
    """pandas is given the width of the head's longest row, so it refuses only later ones."""
    usual = Counter(map(len, body)).most_common(1)[0][0]
    width = max(usual, len(start.header or []))
    for number, row in enumerate(rows[start.first_row :], start.first_row + 1):
        if any(map(str.strip, row[width:])):
            raise _too_many_cells(number)


def _too_many_cells(row: int) -> InputError:
    return InputError(
        f"row {row} has more cells than the others. Correct it, or set read.delimiter=."
    )


def _possible_ids(names: list[str], body: list[list[str]]) -> set[int]:
    """The columns to keep as text, so that 007 does not become 7, nor a long id a float."""
    found = {j for j, name in enumerate(names) if role_of(name) == "id"}
    for row in body[:_ROWS_FOR_IDS]:
        found.update(
            j for j, cell in enumerate(row) if len(cell) > _EXACT_DIGITS and cell.strip().isdigit()
        )
    unsigned = (row[0].strip().removeprefix("-") for row in body)
    first_column = [cell for cell in unsigned if cell]
    is_mostly_distinct = 2 * len(set(first_column)) > len(first_column)
    if is_mostly_distinct and all(map(str.isdigit, first_column)):
        found.add(0)
    return found


def _possible_codes(names: list[str], body: list[list[str]]) -> set[int]:
    """The columns with leading zeros. If most have them, they are padding."""
    found = {
        j
        for row in body
        for j, cell in enumerate(row)
        if cell.startswith("0") and cell[1:].isdigit()
    }
    if 2 * len(found) > len(names):
        return {j for j in found if role_of(names[j])}
    return found
