"""The labels that a user gives as ``known``, and the rows whose labels to ask for next."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import InputError
from kronfw._model.levels import Levels

_MOST_LISTED = 10


def encode_known(known: Any, rows: Any, most: int) -> tuple[np.ndarray | None, list[Any]]:
    """Return each row's class as a number, or −1, and the classes. With no class, return None."""
    if known is None:
        return None, []
    if is_chunked(rows):
        raise InputError("known= needs the rows in memory, and Dask holds these. Fit on a sample.")
    import pandas as pd

    if np.shape(known) != rows.shape[:1]:
        raise InputError(
            f"known must have one entry for each of the {rows.shape[0]:,} rows, with None where "
            f"the class is unknown; got shape {np.shape(known)}."
        )
    codes, found = pd.Series(known, dtype=object if isinstance(known, list) else None).factorize()
    names = [_class_name(value) for value in found.tolist()]
    classes = sorted(set(names) - {None}, key=lambda name: (isinstance(name, str), name))
    if len(classes) > most:
        raise InputError(f"known has {len(classes)} classes, more than n_clusters allows ({most}).")
    numbers = {name: number for number, name in enumerate(classes)}
    codes = np.array([numbers.get(name, -1) for name in names] + [-1])[codes]
    return (codes if classes else None), classes


def slip_notes(rows: np.ndarray) -> list[str]:
    listed = ", ".join(map(str, rows[:_MOST_LISTED])) + ", …" * (len(rows) > _MOST_LISTED)
    note = (
        f"{len(rows)} known label(s) may be slips, as their rows lie among another class: row "
        f"{listed} (counting from 0). They were kept."
    )
    return [note] if len(rows) else []


def typical_rows(
    n: Any, levels: Levels, labels: np.ndarray, confidence: np.ndarray, known_rows: np.ndarray
) -> np.ndarray:
    """Cut the hierarchy into a part for each label, and take a row of each part that has none.

    This follows TypiClust (Hacohen, Dekel and Weinshall).
    """
    if isinstance(n, bool) or not isinstance(n, Integral) or int(n) < 1:
        raise InputError(f"The number of rows to label must be 1 or more; got {n!r}.")
    parts = levels.at(min(int(n) + len(known_rows), levels.tree.n_cells))
    free = np.setdiff1d(np.flatnonzero(labels >= 0), known_rows)
    free = free[np.lexsort((-confidence[free], parts[free]))]
    rank = np.arange(len(free)) - np.searchsorted(parts[free], parts[free])
    sizes, had = np.bincount(parts), np.bincount(parts[known_rows], minlength=parts.max() + 1)
    return free[np.lexsort((-sizes[parts[free]], rank + had[parts[free]]))[: int(n)]]


def _class_name(value: Any) -> Any:
    """Return a number or a text, which a saved model can hold, or None for unknown."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float):
        whole = isinstance(value, float) and value.is_integer()  # as beside a NaN
        return None if value == -1 else int(value) if whole else value
    return None if (text := str(value).strip()) in ("", "-1") else text
