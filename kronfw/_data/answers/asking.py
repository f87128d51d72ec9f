"""Writes the rows to label into a file of answers."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from kronfw._base.errors import InputError
from kronfw._data.answers.checksums import checksum
from kronfw._data.answers.columns import CHECK, CLASS, TEXT, id_title
from kronfw._data.answers.file import AnswerFile, has_content, read_known
from kronfw._data.answers.sheet import add_rows, write_sheet
from kronfw._data.dataset import Dataset
from kronfw._data.output import escaped
from kronfw._data.row_names import ROW, RowNames


def ask_about(path: Path, dataset: Dataset, rows: np.ndarray, encoding: str | None = None) -> int:
    """List these rows with an empty class, and those that are known; return how many are open.

    A file that exists only gains rows. It is read again, as its user may have saved it since.
    """
    known = np.full(dataset.X.shape[0], None) if dataset.known is None else dataset.known
    known_rows = [row for row, name in enumerate(known) if name is not None]
    wanted = [*rows, *known_rows]
    if not has_content(path):
        columns = _columns(dataset, RowNames.best(dataset), wanted, known)
        header = list(map(escaped, columns))
        write_sheet(path, [header, *zip(*columns.values(), strict=True)])
        return len(rows)

    file = read_known(path, dataset, encoding)
    listed = {row for row, _ in file.answers}
    answered = {row for row, cell in file.answers if cell}
    # A known row that the file lists with an empty class is added again, with its class.
    present = answered | (listed - set(known_rows))
    new = [row for row in wanted if row not in present]
    if new:
        add_rows(path, file.sheet, _rows_in_layout(file, dataset, new, known))
    unanswered = listed.union(new) - answered
    return sum(known[row] is None for row in unanswered)


def _columns(
    dataset: Dataset, names: RowNames, rows: list[int], known: np.ndarray
) -> dict[str, list[str]]:
    """Return the columns of a new file, by name."""
    columns = {}
    if names.are_numbers:
        columns[ROW] = _name_cells(names, rows)
    if dataset.ids is not None:
        columns[id_title(dataset.id_name)] = _name_cells(RowNames.ids(dataset), rows)
    if dataset.X.ndim == 1:
        columns[TEXT] = [escaped(str(dataset.X[row])) for row in rows]
    elif names.are_numbers:
        columns[CHECK] = [checksum(dataset.X, row) for row in rows]
    columns[CLASS] = ["" if known[row] is None else escaped(str(known[row])) for row in rows]
    return columns


def _rows_in_layout(
    file: AnswerFile, dataset: Dataset, rows: list[int], known: np.ndarray
) -> list[tuple[str, ...]]:
    """Return new rows with the file's own columns. Those that the user added stay empty."""
    layout = file.layout
    columns = _columns(dataset, layout.names, rows, known)
    cells = [[""] * len(rows) for _ in layout.header]
    for name, column in columns.items():
        j = layout.other(name)
        if j is not None:
            cells[j] = column
    cells[layout.id_column] = _name_cells(layout.names, rows)
    cells[layout.class_column] = columns[CLASS]
    for j in (layout.id_column, layout.class_column):
        _check_encodable(cells[j], file.sheet.encoding or "utf-8")
    return list(zip(*cells, strict=True))


def _name_cells(names: RowNames, rows: list[int]) -> list[str]:
    cells = [escaped(names.values[row]) for row in rows]
    _check_encodable(cells, "utf-8")  # a file's name need not be valid Unicode
    return cells


def _check_encodable(cells: list[str], encoding: str) -> None:
    for cell in cells:
        if cell.encode(encoding, errors="replace").decode(encoding) != cell:
            raise InputError(f"{encoding} cannot hold {cell}. Save the file as CSV in UTF-8.")
