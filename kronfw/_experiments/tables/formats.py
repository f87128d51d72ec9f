"""Writes a table as Markdown, CSV or LaTeX. Users' text stays text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from kronfw._base.files import atomic
from kronfw._experiments.tables.latex import as_latex
from kronfw._experiments.tables.table import Entry, Table

_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")  # not the _ in a word
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")  # what a spreadsheet would run


def markdown_lines(rows: Iterable[Sequence[str]], *, right_aligned: bool = False) -> Iterator[str]:
    """Yield a table whose first row is its header. The cells must be Markdown already.

    ``right_aligned`` holds for all columns but the first.
    """
    for number, row in enumerate(rows):
        yield f"| {' | '.join(row)} |"
        if number == 0 and right_aligned:
            yield "|---|" + "--:|" * (len(row) - 1)
        elif number == 0:
            yield "|" + " --- |" * len(row)


def as_markdown(table: Table) -> str:
    rows = [list(map(_escaped, table.header))]
    for title, section in table.sections.items():
        if title:
            blanks = [""] * (len(table.header) - 1)
            rows.append([f"*{_escaped(title)}*", *blanks])
        rows += [list(map(_markdown_cell, row)) for row in section]
    paragraphs = ["\n".join(markdown_lines(rows))]
    if table.notes:
        paragraphs.append(_escaped(" ".join(table.notes)))
    return "\n\n".join(paragraphs)


def as_csv(table: Table) -> str:
    """A line for each row, with numbers as numbers. A first column holds the sections' titles."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for line in zip(*_csv_columns(table), strict=True):
        writer.writerow(map(_without_formula, line))
    return text.getvalue().removesuffix("\n")


_FORMATS: dict[str, Callable[[Table], str]] = {".md": as_markdown, ".csv": as_csv, ".tex": as_latex}


def write(path: str | Path, table: Table) -> None:
    text = _FORMATS[Path(path).suffix.lower()](table)
    with atomic(path) as temporary:
        temporary.write_text(f"{text}\n", encoding="utf-8", errors="replace")


def _markdown_cell(entry: Entry) -> str:
    text = _escaped(entry.text)
    return f"**{text}**" if entry.bold else text


def _escaped(text: str) -> str:
    text = _MARKDOWN_SYNTAX.sub(r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;")


def _csv_columns(table: Table) -> Iterator[list[float | str]]:
    """Yield each column with its heading on top."""
    if any(table.sections):
        yield ["section", *(title for title, rows in table.sections.items() for _ in rows)]
    for j, heading in enumerate(table.header):
        entries = [row[j] for rows in table.sections.values() for row in rows]
        names = dict.fromkeys(name for entry in entries for name in entry.fields)
        if not names:
            yield [heading.strip(), *(entry.text for entry in entries)]
        for name in names:
            yield [f"{heading} {name}".strip(), *(entry.fields.get(name, "") for entry in entries)]


def _without_formula(cell: float | str) -> float | str:
    is_formula = isinstance(cell, str) and _FORMULA.match(cell)
    return f"'{cell}" if is_formula else cell
