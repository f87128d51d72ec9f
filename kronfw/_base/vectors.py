"""Table columns with a vector in each cell. Its entries are named as ``embedding[0]``."""

from __future__ import annotations

import re

_LIST = re.compile(r"[\[({]\s*[-+]?\.?\d[^\[\](){}]*[,\s][^\[\](){}]*[\])}]")
_ENTRY = re.compile(r"(.*)\[\d+\]")


def vector_of(name: str) -> str | None:
    """Return "embedding" for "embedding[0]", and None for the name of an ordinary column."""
    return (found := _ENTRY.fullmatch(name)) and found[1]


def is_vector_text(cell: str) -> bool:
    """Whether text is a list of numbers, as Python, NumPy, JSON or PostgreSQL print one."""
    if _LIST.fullmatch(_without_types(cell)) is None:
        return False
    try:
        float(split_vector(cell)[-1])
    except ValueError:
        return False
    return True


def split_vector(cell: str) -> list[str]:
    return _without_types(cell)[1:-1].replace(",", " ").replace("null", "nan").split()


def _without_types(cell: str) -> str:
    """Turn ``np.float32(1.5)`` into ``1.5``."""
    return re.sub(r"np\.\w+\((.*?)\)", r"\1", cell)
