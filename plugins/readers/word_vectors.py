"""The text of word2vec, fastText and GloVe: a word and its numbers on each line.

A word may be a comma, a quotation mark or a number, so this is no table.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from kronfw import InputError
from kronfw.readers import Points, check_array
from kronfw_plugins.readers.cells import is_number
from kronfw_plugins.readers.decoding import Text

_SIZES = re.compile(r"\s*(\d+) (\d+)\s*")
_MIN_WIDTH_WITHOUT_SIZES = 20  # narrower rows are more likely a table


def matches(lines: list[str]) -> bool:
    sizes = _SIZES.fullmatch(lines[0])
    rows = [line.rstrip().split(" ") for line in lines[bool(sizes) :][:20] if line.strip()]
    words = {row[0] for row in rows if not is_number(row[0])}
    width = (
        int(sizes[2]) if sizes else max(len(rows[0]) - 1 if rows else 0, _MIN_WIDTH_WITHOUT_SIZES)
    )
    if not rows or not (2 * len(words) > len(rows) or (sizes and width > 1)):
        return False
    return all(len(row) == width + 1 and all(map(is_number, row[1:])) for row in rows[:3])


def parse(text: Text, /, **_: Any) -> Points:
    with text.open() as file:
        sizes = _SIZES.fullmatch(first := file.readline())
    width = int(sizes[2]) if sizes else len(first.rstrip().split(" ")) - 1
    check_array("it", (text.n_lines, width), 4)
    X = np.empty((text.n_lines, width), np.float32)
    words: list[str] = []
    with text.open() as file:
        for number, line in enumerate(file, 1):
            if line.strip() and not (sizes and number == 1):
                word, *values = line.rstrip().rsplit(" ", width)
                try:
                    X[len(words)] = np.array(values, np.float32).reshape(width)
                except ValueError:
                    raise InputError(f"line {number} is not a word and {width} numbers.") from None
                words.append(word)
    if sizes and len(words) < int(sizes[1]):
        raise InputError(f"it is cut short: {len(words):,} words, of {int(sizes[1]):,}.")
    return Points(X[: len(words)], ids=np.array(words, object), id_name="word", notes=text.notes)
