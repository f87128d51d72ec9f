"""The names of a table's columns. A column with no name has an empty one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from kronfw._base.listing import listing
from kronfw._base.roles import is_label_name
from kronfw._base.vectors import vector_of
from kronfw._data.contents import Cells


def names_of(cells: Cells) -> list[str]:
    """Return one name for each column, however long the header is."""
    width = cells.frame.shape[1]
    names = list(cells.header or ())[:width]
    return names + [""] * (width - len(names))


def list_columns(names: Sequence[str], columns: Iterable[int], limit: int = 8) -> str:
    """Return text such as "columns 1 (id), 2". The entries of a vector are listed as one."""
    items: dict[str, None] = {}
    for j in columns:
        numbered = f"{j + 1} ({names[j]})" if names[j] else f"{j + 1}"
        items[vector_of(names[j]) or numbered] = None
    noun = "columns" if len(items) > 1 else "column"
    return f"{noun} {listing(items, limit)}"


def columns_named(names: Sequence[str], name: str) -> list[int]:
    """Match in any case, and without the apostrophe that guards against formulas."""
    return [j for j, cell in enumerate(names) if cell.lstrip("'").casefold() == name.casefold()]


def label_columns(
    names: Sequence[str], candidates: list[int], preferred: Iterable[str] = ()
) -> list[int]:
    """Return the candidates with the first ``preferred`` name, or else those named like labels."""
    for name in preferred:
        found = [j for j in columns_named(names, name) if j in candidates]
        if found:
            return found
    return [j for j in candidates if is_label_name(names[j])]
