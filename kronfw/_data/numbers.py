"""Numbers as people type them."""

import re

MISSING_WORDS = {"", "na", "n/a", "#n/a", "nan", "null", "?"}
MISSING = MISSING_WORDS | {"none", "-", "."}  # among words, these are values

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)", re.I | re.A)
_NEGATIVE = re.compile(r"\(\s*([\d.,].*)\)|([\d.,].*)-")
# Numbers with separators of thousands, by their decimal mark.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,'’\s]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.'’\s]\d{3})+(,\d*)?"),
}


def to_number(cell: str, decimal: str) -> float | None:
    """Read 1234.5, 1,234.5, 1 234,5, −1.2e3, or a negative as (0.65) or 0.65-. Text gives None."""
    cell = cell.strip().replace("−", "-")
    negative = _NEGATIVE.fullmatch(cell) if cell.endswith((")", "-")) else None
    if negative:
        cell = f"-{negative[1] or negative[2]}"
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^\d+\-{decimal}]", "", cell)
    if decimal == "," and "." in cell:
        return None
    cell = cell.replace(decimal, ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def is_blank(cell: str) -> bool:
    """Whether the cell stands for a missing value, as NA does."""
    return cell.lower() in MISSING
