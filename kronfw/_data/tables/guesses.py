"""Guesses the columns of ids and of true labels, where the user names none."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from kronfw._base import roles
from kronfw._base.column_types import are_few_classes, is_whole
from kronfw._data.tables.columns import Columns

_ID_OVER_VALUES = 100  # distinct integers this many times larger than the rest are ids
_MIN_ROWS = 10  # fewer values are distinct by chance
_MIN_IMAGE_SIDE = 8  # smaller squares are common as counts of ordinary columns


def guess_id(table: Columns, free: list[int]) -> int | None:
    """Take the first candidate whose values are distinct, or else one that may have repeats."""
    named = [j for j in free if roles.is_id_name(table.names[j]) and table.is_discrete(j)]
    named = [j for j in named if table.cells[j].count()]
    # An "index" with fractions is a measurement, but an "id" such as 1.10 is still an id.
    named_id = [j for j in free if roles.snake_case(table.names[j]) in ("id", "sample_id")]
    candidates = named + named_id
    if len(free) > 1 and _is_serial(table, free[0], free[1:]):
        candidates.append(free[0])
    if len(table.cells) > 1:
        words = [j for j in free if table.numbers[j] is None and not has_role(table, j)]
        candidates += [j for j in words if not table.is_prose(j)]

    for j in candidates:
        if table.cells[j].is_unique:
            return j
    if named:
        return named[0]
    if len(free) > 1 and _is_large_id(table, free[0], free[1:]):
        return free[0]
    return None


def guess_label(table: Columns, free: list[int], image_shape: tuple[int, int] | None) -> int | None:
    """Go by the name; else take the only column of repeated words; else an end column."""
    names = {j: roles.snake_case(table.names[j]) for j in free}
    named = [j for j in free if roles.is_label_name(names[j]) and table.is_discrete(j)]
    if "x" not in names.values():  # Beside an x, a y is a coordinate.
        named += [j for j in free if names[j] == "y" and could_be_labels(table, j)]
    for j in named:
        if table.cells[j].count():
            return j

    words = [j for j in free if table.codes(j) is None and could_be_labels(table, j)]
    words = [j for j in words if not table.is_prose(j)]
    if len(words) == 1 and len(table.cells) > 1 and not table.is_ordered(words[0]):
        return words[0]
    has_names = any(name and not name.isdigit() for name in names.values())
    if words or has_names or len(free) < 3:
        return None
    return _end_label(table, free, image_shape)


def has_role(table: Columns, j: int) -> bool:
    """Whether a column is named like ids or labels, and holds no fractions."""
    return roles.role_of(table.names[j]) is not None and table.is_discrete(j)


def could_be_labels(table: Columns, j: int) -> bool:
    if j in table.dates or not table.is_discrete(j):
        return False
    return are_few_classes(table.cells[j].nunique(), table.cells[j].count())


def discrete_ends(table: Columns, columns: list[int]) -> list[int]:
    """The first and last column, if discrete; the more evenly spread comes first."""
    ends = [j for j in {*columns[:1], *columns[-1:]} if table.is_discrete(j)]
    return sorted(ends, key=lambda j: (table.cells[j].value_counts().max(), j))


def _end_label(table: Columns, free: list[int], image_shape: tuple[int, int] | None) -> int | None:
    """An end column must differ in kind from the rest, or be one pixel too many for an image."""
    n_pixels = len(free) - 1
    side = max(_MIN_IMAGE_SIDE, math.isqrt(n_pixels))
    is_image = n_pixels == math.prod(image_shape or (side, side))
    if image_shape and not is_image:
        return None
    for j in discrete_ends(table, free):
        others = [k for k in free if k != j]
        if could_be_labels(table, j) and (is_image or _are_measurements(table, others)):
            return j
    return None


def _is_serial(table: Columns, j: int, others: list[int]) -> bool:
    """Whether a first column numbers the rows."""
    values = table.numbers[j]
    if values is None or not is_whole(values) or roles.is_label_name(table.names[j]):
        return False
    steps = np.diff(values)
    if len(values) > 2 and (steps == 1).all():
        return True
    if table.has_header and not table.names[j]:  # as pandas and R write their index
        return True
    stands_out = len(values) >= _MIN_ROWS and _are_measurements(table, others)
    if stands_out and (table.has_header or (steps > 0).all()):
        return True
    return bool(table.cells[j].astype(str).str.match(r"0\d").any())


def _is_large_id(table: Columns, j: int, others: list[int]) -> bool:
    """Whether a first column with no name holds numbers such as a patient's."""
    values = table.numbers[j]
    if values is None or table.names[j] or len(values) < _MIN_ROWS or not is_whole(values):
        return False
    rest = [table.numbers[k] for k in others]
    sizes = [np.nanmedian(abs(column)) for column in rest if column is not None]
    are_distinct = table.cells[j].nunique() > 0.8 * len(values)
    are_large = np.nanmedian(values) > _ID_OVER_VALUES * max(sizes, default=np.inf)
    return bool(are_distinct and are_large)


def _are_measurements(table: Columns, columns: Iterable[int]) -> bool:
    """Whether nearly all of the numeric ones among these columns have fractions."""
    numeric = [j for j in columns if table.numbers[j] is not None and not has_role(table, j)]
    return 4 * sum(map(table.is_discrete, numeric)) < len(numeric)
