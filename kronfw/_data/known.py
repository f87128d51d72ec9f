"""The table of known classes: written with the rows to label, filled in by the user, read back."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kronfw._base import roles
from kronfw._base.errors import InputError
from kronfw._data.columns import Columns
from kronfw._data.dataset import Dataset
from kronfw._data.options import ReadOptions
from kronfw._data.output import unescaped, write_labels
from kronfw._data.sources import cells_in
from kronfw._data.truth import with_tidy_truth

_ROW, _CLASS = "row", "class"


def read_known(path: Path, dataset: Dataset) -> np.ndarray:
    """Return a class or None for each sample. Where those have no ids, rows count from 1."""
    table = Columns(cells_in(path, ReadOptions()))
    columns, ids = list(table.cells), pd.Index(row_names(dataset))
    if len(columns) < 2:
        raise InputError("it needs a column of ids, and one of classes.")
    names = {table.names[j].casefold(): j for j in columns}
    id_column = names.get((_ROW if dataset.ids is None else dataset.id_name).casefold(), columns[0])
    rest = [j for j in columns if j != id_column]
    named = [j for j in rest if table.names[j].casefold() in (_CLASS, "known", "label")]
    if not named and len(rest) > 1:
        raise InputError(
            f"cannot tell which holds the classes, of {table.listing(rest)}. Name it class."
        )
    classes = known_classes(Dataset("", None, y=table.classes((named or rest)[0])))
    filled = pd.notna(classes)
    theirs = np.array(unescaped(table.ids([id_column])[filled]), object)
    if ids.has_duplicates:
        raise InputError(f"the data has the id {ids[ids.duplicated()][0]} twice. Add read.id=none.")
    if ((rows := ids.get_indexer(theirs)) < 0).any():
        what = "id" if dataset.ids is not None else "row (they count from 1)"
        raise InputError(f"the data has no such {what}: {roles.listing(theirs[rows < 0])}.")
    known = np.full(len(ids), None)
    known[rows] = classes[filled]
    if (differs := known[rows] != classes[filled]).any():
        raise InputError(f"it gives {theirs[differs][0]} more than one class.")
    return known


def known_classes(labelled: Dataset) -> np.ndarray:
    """Return a data set's labels, in one spelling each, with None for a row that has none."""
    size, tidy = len(labelled.y if labelled.y is not None else labelled.X), labelled
    if labelled.scored is None:
        tidy = with_tidy_truth(labelled)
    if tidy.y is None:
        return np.full(size, None)
    classes = np.array(unescaped(tidy.y.tolist()), object)
    return classes if tidy.scored is None else np.where(tidy.scored, classes, None)


def write_rows_to_label(
    path: str, dataset: Dataset, rows: np.ndarray, texts: Sequence[str] | None
) -> None:
    """Write these rows with an empty class, and then those known, so that no round is lost."""
    known: Any = np.full(dataset.X.shape[0], None) if dataset.known is None else dataset.known
    rows = np.r_[rows, np.flatnonzero(pd.notna(known))]
    columns = {} if texts is None else {"text": np.asarray(texts, object)[rows]}
    columns[_CLASS] = np.array(["" if c is None else str(c) for c in known[rows]], object)
    name = _ROW if dataset.ids is None else dataset.id_name
    write_labels(path, Dataset("", None, ids=row_names(dataset)[rows], id_name=name), columns)


def row_names(dataset: Dataset) -> np.ndarray:
    numbers = np.arange(1, dataset.X.shape[0] + 1) if dataset.ids is None else dataset.ids
    return np.asarray(numbers).astype(str).astype(object)
