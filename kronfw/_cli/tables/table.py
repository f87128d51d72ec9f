"""A table of results, apart from any file format."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Entry:
    """One cell. In a CSV, its ``fields`` replace its text, each in a column of its own."""

    text: str
    bold: bool = False
    fields: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    """Rows in sections, whose titles may be empty. The first ``n_labels`` columns name a row."""

    header: Sequence[str]
    sections: Mapping[str, Sequence[Sequence[Entry]]]
    notes: Sequence[str] = ()
    n_labels: int = 1
