"""The labels that a user gives as ``known``, and the rows whose labels to ask for next."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import InputError
from kronfw._base.frames import as_pandas
from kronfw._base.listing import listing
from kronfw._fit.graph import Graph
from kronfw._model.levels import Levels

LABEL_ERRORS = "Some known labels may be wrong"
_MOST_LISTED = 20
_UNKNOWN = "", "-1", "nan"  # NumPy spells −1 and NaN so, in an array of texts


def encode_known(known: Any, rows: Any, most: int) -> tuple[np.ndarray | None, list[Any]]:
    """Return each row's class as a number, or −1, and the classes. With no class, return None."""
    if known is None:
        return None, []
    if is_chunked(rows):
        raise InputError("known= needs the rows in memory, and Dask holds these. Fit on a sample.")
    import pandas as pd

    known = as_pandas(known)
    if np.shape(known) != rows.shape[:1]:
        raise InputError(
            f"known must have one entry for each of the {rows.shape[0]:,} rows, with None where "
            f"the class is unknown; got shape {np.shape(known)}."
        )
    dtype = object if isinstance(known, list) else None  # None must not turn integers into floats
    codes, found = pd.Series(known, dtype=dtype).factorize()
    names = [class_name(value) for value in found.tolist()]
    classes = sorted(set(names) - {None}, key=lambda name: (isinstance(name, str), name))
    if len(classes) > most:
        raise InputError(
            f"known has {len(classes)} classes, and n_clusters allows only {most}. Raise it, or "
            f"check their spelling: {listing(classes, _MOST_LISTED)}."
        )
    if not classes:
        return None, []
    numbers = {name: number for number, name in enumerate(classes)}
    # A missing value has the code −1, and so takes the last entry.
    renumbering = np.array([numbers.get(name, -1) for name in names] + [-1])
    return renumbering[codes], classes


def label_error_notes(rows: np.ndarray | list[str], form: str = "X[{}]") -> list[str]:
    """Warn of known rows that look mislabelled.

    ``form`` names a row, so that a lone number does not read as a count.
    """
    if not len(rows):
        return []
    named = listing([form.format(row) for row in rows], _MOST_LISTED)
    return [f"{LABEL_ERRORS}, as their rows lie among another class: {named}. They were kept."]


def typical_rows(n: Any, graph: Graph, levels: Levels, known_rows: np.ndarray) -> np.ndarray:
    """Cut the hierarchy into a part for each label, and take the core of each that has none."""
    if isinstance(n, bool) or not isinstance(n, Integral) or int(n) < 1:
        raise InputError(f"The number of rows to label must be 1 or more; got {n!r}.")
    parts = levels.at(min(int(n) + len(known_rows), levels.tree.n_cells))
    typicality = graph.support(parts) * graph.degrees[graph.nodes]
    free = np.delete(graph.own_rows, graph.nodes[known_rows])
    free = free[np.lexsort((-typicality[free], parts[free]))]
    rank = np.arange(len(free)) - np.searchsorted(parts[free], parts[free])
    sizes = np.bincount(parts, graph.nodes >= 0)
    n_known = np.bincount(parts[known_rows], minlength=len(sizes))
    # The parts with the fewest labels come first, and among those the largest.
    order = np.lexsort((-sizes[parts[free]], rank + n_known[parts[free]]))
    return free[order[: int(n)]]


def has_classes(model: Any) -> bool:
    return any(name is not None for name in getattr(model, "cluster_classes_", ()))


def class_column(model: Any, labels: np.ndarray) -> np.ndarray:
    """Return each row's class as text. It is empty for an outlier, or a cluster with no class."""
    names = ["" if name is None else str(name) for name in model.cluster_classes_]
    return np.array([*names, ""], object)[labels]


def class_name(value: Any) -> Any:
    """Return a number or a text, which a saved model can hold, or None for unknown."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return None
    if isinstance(value, float) and value.is_integer():  # integers become floats beside a NaN
        value = int(value)
    if isinstance(value, int | float):
        return None if value == -1 else value
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    text = str(value).strip()
    return None if text in _UNKNOWN else text
