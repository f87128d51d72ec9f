"""Tells what a column holds from its values: classes, prose, categories, codes or dates."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

# Chinese, Japanese and Thai put no spaces between words, which have about two characters.
_WORD = re.compile(r"[\u0e00-\u0e7f\u3040-\u9fff]{2}|(?<!\S)\S*[^\W\d_]\S*")
_CODE = re.compile(r"0\d{2,}")
_WORDS_IN_PROSE = 3  # names and categories have fewer
_MAX_CATEGORIES = 100  # each becomes a column
_ROWS_FOR_CODES = 1_000  # bounds the time that each column of text takes


def is_whole(values: np.ndarray) -> bool:
    if values.dtype.kind != "f":
        return values.dtype.kind in "biu"
    # The first values rule out nearly every column of measurements, so test them first.
    return all((part == np.rint(part))[np.isfinite(part)].all() for part in (values[:99], values))


def looks_like_classes(values: np.ndarray) -> bool:
    """Whether these are a few whole numbers or words, each used more than once on average."""
    if values.dtype.kind == "f" and not is_whole(values):
        return False
    return are_few_classes(len(np.unique(values)), len(values))


def are_few_classes(n_distinct: int, n_values: int) -> bool:
    return bool(2 <= n_distinct <= n_values / 2)


def without_missing(column: Any) -> Any:
    """As pandas' ``dropna``, which copies even a column that lacks nothing."""
    return column.dropna() if column.hasnans else column


def is_prose(column: Any) -> bool:
    """Whether a pandas column holds sentences, and not names or a few phrases that repeat."""
    step = len(column) // 500 + 1
    cells = list(map(str, without_missing(column).iloc[::step].to_numpy(object)))
    if 20 * len(set(cells)) <= len(cells):
        return False
    words = [len(_WORD.findall(cell[:200])) for cell in cells]
    return bool(np.median(words) >= _WORDS_IN_PROSE)


def is_category(column: Any) -> bool:
    """Whether a pandas column holds a few values, each used more than once on average.

    Of a column that is declared categorical, it is enough that some value repeats.
    """
    if holds_dates(column):
        return False
    from pandas import Series

    count = column.count()
    most = count - 1 if column.dtype == "category" else count / 2
    return 2 <= Series(column.unique()).astype("string").nunique() <= min(most, _MAX_CATEGORIES)


def holds_codes(column: Any) -> bool:
    """Whether a pandas column of text is a category of digits with leading zeros, as 02134."""
    if column.dtype.kind not in "OU" or column.dtype == "category":
        return False
    head = column.iloc[:_ROWS_FOR_CODES].dropna().to_numpy(object)
    if not any(map(_CODE.fullmatch, {cell for cell in head if isinstance(cell, str)})):
        return False
    has_fractions = any(re.search(r"\d[.,]\d", str(cell)) for cell in head)
    return not has_fractions and is_category(column)


def holds_dates(column: Any) -> bool:
    """Whether a pandas column has a type for dates, periods or durations."""
    if column.dtype.kind != "O":
        return column.dtype.kind in "mM"
    from pandas.api.types import infer_dtype

    return infer_dtype(column).startswith(("date", "time", "period"))
