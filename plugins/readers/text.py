"""CSV, TSV, Markdown and whitespace tables. Also dispatches to the other text formats."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from kronfw import InputError
from kronfw.readers import (
    MAX_COLUMNS,
    Arrays,
    Cells,
    Points,
    check_array,
    check_limit,
    find_column,
    role_of,
)
from kronfw_plugins.readers import json_rows, libsvm, typed_text, weka, word_vectors
from kronfw_plugins.readers.cells import HEAD_ROWS, find_decimal, find_layout
from kronfw_plugins.readers.decoding import Text, scan
from kronfw_plugins.readers.dialect import find_delimiter, split, without_markdown

_ROWS_FOR_IDS = 20
# A cloud of points in text is a table under a title. Faces would be misread as more points.
_PLY = re.compile(rb"ply\s.*?(format binary|element (face|edge) +[1-9])", re.DOTALL)
_REFUSED = {
    (b"\xd0\xcf\x11\xe0",): "it is an old or encrypted Excel file. Save it as .xlsx or CSV.",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "it is a pickle, which could run code when read. Save it as .npz or Parquet."
    ),
    (b"ARROW1", b"FEA1"): "it is an Arrow or Feather file. Save it as Parquet.",
    (b"\xff\xd8\xff",): "it is one image. Give the folder of images.",
    (b"PK\x03\x04",): (
        "it is a damaged archive, or one that is not .npz or .xlsx. Unpack it, or save it as CSV."
    ),
}


def read(
    path: Path,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    id: str | int | None = None,
    verbatim: bool = False,
    takes: str = "numbers",
    as_written: Sequence[str | int] = (),
    **options: Any,
) -> Cells | Arrays | Points:
    _refuse_other_formats(path)
    is_typed = takes == "answers"
    text = without_markdown((typed_text.scan_edited if is_typed else scan)(path, encoding))
    with text.open() as file:
        lines = file.readlines(2**22)[:HEAD_ROWS]
        lines += [file.readline() for _ in range(5 - len(lines))]
    options |= {"id": id, "verbatim": verbatim, "takes": takes, "as_written": as_written}
    for other in (weka, json_rows) if is_typed else (libsvm, weka, json_rows, word_vectors):
        if other.matches(lines):
            return other.parse(text, **options)
    if is_typed:
        return typed_text.parse(text, lines)

    delimiter = delimiter or find_delimiter(lines, decimal)
    if delimiter is None:
        with text.open() as file:
            frame = pd.DataFrame({0: [line.rstrip("\n") for line in file]})
        frame = frame.set_axis(frame.index + 1).iloc[1 if header else 0 :]
        return Cells(frame, [lines[0].strip()] if header else None, text.notes)
    rows, line_counts = split(lines, delimiter)
    check_limit("it", max(map(len, rows), default=0), MAX_COLUMNS, "columns")
    layout = find_layout(rows, header)
    body = [row for row in rows[layout.start :] if any(row)]
    if not body:
        raise InputError("it has no rows of data.")
    width = max(map(len, [*body, layout.header or []]))
    check_array("it", (text.n_lines, width), 8)
    usual = Counter(map(len, body)).most_common(1)[0][0]
    for number, row in enumerate(rows[layout.start :], layout.start + 1):
        if any(map(str.strip, row[max(usual, len(layout.header or [])) :])):
            raise _too_many_cells(number)

    decimal = decimal or find_decimal(
        (cell for row in body for cell in row[:200] if len(cell) < 40), semicolons=delimiter == ";"
    )
    names = [*(layout.header or []), *[""] * width][:width]
    worded = _possible_ids(names, body) | _padded_columns(names, body)
    worded |= {j for key in (id, *as_written) if key and (j := find_column(key, names)) is not None}
    frame = _parse(
        text,
        skip=sum(line_counts[: layout.start]),
        sep=r"\s+" if delimiter == " " else delimiter,
        decimal=decimal,
        names=range(width),
        dtype="string" if verbatim or takes == "labels" else dict.fromkeys(worded, "string"),
    )
    frame.index += layout.start + 1
    notes = ["Commas are decimal marks (if not: read.decimal=point)."] * (decimal == ",")
    return Cells(frame, layout.header, [*text.notes, *layout.notes, *notes], decimal)


def _refuse_other_formats(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(4096)
    for signatures, reason in _REFUSED.items():
        if start.startswith(signatures):
            raise InputError(reason)
    if _PLY.match(start):
        raise InputError("it is PLY, not a format that kronfw reads. Save its points as CSV.")


def _parse(text: Text, skip: int, **dialect: object) -> pd.DataFrame:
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
            if found := re.search(r"fields in line (\d+)", str(error)):
                raise _too_many_cells(skip + int(found[1])) from error
            if found := re.search(r"string starting at row (\d+)", str(error)):
                row = skip + int(found[1]) + 1
                raise InputError(f"row {row} opens a quotation mark that never closes.") from error
            raise


def _too_many_cells(row: int) -> InputError:
    return InputError(
        f"row {row} has more cells than the others. Correct it, or set read.delimiter=."
    )


def _possible_ids(names: list[str], body: list[list[str]]) -> set[int]:
    """The columns to keep as text, so that 007 does not become 7, nor a long id a float."""
    found = {j for j, name in enumerate(names) if role_of(name) == "id"}
    for row in body[:_ROWS_FOR_IDS]:
        found.update(j for j, cell in enumerate(row) if len(cell) > 15 and cell.strip().isdigit())
    first = [cell for row in body if (cell := row[0].strip().removeprefix("-"))]
    if 2 * len(set(first)) > len(first) and all(map(str.isdigit, first)):
        found.add(0)
    return found


def _padded_columns(names: list[str], body: list[list[str]]) -> set[int]:
    """The columns with leading zeros, which may be codes. If most have them, they are padding."""
    found = {
        j for row in body for j, cell in enumerate(row) if cell[:1] == "0" and cell[1:].isdigit()
    }
    if 2 * len(found) > len(names):
        return {j for j in found if j < len(names) and role_of(names[j])}
    return found
