"""True labels as the scorer needs them: one spelling for a class, and none missing."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kronfw._base.column_types import is_whole
from kronfw._base.errors import InputError
from kronfw._base.listing import listing
from kronfw._data.dataset import Dataset


class UnmatchedLabels(InputError):
    """A file of labels does not fit the points, by its ids or by its length."""


def with_tidy_truth(dataset: Dataset) -> Dataset:
    """Mark the rows that have no label as not scored, and spell each class in one way."""
    if dataset.y is None:
        return dataset
    y = np.asarray(dataset.y)
    notes = list(dataset.notes)
    labelled = _has_label(y, is_scene=dataset.map_shape is not None)
    if not labelled.any():
        return replace(dataset, y=None, notes=(*notes, "The true labels are all missing."))
    scored = None
    if not labelled.all():
        scored = labelled
        y = np.where(labelled, y, y[labelled.argmax()])  # a placeholder, which adds no class
        notes.append(f"Not scored, as they have no true label: {np.sum(~labelled):,} samples.")
    if y.dtype.kind not in "biuf":
        names, codes = np.unique(y.astype(str), return_inverse=True)
        spellings, merged = merge_spellings([_normalised(str(name)) for name in names])
        y = np.array(spellings, object)[codes]
        if merged:
            notes.append(f"Taken as one class: {listing(merged)}.")
    elif y.dtype.kind == "f" and is_whole(y):
        y = y.astype(np.int64)
    return replace(dataset, y=y, scored=scored, notes=tuple(notes))


def merge_spellings(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return one spelling for each name, and a list of the pairs that were merged.

    Names are merged if they differ only in case, in the kind of space or in Unicode normalisation.
    """
    firsts: dict[str, str] = {}
    spellings = {}
    for name in sorted(set(names)):
        key = _normalised(name)
        if len(key) > 1:  # If the classes are single letters, a and A are different ones.
            key = key.casefold()
        spellings[name] = firsts.setdefault(key, name)
    merged = [f"{first} and {name}" for name, first in spellings.items() if first != name]
    return [spellings[name] for name in names], merged


def _has_label(y: np.ndarray, is_scene: bool) -> np.ndarray:
    if y.dtype.kind not in "biuf":
        return np.array([_is_label(value) for value in y], bool) & (y.astype(str) != "")
    if is_scene:  # 0 means unlabelled
        return np.isfinite(y) & (y != 0)
    return np.isfinite(y)


def _is_label(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return bool(np.isfinite(value))
    return isinstance(value, str | int | np.integer | np.bool_)


def _normalised(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")
