"""A table of results, apart from any file format. `tabulate` makes every one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

SIGNIFICANCE = 0.05  # the level of the paired tests
NO_FIGURE = "–"
LOWER = "↓"
ALIKE = "†"
UNCONVERGED = "‡"
_MARKS = {
    LOWER: "Below the set's best, by a paired t-test over the seeds with Holm's correction for "
    f"all pairs, at {SIGNIFICANCE}. The others are then in bold.",
    ALIKE: "The trials do not differ: every seed gave the same scores.",
    UNCONVERGED: "The solver ran out of steps before it met its tolerance.",
}


@dataclass(frozen=True)
class Entry:
    """One cell. In a CSV, its ``fields`` replace its text, each in a column of its own."""

    text: str
    bold: bool = False
    fields: Mapping[str, float | str] = field(default_factory=dict)


class Column(NamedTuple):
    heading: str
    cells: Sequence[Entry | str]


@dataclass(frozen=True)
class Table:
    """Rows in sections, whose titles may be empty. The first ``n_labels`` columns name a row."""

    header: Sequence[str]
    sections: Mapping[str, Sequence[Sequence[Entry]]]
    notes: Sequence[str]
    n_labels: int


def tabulate(
    sections: Mapping[str, Sequence[Column]],
    *,
    n_labels: int = 1,
    legend: Sequence[str] = (),
    remarks: Sequence[str] = (),
) -> Table:
    """Make a table of sections, by title, whose columns have the same headings.

    Its notes are the ``legend``, the meaning of each mark among its figures, and the ``remarks``.
    """
    header = [column.heading for column in next(iter(sections.values()))]
    rows = {title: _rows(columns) for title, columns in sections.items()}
    figures = [entry.text for some in rows.values() for row in some for entry in row[n_labels:]]
    text = " ".join(figures)
    marks = [f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in text]
    return Table(header, rows, [*legend, *marks, *remarks], n_labels)


def _rows(columns: Sequence[Column]) -> list[list[Entry]]:
    rows = zip(*(column.cells for column in columns), strict=True)
    return [[Entry(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
