"""Aligned columns, for the terminal."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from itertools import islice

import rich.table
from rich.console import Console
from rich.text import Text

from kronfw._experiments.tables.table import Entry, Table

_NOTE_WIDTH = 100
_UNBOUNDED = 10**6  # columns and lines; nothing is wrapped, so that paths can be copied


def aligned(rows: Sequence[Sequence[str | Text]], n_labels: int, *, styled: bool = False) -> str:
    """Align the first ``n_labels`` columns left and the rest right. A cell may have many lines."""
    grid = rich.table.Table.grid(padding=(0, 2))
    for number in range(max(map(len, rows), default=0)):
        grid.add_column(justify="left" if number < n_labels else "right", no_wrap=True)
    for row in rows:
        grid.add_row(*row)
    output = io.StringIO()
    console = Console(
        file=output,
        width=_UNBOUNDED,
        height=_UNBOUNDED,
        color_system="standard" if styled else None,
        force_jupyter=False,
        legacy_windows=False,
        markup=False,  # users' text stays text
        emoji=False,
        highlight=False,
    )
    console.print(grid)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def as_text(table: Table, *, terminal: bool = False) -> str:
    """Bold is between asterisks, except on a ``terminal``."""

    def cell(entry: Entry) -> str | Text:
        text = " ".join(entry.text.splitlines())
        if not entry.bold:
            return text
        return Text(text, style="bold") if terminal else f"**{text}**"

    rows = [row for section in table.sections.values() for row in section]
    cells = [list(map(cell, row)) for row in [list(map(Entry, table.header)), *rows]]
    # The titles are put in afterwards, so that they do not widen the first column.
    grid = iter(aligned(cells, table.n_labels, styled=terminal).split("\n"))
    lines = [next(grid)]
    for title, section in table.sections.items():
        if title:
            lines.append(f"{title}:")
        lines += islice(grid, len(section))
    if table.notes:
        lines.append("")
        lines += [textwrap.fill(note, _NOTE_WIDTH) for note in table.notes]
    return "\n".join(lines)
