"""Writes a table for the terminal, or as Markdown, CSV or LaTeX. Users' text stays text."""

from __future__ import annotations

import csv
import io
import re
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path

from kronfw._base.files import atomic
from kronfw._cli.tables.latex import as_latex
from kronfw._cli.tables.table import Entry, Table

_NOTE_WIDTH = 100
_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")  # not the _ in a word
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def as_text(table: Table, *, terminal: bool = False) -> str:
    """Align the columns. Bold is between asterisks, except on a ``terminal``."""

    def cell(entry: Entry) -> str:
        return f"**{entry.text}**" if entry.bold and not terminal else entry.text

    header = list(map(Entry, table.header))
    rows = [header, *(row for section in table.sections.values() for row in section)]
    widths = [max(len(cell(entry)) for entry in column) for column in zip(*rows, strict=True)]

    def line(row: list[Entry]) -> str:
        cells = []
        for j, (entry, width) in enumerate(zip(row, widths, strict=True)):
            text = cell(entry).ljust(width) if j < table.n_labels else cell(entry).rjust(width)
            cells.append(f"\x1b[1m{text}\x1b[0m" if entry.bold and terminal else text)
        return "  ".join(cells).rstrip()

    lines = [line(header)]
    for title, section in table.sections.items():
        lines += [f"{title}:"] * bool(title) + [line(list(row)) for row in section]
    if table.notes:
        lines += ["", *(textwrap.fill(note, _NOTE_WIDTH) for note in table.notes)]
    return "\n".join(lines)


def as_markdown(table: Table) -> str:
    rows = [list(map(_escaped, table.header)), ["---"] * len(table.header)]
    for title, section in table.sections.items():
        if title:
            rows.append([f"*{_escaped(title)}*", *[""] * (len(table.header) - 1)])
        rows += [
            [f"**{_escaped(e.text)}**" if e.bold else _escaped(e.text) for e in r] for r in section
        ]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join(filter(None, [grid, _escaped(" ".join(table.notes))]))


def as_csv(table: Table) -> str:
    """A line for each row, with numbers as numbers. A first column holds the sections' titles."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in line]
        for line in _csv_lines(table)
    )
    return text.getvalue().removesuffix("\n")


FORMATS: dict[str, Callable[[Table], str]] = {".md": as_markdown, ".csv": as_csv, ".tex": as_latex}


def write(path: str | Path, table: Table) -> None:
    text = FORMATS[Path(path).suffix.lower()](table)
    with atomic(path) as temporary:
        temporary.write_text(f"{text}\n", encoding="utf-8", errors="replace")


def _escaped(text: str) -> str:
    text = _MARKDOWN_SYNTAX.sub(r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;")


def _csv_lines(table: Table) -> Iterator[list[float | str]]:
    titled = any(table.sections)
    rows = [(title, row) for title, section in table.sections.items() for row in section]
    columns = [
        (j, name)
        for j in range(len(table.header))
        for name in dict.fromkeys(name for _, row in rows for name in row[j].fields) or [None]
    ]
    yield [
        *["section"] * titled,
        *(f"{table.header[j]} {name or ''}".strip() for j, name in columns),
    ]
    for title, row in rows:
        cells = (
            row[j].text if name is None else row[j].fields.get(name, "") for j, name in columns
        )
        yield [*[title] * titled, *cells]
