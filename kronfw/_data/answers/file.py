"""Reads a file of answers, and keeps other outputs from replacing one."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from kronfw._base.errors import InputError
from kronfw._base.listing import listing
from kronfw._data.answers.checksums import matches_sample
from kronfw._data.answers.classes import Answer
from kronfw._data.answers.columns import CHECK, CLASS, TEXT, AnswerColumns, find_columns
from kronfw._data.answers.sheet import Sheet, read_sheet
from kronfw._data.dataset import Dataset
from kronfw._data.row_names import RowNames

_HEADER_BYTES = 2**16  # where a header is looked for, before a whole file is parsed


@dataclass(frozen=True)
class AnswerFile:
    """What a file says of the samples that it lists. A cell is empty until it is answered."""

    answers: list[Answer]
    sheet: Sheet
    layout: AnswerColumns
    warnings: list[str]


def read_known(path: Path, dataset: Dataset, encoding: str | None = None) -> AnswerFile:
    sheet = read_sheet(path, encoding)
    try:
        columns = find_columns(sheet.rows, dataset)
        samples = _samples_of(columns)
        _check_unmoved(columns, samples, dataset)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    answers = [(row, columns.body[number][columns.class_column]) for number, row in samples.items()]
    warnings = [f"In {path.name}: {note}" for note in (*sheet.notes, *columns.warnings)]
    return AnswerFile(answers, sheet, columns, warnings)


def check_no_answers(path: str | Path) -> None:
    """Refuse to replace a table in which someone has filled in classes."""
    file = Path(path).expanduser()
    if not _may_hold_answers(file):
        return
    try:
        rows = read_sheet(file, None).rows.values()
    except InputError as error:
        raise InputError(f"Cannot write {path}: it may hold your classes. {error}") from error
    for column in zip(*rows, strict=True):
        cells = [cell.lower() for cell in column if cell]
        if CLASS in cells[:-1]:  # a title may stand above the header
            raise InputError(
                f"Cannot write {path}: that would replace the classes filled in there."
            )


def has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _may_hold_answers(file: Path) -> bool:
    """Whether it names a column of classes, other than the one that kronfw adds to its results."""
    if file.suffix.lower() not in (".csv", ".tsv", ".txt") or not has_content(file):
        return False
    with file.open("rb") as content:
        start = content.read(_HEADER_BYTES).replace(b"\0", b"").lower()  # UTF-16 has the zeros
    if re.search(rb"cluster\W+(kronfw_)?confidence", start):
        return False
    return re.search(rb"\bclass\b", start) is not None


def _samples_of(columns: AnswerColumns) -> dict[int, int]:
    """Return the sample that each row of the file names. An unanswered row may name none."""
    samples = {}
    unmatched = []
    for number, cells in columns.body.items():
        name = cells[columns.id_column]
        answer = cells[columns.class_column]
        sample = columns.names.find(name)
        if sample is not None:
            samples[number] = sample
        elif answer and not name:
            raise InputError(f"its row {number} has a class, but does not say whose.")
        elif answer:
            unmatched.append(name)
    if unmatched:
        raise InputError(_why_unmatched(unmatched, columns.names))
    return samples


def _why_unmatched(unmatched: list[str], names: RowNames) -> str:
    message = f"the data has no {names.title} {listing(unmatched)}."
    first = unmatched[0]
    if names.are_numbers:
        return f"{message} Rows count from 1, without the header."
    if first in names.values:
        return f"the data's ids repeat, as {first} does. Use a column row."
    if first in {name.lstrip("0") for name in names.values}:
        advice = "A spreadsheet may have dropped leading zeros: import that column as text."
        return f"{message} {advice}"
    return message


def _check_unmoved(columns: AnswerColumns, samples: dict[int, int], dataset: Dataset) -> None:
    """A row's number names another sample, once a row before it is deleted or they are sorted."""
    names = columns.names
    j = columns.other(TEXT if dataset.X.ndim == 1 else CHECK)
    if j is None or not names.count_up:
        return
    for number, sample in samples.items():
        cell = columns.body[number][j]
        if cell and not matches_sample(cell, dataset.X, sample):
            raise InputError(
                f"its {columns.header[j]} for {names.title} {names.values[sample]} no longer "
                "matches the data, so its classes could go to the wrong rows. Restore the data, "
                f"or if every row is in its place, delete the column {columns.header[j]}."
            )
