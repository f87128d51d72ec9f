"""The command line's ``known=``: a column of the input, or a file of ids and classes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import InputError
from kronfw._cli.composition import Config
from kronfw._data import Dataset
from kronfw._data.known import known_classes, read_known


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
    count = sum(value is not None for value in known)
    note = f"Known classes: {count:,} samples, from {key}."
    return replace(dataset, known=known, notes=(*dataset.notes, note))


def _in_memory(dataset: Dataset) -> Dataset:
    if is_chunked(dataset.X):
        raise InputError("known= needs the rows in memory, and this input is read in chunks.")
    return dataset
