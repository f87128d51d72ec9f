"""A round of labelling: reads the classes of ``known=``, and asks for more in ``to_label=``."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import ClusteringWarning, InputError
from kronfw._config.composition import Config
from kronfw._config.overrides import listed
from kronfw._data import Dataset
from kronfw._data.answers import Answer, ask_about, has_content, known_classes, read_known
from kronfw._data.row_names import RowNames
from kronfw._model.known_labels import LABEL_ERRORS, label_error_notes

_ASKED_PER_CLUSTER = 3  # the default of n_to_label=


def with_earlier_answers(config: Config) -> Config:
    """Count the file of ``to_label=`` as known, once it exists. The run's config then names it."""
    sources = [key for key in listed(config["known"]) if key != "none"]
    asked = config["to_label"]
    if asked:
        sources = [key for key in sources if _path(key).resolve() != _path(asked).resolve()]
        if has_content(_path(asked)):
            sources.append(asked)
    if len(sources) == 1:
        return config | {"known": sources[0]}
    return config | {"known": sources or None}


def with_known(config: Config, load: Callable[[Any], Dataset], redrawn: bool) -> Dataset:
    """Load the data, and its known classes. ``load`` takes their column, if they have one.

    ``redrawn`` says that other trials will draw other rows.
    """
    keys = listed(config["known"])
    files = [key for key in keys if isinstance(key, str) and _path(key).is_file()]
    columns = [key for key in keys if key not in files]
    if len(columns) > 1 or (columns and not config["input"]):
        raise InputError(f"known={columns[-1]}: there is no such file.")
    dataset = load(columns[0] if columns else None)
    if is_chunked(dataset.X):
        raise InputError("known= needs the rows in memory, and this input is read in chunks.")
    answers: list[Answer] = [] if dataset.known is None else list(enumerate(dataset.known))
    origins = list(map(str, columns))
    notes: list[str] = []
    for file in files:
        found = _read_answers(config, file, dataset, redrawn)
        answers += found.answers
        notes += found.warnings
        origins.append(f"{file} ({found.layout.description})")
    sources = " with ".join(map(str, keys))
    try:
        known, changes = known_classes(answers, dataset)
    except InputError as error:
        raise InputError(f"known={sources}: {error}") from error
    notes += changes
    count = sum(name is not None for name in known)
    if not count:
        notes.append(f"{sources} gives no row a class yet.")
    for note in notes:
        warnings.warn(note, stacklevel=2)
    noun = "sample" if count == 1 else "samples"
    summary = f"Known classes: {count:,} {noun}, from {' and '.join(origins)}."
    return replace(dataset, known=known, notes=(*dataset.notes, summary))


def fit_with_known(model: Any, dataset: Dataset) -> None:
    """Fit, and name the rows of any likely label errors as the user's file names them."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", LABEL_ERRORS)
        model.fit(dataset.X, known=dataset.known)
    rows = model._state.trace.label_errors
    if not len(rows):
        return
    names = RowNames.best(dataset)
    if names.are_numbers:
        named = [dataset.place_of(row) for row in rows]
    else:
        named = [f"{names.title} {names.values[row]}" for row in rows]
    [note] = label_error_notes(named, "{}")
    warnings.warn(note, ClusteringWarning, stacklevel=2)


def ask_for_labels(config: Config, model: Any, dataset: Dataset) -> str:
    """Add the next rows to the file of ``to_label=``, and return the summary's lines on it."""
    path = config["to_label"]
    rows = model.rows_to_label(config["n_to_label"] or _ASKED_PER_CLUSTER * model.n_clusters_)
    try:
        count = ask_about(_path(path), dataset, rows, config["read"]["encoding"])
    except InputError as error:
        raise InputError(f"No rows were added to {path}: {error}") from error
    return f"{path}\nfill in the class of its {count:,} open rows, and run the same command again"


def _read_answers(config: Config, file: str, dataset: Dataset, redrawn: bool) -> Any:
    try:
        found = read_known(_path(file), dataset, config["read"]["encoding"])
    except InputError as error:
        key = "to_label" if file == config["to_label"] else "known"
        raise InputError(f"{key}={error}") from error
    if redrawn and found.layout.names.are_numbers:
        raise InputError(
            f"{file} names rows by their number, and each trial draws other rows. Give trials=1."
        )
    return found


def _path(key: str | int) -> Path:
    return Path(str(key)).expanduser()
