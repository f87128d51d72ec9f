"""The file of ``reconstruction=``: each row on its cluster's subspace."""

from __future__ import annotations

import warnings
from typing import Any

from kronfw._base.errors import ClusteringWarning
from kronfw._base.limits import MAX_COLUMNS, check_array, check_limit
from kronfw._data import Dataset, write_labels
from kronfw._data.output import escaped, write_array
from kronfw._jobs.outcome import Outcome

_BYTES_PER_VALUE = 8


def check_reconstruction(path: str, dataset: Dataset, model: Any) -> None:
    if model is not None:
        model._state.require_subspaces()
    if dataset.X.ndim == 2:
        check_array("reconstruction=", dataset.X.shape, _BYTES_PER_VALUE)
        if not _is_array(path):
            check_limit("reconstruction= as CSV", dataset.X.shape[1], MAX_COLUMNS, "columns")


def write_reconstruction(outcome: Outcome, path: str) -> None:
    dataset = outcome.dataset
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ClusteringWarning)  # labelling the rows gave them already
        with outcome.model._new_rows(dataset.X) as (numbers, context):
            rows = outcome.state.reconstruction(numbers, outcome.labels, context)
    if _is_array(path):
        names = _column_names(outcome, rows.shape[1])
        write_array(path, rows[:, _order_in_the_input(dataset, names)])
        return
    preprocessor = outcome.state.preprocessor
    decode = getattr(preprocessor.encoder, "decode", None)
    if decode:
        columns = decode(rows, preprocessor.select(dataset.X, dataset.columns))
    else:
        columns = list(rows.T)
    names = _column_names(outcome, len(columns))
    order = _order_in_the_input(dataset, names)
    write_labels(path, dataset, {escaped(names[j]): columns[j] for j in order})


def _is_array(path: str) -> bool:
    return path.lower().endswith(".npy")


def _column_names(outcome: Outcome, width: int) -> list[str]:
    """Name the columns as the input does, if they are the input's."""
    preprocessor = outcome.state.preprocessor
    names = list(preprocessor.column_kinds() or outcome.dataset.columns or [])
    is_encoded = preprocessor.encoder is not None and preprocessor.kind != "table"
    if is_encoded or not len(names) == len(set(names)) == width:
        return [f"column_{j}" for j in range(1, width + 1)]
    return names


def _order_in_the_input(dataset: Dataset, names: list[str]) -> list[int]:
    """A saved model has an order of its own."""
    places = {name: j for j, name in enumerate(dataset.columns_as_read or dataset.columns or [])}
    return sorted(range(len(names)), key=lambda j: places.get(names[j], len(places)))
