"""A table as the true labels of another file's samples."""

from __future__ import annotations

import numpy as np
import pandas as pd

from kronfw._base.column_types import is_category
from kronfw._base.errors import InputError
from kronfw._data.dataset import Dataset
from kronfw._data.tables.columns import Columns
from kronfw._data.tables.guesses import guess_id
from kronfw._data.tables.header import label_columns
from kronfw._data.truth import UnmatchedLabels


def labels_for(
    points: Dataset, table: Columns, index: list[int], key: str | int | None
) -> np.ndarray:
    """Return the labels in the points' order. ``key`` names their column."""
    columns = list(table.cells)
    if len(table.rows) == 1:  # All on one line.
        return np.concatenate([table.text(j) for j in columns])
    if points.map_shape == (len(table.rows), len(columns)):
        image = np.column_stack([table.measurements(j, allow_missing=True) for j in columns])
        return image.ravel()

    ids = _id_columns(table, index, points)
    if key is None:
        j = _label_column(table, [j for j in columns if j not in ids])
    else:
        j = table.find(key, "read.labels")
    y = table.classes(j)
    if ids and points.ids is not None:
        return _matched(y, pd.Index(table.ids(ids)), points.ids)
    # Whether a column of words has a header shows only in its length.
    may_have_header = not table.has_header and table.numbers[j] is None
    if may_have_header and len(y) == points.X.shape[0] + 1:
        return y[1:]
    return y


def _id_columns(table: Columns, index: list[int], points: Dataset) -> list[int]:
    """Prefer the column that holds the points' own ids, whatever its name."""
    columns = list(table.cells)
    if len(columns) == 1:
        return []
    if points.ids is not None:
        for j in columns:
            if table.cells[j].is_unique and points.ids[0] in table.ids([j]):
                return [j]
    if 1 < len(index) < len(columns):
        return index
    guess = guess_id(table, columns)
    return [] if guess is None else [guess]


def _label_column(table: Columns, candidates: list[int]) -> int:
    found = label_columns(table.names, candidates) or candidates
    if len(found) > 1:
        likely = [j for j in found if is_category(table.cells[j])] or found
        raise InputError(
            f"cannot tell which holds the labels, of {table.listing(likely)}. "
            "Name it with read.labels=COLUMN."
        )
    return found[0]


def _matched(y: np.ndarray, ids: pd.Index, wanted: np.ndarray) -> np.ndarray:
    if np.array_equal(ids, wanted):
        return y
    if ids.has_duplicates:
        raise InputError(f"it has the id {ids[ids.duplicated()][0]} more than once.")
    rows = ids.get_indexer(wanted)
    if 2 * (rows >= 0).sum() < min(len(ids), len(wanted)):
        raise UnmatchedLabels(
            f"it has no label for the id {wanted[rows.argmin()]}. "
            "To pair points and labels by their order, add read.id=none."
        )
    if rows.min() < 0:  # an id that the file lacks has the row −1
        y = np.array([*y, None], object)
    return y[rows]
