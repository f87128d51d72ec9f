"""True labels as the scorer needs them: one spelling for a class, and none missing."""

from __future__ import annotations

import unicodedata
from dataclasses import replace

import numpy as np

from kronfw._base import roles
from kronfw._base.errors import InputError
from kronfw._data.dataset import Dataset


class Unmatched(InputError):
    """The ids of a file of labels are not those of the points."""


def with_tidy_truth(dataset: Dataset) -> Dataset:
    """Mark the rows that have no label as not scored. In a scene, 0 means unlabelled."""
    if dataset.y is None:
        return dataset
    y, notes = np.asarray(dataset.y), list(dataset.notes)
    if y.dtype.kind in "biuf":
        known = np.isfinite(y) & ((y != 0) | (dataset.map_shape is None))
    else:
        known = np.array([isinstance(v, str | int | np.integer) or _is_number(v) for v in y], bool)
        known &= y.astype(str) != ""
    if not known.any():
        return replace(dataset, y=None, notes=(*notes, "The true labels are all missing."))
    if not known.all():
        y = np.where(known, y, y[known.argmax()])
        notes.append(f"Not scored, as they have no true label: {np.sum(~known):,} samples.")
    if y.dtype.kind not in "biuf":
        names, codes = np.unique(y.astype(str), return_inverse=True)
        names, merged = spelled_alike(np.array(list(map(_composed, names)), object))
        y = names[codes]
        notes += [f"Taken as one class: {roles.listing(merged)}."] * bool(merged)
    elif y.dtype.kind == "f" and roles.is_whole(y):
        y = y.astype(np.int64)
    return replace(dataset, y=y, scored=None if known.all() else known, notes=tuple(notes))


def _is_number(value: object) -> bool:
    return isinstance(value, float | np.floating | np.bool_) and bool(np.isfinite(value))


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


def spelled_alike(y: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Merge names that differ only in case, whitespace or Unicode normalisation."""
    names, codes = np.unique(y, return_inverse=True)
    firsts: dict[str, str] = {}
    spellings, merged = [], []
    for name in names.tolist():
        key = _composed(name)
        # If the classes are single letters, a and A are different ones.
        spellings.append(firsts.setdefault(key.casefold() if len(key) > 1 else key, name))
        if spellings[-1] != name:
            merged.append(f"{spellings[-1]} and {name}")
    return np.array(spellings, object)[codes], merged
