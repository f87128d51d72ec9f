"""Finds a table's delimiter, and splits its lines into cells.

A general sniffer always finds one. It splits lines of prose, labels such as "T cell", and
numbers such as 1,5 in a table that is aligned with spaces.
"""

from __future__ import annotations

import csv
import re
from collections import Counter

from kronfw_plugins.readers.decimal_mark import is_number
from kronfw_plugins.readers.decoding import MAX_LINE

_DELIMITERS = "\t;|, "  # those that are least likely to occur within a cell come first
# Prose and lists, whose own commas, spaces and digits say nothing about the delimiter.
_FREE_TEXT = re.compile(r"([^\W\d]{2,} ){2}[^\W\d]|[\u3040-\u9fff]{6}|[\[({][-\d.][^,]*[ ,]")
_REGULAR = 0.9  # the share of rows that must have the same number of cells
_LINES_SEEN = 20  # from the middle of the head, and so below any title
_CHARACTERS_SEEN = 5_000  # of a line


def split(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """Return the rows, and the number of lines in each: a quoted cell may span several."""
    if delimiter == " ":  # A no-break space keeps the mark of a comment from becoming a cell.
        lines = [line.replace("\t", " ").strip().replace("# ", "#\xa0", 1) for line in lines]
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    counts: list[int] = []
    for row in reader:
        rows.append([cell.replace("#\xa0", "# ") for cell in row])
        counts.append(reader.line_num - sum(counts))
    return rows, counts


def find_delimiter(lines: list[str], decimal: str | None) -> str | None:
    """Return the delimiter, or None if each line is one text."""
    candidates = [delimiter for delimiter in _DELIMITERS if delimiter != decimal]
    filled = [line for line in lines if line.strip()]
    body = [line[:_CHARACTERS_SEEN] for line in filled[len(filled) // 2 :][:_LINES_SEEN]]
    n_free = sum(_FREE_TEXT.search(line) is not None for line in body)
    if 4 * n_free > len(body):
        return _among_prose(filled, candidates)
    return _among_numbers(body, candidates)


def _among_numbers(lines: list[str], candidates: list[str]) -> str:
    """Choose the delimiter that leaves the most digits in cells that are numbers."""
    digits: dict[str, int] = {}
    for delimiter in candidates:
        rows, _ = split(lines, delimiter)
        if 2 * sum(len(row) > 1 for row in rows) >= max(1, len(rows)):
            numbers = "".join(cell for row in rows for cell in row if is_number(cell))
            digits[delimiter] = sum(map(str.isdigit, numbers))
    # Names have spaces and digits too, as in "sample 12".
    if not digits.get(" ") or any(digits.get(other) for other in "\t;|"):
        digits.pop(" ", None)
    return max(digits, key=digits.__getitem__, default="\t")


def _among_prose(lines: list[str], candidates: list[str]) -> str | None:
    """Choose the first delimiter that gives nearly all rows the same number of cells."""
    n_first_words = len(lines[0].split())
    is_tight = any(re.search(r",\S", line) for line in lines)  # prose has a space after a comma
    unused = None
    for delimiter in candidates:
        rows, _ = split(lines, delimiter)
        if unused is None and all(len(row) == 1 for row in rows):
            unused = delimiter
        body = rows[len(rows) // 4 :]
        width, count = Counter(map(len, body)).most_common(1)[0]
        if width <= 1 or count < _REGULAR * len(body):
            continue
        if delimiter not in ", " or is_tight or any(map(is_number, body[0])):
            return delimiter
        has_header = n_first_words <= 2 * width
        if delimiter == "," and has_header:
            return delimiter
    # One column under its name is a table still, whose cells may be quoted.
    return unused if n_first_words < 3 else None
