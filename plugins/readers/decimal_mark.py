"""Numbers in a table whose decimal mark may be a point or a comma."""

from __future__ import annotations

from collections.abc import Iterable

from kronfw import InputError
from kronfw.readers import to_number


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def find_decimal(cells: Iterable[str], semicolons: bool = False) -> str:
    """Decide by the unambiguous cells. Semicolons between the cells hint at a comma."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    against_point = sum(to_number(cell, ".") is None for cell in marked)
    against_comma = sum(to_number(cell, ",") is None for cell in marked)
    if against_point != against_comma:
        return "," if against_point > against_comma else "."
    ambiguous = next((cell for cell in marked if "," in cell and is_number(cell)), None)
    if ambiguous is None:
        return "."
    if semicolons:
        return ","
    raise InputError(
        f"the comma in {ambiguous} could mark decimals or thousands. "
        "Add read.decimal=comma or read.decimal=point."
    )
