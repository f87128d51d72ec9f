"""The command line's ``known=`` and ``to_label=``: columns or files of ids and classes."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import ClusteringWarning, InputError
from kronfw._cli.composition import Config
from kronfw._cli.overrides import listed
from kronfw._data import Dataset
from kronfw._data.known import Answer, ask_about, has_content, known_classes, read_known
from kronfw._data.row_names import RowNames
from kronfw._model.known_labels import SLIPS, slip_notes

_ASKED_PER_CLUSTER = 3


def with_earlier_answers(config: Config) -> Config:
    """Count the file of ``to_label=`` as known, once it exists. The run's config then names it."""
    sources = [key for key in listed(config["known"]) if key != "none"]
    if asked := config["to_label"]:
        sources = [key for key in sources if _path(key).resolve() != _path(asked).resolve()]
        if has_content(_path(asked)):
            sources.append(asked)
    return config | {"known": sources[0] if len(sources) == 1 else sources or None}


def with_known(config: Config, load: Callable[[Any], Dataset], redrawn: bool) -> Dataset:
    """Load the data, and its known classes. ``load`` takes their column, if they have one.

    ``redrawn`` says that other trials will draw other rows.
    """
    keys = listed(config["known"])
    files = [key for key in keys if isinstance(key, str) and _path(key).is_file()]
    columns = [key for key in keys if key not in files]
    if columns[1:] or (columns and not config["input"]):
        raise InputError(f"known={columns[-1]}: there is no such file.")
    dataset = load(columns[0] if columns else None)
    if is_chunked(dataset.X):
        raise InputError("known= needs the rows in memory, and this input is read in chunks.")
    answers: list[Answer] = [] if dataset.known is None else list(enumerate(dataset.known))
    origins, notes = list(map(str, columns)), []
    for file in files:
        try:
            found = read_known(_path(file), dataset, config["read"]["encoding"])
        except InputError as error:
            key = "to_label" if file == config["to_label"] else "known"
            raise InputError(f"{key}={error}") from error
        if redrawn and found.layout.names.are_numbers:
            raise InputError(
                f"{file} names rows by their number, and each trial draws other rows. "
                "Give trials=1."
            )
        answers += found.answers
        notes += found.warnings
        origins.append(f"{file} ({found.layout.description})")
    try:
        known, changes = known_classes(answers, dataset)
    except InputError as error:
        raise InputError(f"known={' with '.join(map(str, keys))}: {error}") from error
    count = sum(name is not None for name in known)
    if not count:
        changes.append(f"{' with '.join(map(str, keys))} gives no row a class yet.")
    for note in notes + changes:
        warnings.warn(note, stacklevel=2)
    summary = f"Known classes: {count:,} sample{'s' * (count != 1)}, from {' and '.join(origins)}."
    return replace(dataset, known=known, notes=(*dataset.notes, summary))


def fit_with_known(model: Any, dataset: Dataset) -> None:
    """Fit, and name any slips as the user's file names those rows."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", SLIPS)
        model.fit(dataset.X, known=dataset.known)
    if len(slips := model._state.trace.slips):
        names = RowNames.best(dataset)
        by_id = [f"{names.title} {names.values[row]}" for row in slips]
        by_place = [dataset.place_of(row) for row in slips]
        [note] = slip_notes(by_place if names.are_numbers else by_id, "{}")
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


def _path(key: str | int) -> Path:
    return Path(str(key)).expanduser()
