"""The text of word2vec, fastText and GloVe: a word and its numbers on each line.

A word may be a comma, a quotation mark or a number, so this is no table.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from kronfw import InputError
from kronfw.readers import Points, check_array
from kronfw_plugins.readers.decimal_mark import is_number
from kronfw_plugins.readers.decoding import Text

_SIZES = re.compile(r"\s*(\d+) (\d+)\s*")  # word2vec's first line: the count, and the width
_LINES_SEEN = 20  # enough to see that they start with words
_MIN_WIDTH_WITHOUT_SIZES = 20  # narrower rows are more likely a table


def matches(lines: list[str]) -> bool:
    sizes = _SIZES.fullmatch(lines[0])
    body = lines[1:] if sizes else lines
    rows = [line.rstrip().split(" ") for line in body[:_LINES_SEEN] if line.strip()]
    if not rows:
        return False
    width = int(sizes[2]) if sizes else max(len(rows[0]) - 1, _MIN_WIDTH_WITHOUT_SIZES)
    words = {row[0] for row in rows if not is_number(row[0])}
    starts_with_words = 2 * len(words) > len(rows)
    states_width = sizes is not None and width > 1
    if not starts_with_words and not states_width:
        return False
    return all(len(row) == width + 1 and all(map(is_number, row[1:])) for row in rows[:3])


def parse(text: Text, /, **_: Any) -> Points:
    with text.open() as file:
        first = file.readline()
    sizes = _SIZES.fullmatch(first)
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
