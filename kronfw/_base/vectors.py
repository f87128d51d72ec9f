"""Table columns with a vector in each cell. Its entries are named as ``embedding[0]``."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

_LIST = re.compile(r"[\[({]\s*[-+]?\.?\d[^\[\](){}]*[,\s][^\[\](){}]*[\])}]")
_ENTRY = re.compile(r"(.*)\[\d+\]")


def vector_of(name: str) -> str | None:
    """Return "embedding" for "embedding[0]", and None for the name of an ordinary column."""
    found = _ENTRY.fullmatch(name)
    return found[1] if found else None


def holds_vectors(column: Any) -> bool:
    """Whether the first cells of a pandas column are vectors of numbers, or the text of such."""
    if column.dtype.kind != "O" or column.dtype == "category":
        return False
    head = column.iloc[:100].dropna().iloc[:5]
    return len(head) > 0 and all(map(_is_vector, head))


def split_vector(cell: str) -> list[str]:
    entries = _without_types(cell.strip())[1:-1]
    return entries.replace(",", " ").replace("null", "nan").split()


def _is_vector(cell: Any) -> bool:
    if isinstance(cell, str):
        return _is_vector_text(cell.strip())
    if not isinstance(cell, list | tuple | np.ndarray):
        return False
    return len(cell) == 0 or not isinstance(cell[0], str)


def _is_vector_text(cell: str) -> bool:
    """Whether text is a list of numbers, as Python, NumPy, JSON or PostgreSQL print one."""
    if _LIST.fullmatch(_without_types(cell)) is None:
        return False
    try:
        float(split_vector(cell)[-1])
    except ValueError:
        return False
    return True


def _without_types(cell: str) -> str:
    """Turn ``np.float32(1.5)`` into ``1.5``."""
    return re.sub(r"np\.\w+\((.*?)\)", r"\1", cell)
