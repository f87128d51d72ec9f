"""Matches the cells of a column with the categories that a fit saw."""

from __future__ import annotations

import warnings
from collections import defaultdict
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

import kronfw
from kronfw.readers import is_blank

_MOST_LISTED = 8


def spelled(column: Any) -> Any:
    """Return the cells in the spelling by which they are compared."""
    return column.astype("string").str.strip().str.casefold()


def levels_of(column: Any) -> Any:
    """Return the share of each category. Case does not tell them apart."""
    written = column.drop_duplicates().astype("string").str.strip().dropna().drop_duplicates()
    merged = list(written[spelled(written).duplicated(keep=False)])
    if merged:
        _warn(column, "Categories that differ only in case are taken as one", sorted(merged))
    return spelled(column).value_counts(normalize=True).sort_index()


def places_among(column: Any, levels: list[str]) -> np.ndarray:
    """Return each cell's place among the levels, or −1 if it is missing or new.

    A CSV reader turns 02134 into 2134, and that into 2134.0 beside an empty cell. So a cell that
    matches no level as it is written is matched by its value.
    """
    places = {level: place for place, level in enumerate(levels)}
    by_value = defaultdict(list)
    for level, place in places.items():
        by_value[_value(level)].append(place)
    by_value.pop(None, None)
    codes, cells = spelled(column).factorize()
    were_parsed = getattr(column.dtype, "categories", column).dtype.kind in "iuf"
    found = []
    unseen = []
    ambiguous = []
    for cell in cells:
        equal = by_value.get(_value(cell), [])
        place_by_value = equal[0] if len(equal) == 1 else -1
        found.append(places.get(cell, place_by_value))
        if len(equal) > 1 and (were_parsed or cell not in places):
            ambiguous.append(cell)
        elif found[-1] < 0 and not is_blank(cell):
            unseen.append(cell)
    if unseen:
        _warn(column, "Categories that the fit never saw are taken as missing", unseen)
    if ambiguous:
        _warn(column, "These numbers equal several categories, so give them as text", ambiguous)
    return np.array([*found, -1])[codes]  # a missing cell has the code −1


def _value(text: str) -> Decimal | None:
    try:
        value = Decimal({"true": "1", "false": "0"}.get(text, text))
    except InvalidOperation:
        return None
    return value if value.is_finite() else None


def _warn(column: Any, what: str, cells: list[str]) -> None:
    names = ", ".join(f"{cell:.60}" for cell in cells[:_MOST_LISTED])
    if len(cells) > _MOST_LISTED:
        names += f" and {len(cells) - _MOST_LISTED:,} more"
    message = f"{what}: {names}, in the column {column.name}."
    warnings.warn(message, kronfw.ClusteringWarning, stacklevel=2)
