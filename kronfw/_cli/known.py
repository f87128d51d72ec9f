"""The command line's ``known=``: a column of the input, or a file of ids and classes."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import ClusteringWarning, InputError
from kronfw._cli.composition import Config
from kronfw._data import Dataset
from kronfw._data.known import known_classes, read_known, row_names
from kronfw._model.known_labels import SLIPS, class_name, slip_notes


def with_known(config: Config, load: Callable[[Config], Dataset]) -> Dataset:
    """Load the data, and its known classes. Their column is neither a feature nor the truth."""
    key = config["known"]
    if isinstance(key, str) and (path := Path(key).expanduser()).is_file():
        dataset = _in_memory(load(config))
        try:
            known = read_known(path, dataset)
        except InputError as error:
            raise InputError(f"known={key}: {error}") from error
    elif not config["input"]:
        raise InputError(f"known={key}: there is no such file.")
    else:
        try:
            labelled = _in_memory(load(config | {"labels": key}))
        except InputError as error:
            raise InputError(str(error).replace(f"labels={key}", f"known={key}")) from error
        ignored = [*np.ravel(config["read"]["ignore"] or []).tolist(), key]
        in_table = labelled.rows is not None and key != config["labels"]
        dataset = load(
            config | {"read": config["read"] | {"ignore": ignored}} if in_table else config
        )
        known = known_classes(labelled)
    known = np.array(list(map(class_name, known)), object)
    if not (count := sum(value is not None for value in known)):
        warnings.warn(f"known={key} gives no row a class, so it changes nothing.", stacklevel=2)
    note = f"Known classes: {count:,} sample{'s' * (count != 1)}, from {key}."
    return replace(dataset, known=known, notes=(*dataset.notes, note))


def fit_with_known(model: Any, dataset: Dataset) -> None:
    """Fit, and name any slips as the user's file names those rows."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", SLIPS)
        model.fit(dataset.X, known=dataset.known)
    if len(model._slips):
        name, ids = row_names(dataset)
        [note] = slip_notes(ids[model._slips], f"by {name}")
        warnings.warn(note, ClusteringWarning, stacklevel=2)


def _in_memory(dataset: Dataset) -> Dataset:
    if is_chunked(dataset.X):
        raise InputError("known= needs the rows in memory, and this input is read in chunks.")
    return dataset
