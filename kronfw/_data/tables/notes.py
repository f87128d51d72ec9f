"""The summary's lines on a table: what each column was taken for, and what may be wrong."""

from __future__ import annotations

import re

import numpy as np

from kronfw._base.column_types import is_whole
from kronfw._base.roles import snake_case
from kronfw._data.tables.column_roles import ColumnRoles
from kronfw._data.tables.columns import Columns
from kronfw._data.tables.guesses import could_be_labels, discrete_ends

_DATE_NAME = re.compile(r"dat(e|um)|fecha|(^|_)(day|time|timestamp|dob|born)(_|$)|_(at|on)$")
_SERIAL_DATES = (36_526, 51_136)  # the years 2000 to 2040, as days since 1900
_NAMED_SERIAL_DATES = (3_654, 73_051)  # 1910 to 2100, in a column that is named like dates


def notes_on_features(
    table: Columns, roles: ColumnRoles, numbers_are: str = "Features"
) -> list[str]:
    as_text = sorted([*roles.ids, *roles.categories, *roles.left_out])
    lists = {
        "Texts": [] if roles.text is None else [roles.text],
        numbers_are: roles.numbers,
        "Encoded, as categories": roles.categories,
        "Left out": roles.left_out,
        "Not read as numbers, as the rest of the file has another decimal mark": [
            j for j in as_text if table.has_other_decimal(j)
        ],
    }
    notes = [f"{title}: {table.listing(columns)}." for title, columns in lists.items() if columns]

    dates = [j for j in roles.numbers if _looks_like_serial_dates(table, j)]
    if dates:
        notes.append(
            f"Looks like dates, as a spreadsheet numbers them: {table.listing(dates)}. "
            f"If so, add read.ignore={table.key(dates[0])}."
        )
    if roles.text is None:
        prose = [j for j in roles.left_out if table.is_prose(j)]
        if prose:
            notes.append(_hint(table, prose[-1], "the texts to cluster", "read.text"))
    return notes


def notes_on_labels(table: Columns, roles: ColumnRoles) -> list[str]:
    """Name the column of true labels, or else the first that could be one."""
    if roles.label is not None:
        return [f"True labels: {table.listing([roles.label])} (if not: labels=none)."]
    for j in roles.categories + discrete_ends(table, roles.features) + roles.left_out:
        if could_be_labels(table, j):
            return [_hint(table, j, "true labels", "labels")]
    return []


def _hint(table: Columns, j: int, what: str, option: str) -> str:
    return f"If {table.listing([j])} holds {what}, add {option}={table.key(j)}."


def _looks_like_serial_dates(table: Columns, j: int) -> bool:
    values = table.numbers[j]
    if values is None or values[0] < _NAMED_SERIAL_DATES[0]:  # quickly rules out most columns
        return False
    if _DATE_NAME.search(snake_case(table.names[j])):
        first, last = _NAMED_SERIAL_DATES
    elif is_whole(values):
        first, last = _SERIAL_DATES
    else:
        return False
    return bool(first <= np.nanmin(values) and np.nanmax(values) <= last)
