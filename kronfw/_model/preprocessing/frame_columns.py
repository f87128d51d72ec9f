"""Chooses the columns of a DataFrame: those to fit on, and the same ones of new rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from kronfw._base import roles
from kronfw._base.column_types import holds_codes
from kronfw._base.errors import InputError
from kronfw._base.listing import listing
from kronfw._base.vectors import holds_vectors, vector_of
from kronfw._model.preprocessing.inputs import places_of, stacked


def usable_columns(frame: Any) -> tuple[str, list[int], list[str]]:
    """Return the kind of rows in a DataFrame, the columns to use, and warnings on the rest."""
    names = [str(name) for name in frame.columns]
    features = _features(frame, names)
    used = features.used
    if not used:
        raise InputError(f"Found no numbers, categories or one text among {listing(names)}.")

    notes = []
    left_out = [names[j] for j in sorted({*range(len(names))} - {*used})]
    if left_out:
        notes.append(f"Left out these columns: {listing(left_out)}.")
    suspects = [names[j] for j in used if roles.is_label_name(names[j])]
    if suspects:
        notes.append(f"The column {suspects[0]} is a feature. If it holds true labels, drop it.")

    if features.text is not None:
        return "texts", used, notes
    kind = "table" if features.categories else "numbers"
    return kind, used, notes


def select_columns(frame: Any, wanted: Sequence[str]) -> Any:
    """Return a model's columns of a DataFrame, splitting columns of vectors as needed."""
    needed = {vector_of(name) for name in wanted if name not in frame.columns}
    to_split = [name for name in frame.columns if name in needed and holds_vectors(frame[name])]
    if to_split:
        import pandas as pd

        blocks = [
            pd.DataFrame(stacked(frame[name]), frame.index).add_prefix(f"{name}[").add_suffix("]")
            for name in to_split
        ]
        frame = pd.concat([frame.drop(columns=to_split), *blocks], axis=1)
    return frame.iloc[:, places_of(wanted, list(map(str, frame.columns)))]


def vector_columns(frame: Any) -> list[int]:
    return [j for j, column in _not_typed_as_numbers(frame).items() if holds_vectors(column)]


def with_codes_as_categories(frame: Any) -> Any:
    """Keep text such as 02134 from being read as a number."""
    codes = {j: column for j, column in _not_typed_as_numbers(frame).items() if holds_codes(column)}
    if codes:
        frame = frame.copy(deep=False)
    for j, column in codes.items():
        frame.isetitem(j, column.astype("category"))
    return frame


def _features(frame: Any, names: list[str]) -> roles.FeatureColumns:
    others = _not_typed_as_numbers(frame)
    words = {j: column for j, column in others.items() if not _converts_to_floats(column)}
    numbers = [j for j in range(len(names)) if j not in words]
    vectors = vector_columns(frame)
    if len(names) == 1 and words and not vectors:  # the caller can mean nothing else
        return roles.FeatureColumns([], [], text=0)
    has_measurements = bool(vectors) or any(not roles.role_of(names[j]) for j in numbers)
    return roles.choose_features(
        names, numbers=numbers, vectors=vectors, words=words, prefer_text=not has_measurements
    )


def _not_typed_as_numbers(frame: Any) -> dict[int, Any]:
    return {j: frame.iloc[:, j] for j, dtype in enumerate(frame.dtypes) if dtype.kind not in "biuf"}


def _converts_to_floats(column: Any) -> bool:
    if column.dtype.kind != "O" or column.dtype == "category":
        return False
    try:
        column.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        return False
    return True
