"""The table of known classes: written with the rows to label, filled in by the user, read back."""

from __future__ import annotations

import warnings
from dataclasses import replace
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
_CLASS_NAMES = _CLASS, "known", "label"


def read_known(path: Path, dataset: Dataset) -> np.ndarray:
    """Return a class or None for each sample. A column named row counts the samples from 1."""
    table, id_column, (id_name, ids) = _opened(path, dataset)
    rest = [j for j in table.cells if j != id_column]
    named = [j for name in _CLASS_NAMES for j in rest if table.names[j].casefold() == name]
    named = named or [j for j in rest if roles.is_label_name(table.names[j])]
    if not named and len(rest) > 1:
        raise InputError(
            f"cannot tell which holds the classes, of {table.listing(rest)}. Name it class."
        )
    classes = known_classes(Dataset("", None, y=table.classes((named or rest)[0])))
    filled = pd.notna(classes)
    theirs, numbers = _ids_in(table, id_column)[filled], table.numbers[id_column]
    if id_name == _ROW and numbers is not None and roles.is_whole(numbers[filled]):
        pairs = zip(theirs, numbers[filled], strict=True)  # as a spreadsheet may write 4.0
        theirs = np.array([text if np.isnan(x) else f"{x:.0f}" for text, x in pairs], object)
    if any(note.startswith("Left out") for note in table.notes):
        notes = " ".join(note.split(" (if ")[0].rstrip(".") + "." for note in table.notes)
        warnings.warn(f"In {path.name}: {notes}", stacklevel=2)
    if (blank := theirs == "").any():
        raise InputError(
            f"its row {table.rows[filled][blank][0]} has a class, but does not say whose."
        )
    if ((rows := ids.get_indexer(theirs)) < 0).any():
        counted = " Rows count from 1, without the header." * (id_name == _ROW)
        if id_name == _ROW and dataset.ids is not None and not _has_ids(dataset):
            counted += " The data's ids repeat, so they cannot be used."
        raise InputError(f"the data has no {id_name} {roles.listing(theirs[rows < 0])}.{counted}")
    known = np.full(len(ids), None)
    known[rows] = classes[filled]
    if (differs := known[rows] != classes[filled]).any():
        raise InputError(f"it gives {id_name} {theirs[differs][0]} more than one class.")
    return known


def known_classes(labelled: Dataset) -> np.ndarray:
    """Return a data set's labels, in one spelling each, with None for a row that has none."""
    size, tidy = len(labelled.y if labelled.y is not None else labelled.X), labelled
    if labelled.scored is None:
        tidy = with_tidy_truth(labelled)
    if tidy.y is None:
        return np.full(size, None)
    classes = np.array(unescaped(tidy.y.tolist()), object)
    if tidy.scored is not None:
        classes[~tidy.scored] = None
    return classes


def write_rows_to_label(
    path: str, dataset: Dataset, rows: np.ndarray, texts: np.ndarray | None
) -> None:
    """Write these rows with an empty class, and then those known, so that no round is lost."""
    known: Any = np.full(dataset.X.shape[0], None) if dataset.known is None else dataset.known
    rows = np.r_[rows, np.flatnonzero(pd.notna(known))]
    columns = {} if texts is None else {"text": np.asarray(texts, object)[rows]}
    columns[_CLASS] = np.array(["" if c is None else str(c) for c in known[rows]], object)
    name, ids = row_names(dataset)
    write_labels(path, Dataset("", None, ids=ids.to_numpy()[rows], id_name=name), columns)


def row_names(dataset: Dataset) -> tuple[str, pd.Index]:
    """Return what tells the samples apart, and its values: their ids, or else their numbers."""
    named = _has_ids(dataset)
    values: Any = dataset.ids if named else np.arange(1, dataset.X.shape[0] + 1)
    return dataset.id_name if named else _ROW, pd.Index(list(map(str, values)), dtype=object)


def _has_ids(dataset: Dataset) -> bool:
    return dataset.ids is not None and pd.Index(dataset.ids).is_unique


def _opened(
    path: Path, dataset: Dataset, header: bool | None = None
) -> tuple[Columns, int, tuple[str, pd.Index]]:
    """Return the table, its column of ids, and the `row_names` that this refers to."""
    table, names = Columns(cells_in(path, ReadOptions(header=header))), row_names(dataset)
    if len(table.cells) < 2:
        raise InputError("it needs a column of ids, and one of classes.")
    by_name = {table.names[j].casefold(): j for j in table.cells}
    if names[0].casefold() in by_name:
        return table, by_name[names[0].casefold()], names
    if _ROW in by_name:
        return table, by_name[_ROW], row_names(replace(dataset, ids=None))
    # Small numbers are as likely to be classes, so only a file's order tells rows from those.
    matches = {
        j: np.sum(names[1].get_indexer(pd.unique(_ids_in(table, j))) >= 0) for j in table.cells
    }
    j = next(iter(matches)) if names[0] == _ROW else max(matches, key=matches.__getitem__)
    # Among words, only the data's ids tell whether the first line is a header.
    if header is None and table.has_header and table.names[j] in names[1]:
        return _opened(path, dataset, header=False)
    if (
        header is None
        and not table.has_header
        and any(roles.role_of(str(cells.iloc[0])) for cells in table.cells.values())
        and _ids_in(table, j)[0] not in names[1]
    ):
        return _opened(path, dataset, header=True)
    return table, j, names


def _ids_in(table: Columns, j: int) -> np.ndarray:
    return np.array(unescaped(table.ids([j])), object)
