"""Detects a text table's delimiter, and splits its lines into cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import replace

from kronfw_plugins.readers.cells import is_number
from kronfw_plugins.readers.decoding import MAX_LINE, Text

# Prose and lists, whose own commas, spaces and digits say nothing about the delimiter.
_FREE_TEXT = re.compile(r"([^\W\d]{2,} ){2}[^\W\d]|[\u3040-\u9fff]{6}|[\[({][-\d.][^,]*[ ,]")
_REGULAR = 0.9  # the share of rows that must have the same number of cells
_MARKDOWN = re.compile(r"^\s*(```|~~~|\|? *:?-{3,}:? *\|)", re.MULTILINE)
_MAX_MARKDOWN = 10**7


def without_markdown(text: Text) -> Text:
    """Blank what is outside a code fence, and a table's rule and borders. Rows keep their place."""
    if text.n_characters > _MAX_MARKDOWN:
        return text
    with text.open() as file:
        lines = file.read().split("\n")
    first = next((i for i, line in enumerate(lines[:20]) if _MARKDOWN.match(line)), None)
    # In a quoted cell, the marks are a part of someone's text.
    if first is None or "".join(lines[:first]).count('"') % 2:
        return text
    fences = [i for i, line in enumerate(lines) if line.lstrip().startswith(("```", "~~~"))]
    if fences:
        inside = range(fences[0] + 1, [*fences, len(lines)][1])
        lines = [line if i in inside else "" for i, line in enumerate(lines)]
    if any(map(_MARKDOWN.match, lines)):
        lines = [x.strip().strip("|") if "|" in x and not _MARKDOWN.match(x) else "" for x in lines]
    return replace(text, content="\n".join(lines))


def split(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """Return the rows, and the number of lines in each: a quoted cell may span several."""
    if delimiter == " ":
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
    """Choose the delimiter that yields the most numeric text. None means one text a line."""
    filled = [line[:5000] for line in lines if line.strip()]
    body = filled[len(filled) // 2 :][:20]
    if 4 * sum(_FREE_TEXT.search(line) is not None for line in body) > len(body):
        return _among_prose([line for line in lines if line.strip()], decimal)
    scores: dict[str, int] = {}
    for delimiter in "\t;|, ":
        rows = split(body, delimiter)[0]
        if delimiter == decimal or 2 * sum(len(row) > 1 for row in rows) < max(1, len(rows)):
            continue
        numbers = "".join(cell for row in rows for cell in row if is_number(cell))
        digits = sum(map(str.isdigit, numbers))
        # Names have spaces and digits too, as in "sample 12".
        if delimiter != " " or (digits and not any(scores.get(other) for other in "\t;|")):
            scores[delimiter] = digits
    return max(scores, key=scores.__getitem__, default="\t")


def _among_prose(lines: list[str], decimal: str | None) -> str | None:
    """Choose the first delimiter that gives nearly all rows the same number of cells."""
    alone = None
    for delimiter in "\t;|, ".replace(decimal or ".", ""):
        rows = split(lines, delimiter)[0]
        if all(len(row) == 1 for row in rows) and len(lines[0].split()) < 3:
            alone = alone or delimiter  # one column, under its name
        rows = rows[len(rows) // 4 :]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        regular = count >= _REGULAR * len(rows)
        # A comma with a space after it, or a space between words, is the prose's own.
        own = delimiter in ", " and not any(map(is_number, rows[0]))
        own = own and (delimiter == " " or len(lines[0].split()) > 2 * width)  # no header
        own = own and all(re.search(r",\S", line) is None for line in lines)
        if regular and width > 1 and not own:
            return delimiter
    return alone
