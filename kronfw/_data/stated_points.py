"""A format that itself says which are the points, as a source of data."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.errors import InputError
from kronfw._base.listing import listing
from kronfw._base.roles import find_column, is_id_name, is_label_name
from kronfw._data.arrays.checks import check_points
from kronfw._data.contents import Points
from kronfw._data.dataset import Dataset
from kronfw._data.options import Request


@dataclass(frozen=True)
class StatedPoints:
    points: Points

    @property
    def names(self) -> Collection[str]:
        return self.points.annotations.keys()

    def dataset(self, request: Request) -> Dataset:
        points = self.points
        self._check_annotation("labels", request.labels)
        self._check_annotation("known", request.known)
        free = [name for name in self.names if name != request.known]
        key = request.labels or next(filter(is_label_name, free), None)
        y = None if key == "none" else points.annotations.get(str(key), points.labels)
        known = None if request.known is None else points.annotations[str(request.known)]
        ids, id_name = self._ids(request.options.id)
        if any(values is not None and len(values) != points.X.shape[0] for values in (y, ids)):
            raise InputError("its reader gave labels or ids that do not match the points.")
        if points.X.ndim > 1:
            check_points("X", points.X, request.missing == "auto")

        notes = list(points.notes)
        if key in self.names:
            notes.append(f"True labels: {key} (if not: labels=none).")
        elif self.names:
            notes.append(f"For true labels, labels= may name one of {listing(self.names)}.")
        points = _without_ignored(points, request.options.ignore or ())
        dataset = Dataset("", points.X, y, ids, id_name, points.image_shape, tuple(notes))
        return replace(dataset, columns=points.columns, known=known)

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        raise InputError("labels= takes a file of labels, and this holds points.")

    def _check_annotation(self, option: str, key: str | int | None) -> None:
        if key in (None, "none", *self.names):
            return
        others = f"one of {listing(self.names, 20)}" if self.names else "a column: it has none"
        raise InputError(f"{option}={key} is not a file, nor {others}.")

    def _ids(self, key: str | int | None) -> tuple[Any, str]:
        """Return the ids, and their name."""
        points = self.points
        if key is None and points.ids is None:
            key = next(filter(is_id_name, self.names), None)
        if key in self.names:
            texts = ["" if value is None else str(value) for value in points.annotations[str(key)]]
            return np.array(texts, object), str(key)
        ids = None if key == "none" else points.ids
        return ids, points.id_name


def _without_ignored(points: Points, keys: Sequence[str | int]) -> Points:
    names = list(points.columns or ())
    ignored = {find_column(key, names) for key in keys} - {None}
    if not ignored:
        return points
    kept = [j for j in range(len(names)) if j not in ignored]
    X = sparse.csr_array(points.X) if sparse.issparse(points.X) else points.X
    return replace(points, X=X[:, kept], columns=[names[j] for j in kept])
