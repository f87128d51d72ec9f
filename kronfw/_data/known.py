"""The table of known classes: written with the rows to label, filled in by the user, read back."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kronfw._base import roles
from kronfw._base.errors import InputError
from kronfw._data.dataset import Dataset
from kronfw._data.known_layout import CHECK, CLASS, TEXT, Layout, find_layout, id_title
from kronfw._data.numbers import MISSING, MISSING_WORDS, to_number
from kronfw._data.output import escaped, unescaped
from kronfw._data.row_names import ROW, RowNames, checksum, is_same_text
from kronfw._data.sheet import add_rows, as_written, read_sheet, write_sheet
from kronfw._data.truth import spelled_alike

_MOST_LISTED = 50
_HEADER_BYTES = 2**16

Answer = tuple[int, str]
"""A sample's number from 0, and the cell that gives its class."""


@dataclass(frozen=True)
class KnownFile:
    """What a file says of the samples that it lists. A cell is empty until it is answered."""

    answers: list[Answer]
    layout: Layout
    warnings: list[str]


def read_known(path: Path, dataset: Dataset, encoding: str | None = None) -> KnownFile:
    sheet = read_sheet(path, encoding)
    try:
        layout = find_layout(sheet, dataset)
        rows = _samples_of(layout, dataset)
        _check_unmoved(layout, rows, dataset)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    answers = [(row, layout.body[number][layout.class_column]) for number, row in rows.items()]
    notes = [f"In {path.name}: {note}" for note in (*sheet.notes, *layout.doubts)]
    return KnownFile(answers, layout, notes)


def known_classes(answers: Iterable[Answer], dataset: Dataset) -> tuple[np.ndarray, list[str]]:
    """Return a class or None for each sample, and a note on every cell that is not as written."""
    filled = [(row, unescaped(text)) for row, cell in answers if (text := as_written(cell))]
    counts = Counter(text for _, text in filled)
    unknown = _meaning_unknown(list(counts))
    written = [text for text in counts if text not in unknown]
    spellings, merged = spelled_alike(np.array(written, object))
    classes: dict[str, Any] = dict(zip(written, spellings, strict=True))
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in written):
        classes = {text: int(text) for text in written}
    known = np.full(dataset.X.shape[0], None)
    for row, text in filled:
        if text in unknown:
            continue
        if known[row] not in (None, classes[text]):
            names = RowNames.best(dataset)
            raise InputError(
                f"it gives {names.title} {names.values[row]} more than one class: "
                f"{known[row]} and {text}."
            )
        known[row] = classes[text]
    notes = {
        "Taken as no class": [f"{text} ({counts[text]:,} of the rows)" for text in unknown],
        "Taken as one known class": merged,
        "Kept as different classes, though equal as numbers": _equal_as_numbers(written),
    }
    return known, [f"{k}: {roles.listing(v, _MOST_LISTED)}." for k, v in notes.items() if v]


def ask_about(path: Path, dataset: Dataset, rows: np.ndarray, encoding: str | None = None) -> int:
    """List these rows with an empty class, and those that are known; return how many are open.

    A file that exists only gains rows. It is read again, as its user may have saved it since.
    """
    known: Any = np.full(dataset.X.shape[0], None) if dataset.known is None else dataset.known
    wanted = [*rows, *(row for row, name in enumerate(known) if name is not None)]
    if not has_content(path):
        names = RowNames.best(dataset)
        columns = _columns(dataset, names, wanted, known)
        write_sheet(path, [list(map(escaped, columns)), *zip(*columns.values(), strict=True)])
        return len(rows)
    found, sheet = read_known(path, dataset, encoding), read_sheet(path, encoding)
    layout, listed = found.layout, {row for row, _ in found.answers}
    answered = {row for row, cell in found.answers if cell}
    new = [row for row in wanted if row not in (listed if known[row] is None else answered)]
    cells = [[""] * len(new) for _ in layout.header]
    for name, column in _columns(dataset, layout.names, new, known).items():
        if (j := layout.column(name)) is not None:
            cells[j] = column
    cells[layout.id_column] = _names(layout.names, new, sheet.encoding or "utf-8")
    cells[layout.class_column] = _classes(known, new)
    _encodable(cells[layout.class_column], sheet.encoding or "utf-8")
    if new:
        add_rows(path, sheet, zip(*cells, strict=True))
    return sum(known[row] is None for row in {*listed, *new} - answered)


def check_no_answers(path: str | Path) -> None:
    """Refuse to replace a table in which someone has filled in classes."""
    file = Path(path).expanduser()
    if file.suffix.lower() not in (".csv", ".tsv", ".txt") or not has_content(file):
        return
    with file.open("rb") as content:
        start = content.read(_HEADER_BYTES).replace(b"\0", b"").lower()  # UTF-16 has the zeros
    if not re.search(rb"\bclass\b", start) or re.search(rb"cluster\W+(kronfw_)?confidence", start):
        return  # no column of classes, or only the one that kronfw adds to its results
    try:
        columns = list(zip(*read_sheet(file, None).rows.values(), strict=True))
    except InputError as error:
        raise InputError(f"Cannot write {path}: it may hold your classes. {error}") from error
    for column in columns:
        cells = [cell.lower() for cell in column if cell]
        if CLASS in cells[:-1]:  # a title may stand above the header
            raise InputError(
                f"Cannot write {path}: that would replace the classes filled in there."
            )


def has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _samples_of(layout: Layout, dataset: Dataset) -> dict[int, int]:
    """Return the sample that each row of the file names. An unanswered row may name none."""
    names, rows, strangers = layout.names, {}, []
    for number, cells in layout.body.items():
        name, answer = cells[layout.id_column], cells[layout.class_column]
        if (row := names.find(name)) is not None:
            rows[number] = row
        elif answer and not name:
            raise InputError(f"its row {number} has a class, but does not say whose.")
        elif answer:
            strangers.append(name)
    if not strangers:
        return rows
    if names.are_numbers:
        advice = " Rows count from 1, without the header."
    elif strangers[0] in names.values:
        raise InputError(f"the data's ids repeat, as {strangers[0]} does. Use a column row.")
    elif strangers[0] in {name.lstrip("0") for name in names.values}:
        advice = " A spreadsheet may have dropped leading zeros: import that column as text."
    else:
        advice = ""
    raise InputError(f"the data has no {names.title} {roles.listing(strangers)}.{advice}")


def _check_unmoved(layout: Layout, rows: dict[int, int], dataset: Dataset) -> None:
    """A row's number names another sample, once a row before it is deleted or they are sorted."""
    X, are_texts = dataset.X, dataset.X.ndim == 1
    j = layout.column(TEXT if are_texts else CHECK)
    if j is None or not layout.names.count_up:
        return
    for number, row in rows.items():
        cell = layout.body[number][j]
        if cell and not (is_same_text(cell, X[row]) if are_texts else cell == checksum(X, row)):
            raise InputError(
                f"its {layout.header[j]} for {layout.names.title} {layout.names.values[row]} no "
                "longer matches the data, so its classes could go to the wrong rows. Restore the "
                f"data, or if every row is in its place, delete the column {layout.header[j]}."
            )


def _columns(
    dataset: Dataset, names: RowNames, rows: list[int], known: np.ndarray
) -> dict[str, list[str]]:
    """Return the columns of a new file, by name."""
    columns = {ROW: _names(names, rows)} if names.are_numbers else {}
    if dataset.ids is not None:
        columns[id_title(dataset.id_name)] = _names(RowNames.ids(dataset), rows)
    if dataset.X.ndim == 1:
        columns[TEXT] = [escaped(str(dataset.X[row])) for row in rows]
    elif names.are_numbers:
        columns[CHECK] = [checksum(dataset.X, row) for row in rows]
    return columns | {CLASS: _classes(known, rows)}


def _names(names: RowNames, rows: list[int], encoding: str = "utf-8") -> list[str]:
    cells = [escaped(names.values[row]) for row in rows]
    _encodable(cells, encoding)
    return cells


def _classes(known: np.ndarray, rows: list[int]) -> list[str]:
    return ["" if known[row] is None else escaped(str(known[row])) for row in rows]


def _encodable(cells: list[str], encoding: str) -> None:
    for cell in cells:
        if cell.encode(encoding, errors="replace").decode(encoding) != cell:
            raise InputError(f"{encoding} cannot hold {cell}. Save the file as CSV in UTF-8.")


def _meaning_unknown(texts: Sequence[str]) -> list[str]:
    """Among words, "none" and "-" may be classes. Among numbers they are not."""
    minus_one = [text for text in texts if re.fullmatch(r"-1(\.0+)?", text)]
    sure = [text for text in texts if text.lower() not in MISSING and text not in minus_one]
    numeric = sure and all(to_number(text, ".") is not None for text in sure)
    missing = MISSING if numeric else MISSING_WORDS
    return [text for text in texts if text.lower() in missing or text in minus_one]


def _equal_as_numbers(texts: Sequence[str]) -> list[str]:
    groups = defaultdict(list)
    for text in texts:
        groups[to_number(text, ".")].append(text)
    return [" and ".join(same) for value, same in groups.items() if value is not None and same[1:]]
