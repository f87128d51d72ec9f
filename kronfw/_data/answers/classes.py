"""Turns the cells that a user filled in into a class for each sample."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kronfw._base.errors import InputError
from kronfw._base.listing import listing
from kronfw._data.answers.sheet import as_written
from kronfw._data.dataset import Dataset
from kronfw._data.numbers import MISSING, MISSING_WORDS, to_number
from kronfw._data.output import unescaped
from kronfw._data.row_names import RowNames
from kronfw._data.truth import merge_spellings

_MOST_LISTED = 50
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")  # as Python prints one that fits 64 bits

Answer = tuple[int, str]
"""A sample's number from 0, and the cell that gives its class."""


def known_classes(answers: Iterable[Answer], dataset: Dataset) -> tuple[np.ndarray, list[str]]:
    """Return a class or None for each sample, and a note on every cell that is not as written."""
    texts = [(row, unescaped(as_written(cell))) for row, cell in answers]
    counts = Counter(text for _, text in texts if text)
    unknown = _meaning_unknown(list(counts))
    written = [text for text in counts if text not in unknown]
    spellings, merged = merge_spellings(written)
    classes: dict[str, Any] = dict(zip(written, spellings, strict=True))
    if all(map(_INTEGER.fullmatch, written)):
        classes = {text: int(text) for text in written}

    known = np.full(dataset.X.shape[0], None)
    for row, text in texts:
        if text not in classes:
            continue
        if known[row] not in (None, classes[text]):
            names = RowNames.best(dataset)
            raise InputError(
                f"it gives {names.title} {names.values[row]} more than one class: "
                f"{known[row]} and {text}."
            )
        known[row] = classes[text]

    lists = {
        "Taken as no class": [f"{text} ({counts[text]:,} of the rows)" for text in unknown],
        "Taken as one known class": merged,
        "Kept as different classes, though equal as numbers": _equal_as_numbers(written),
    }
    notes = [f"{title}: {listing(items, _MOST_LISTED)}." for title, items in lists.items() if items]
    return known, notes


def _meaning_unknown(texts: Sequence[str]) -> list[str]:
    """Among words, "none" and "-" may be classes. Among numbers they are not."""
    minus_one = [text for text in texts if re.fullmatch(r"-1(\.0+)?", text)]
    classes = [text for text in texts if text.lower() not in MISSING and text not in minus_one]
    are_numbers = classes and all(to_number(text, ".") is not None for text in classes)
    missing = MISSING if are_numbers else MISSING_WORDS
    return [text for text in texts if text.lower() in missing or text in minus_one]


def _equal_as_numbers(texts: Sequence[str]) -> list[str]:
    groups = defaultdict(list)
    for text in texts:
        groups[to_number(text, ".")].append(text)
    groups.pop(None, None)
    return [" and ".join(same) for same in groups.values() if len(same) > 1]
