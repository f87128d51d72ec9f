"""Finds the points, labels and ids among the named arrays of a file."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base import roles
from kronfw._base.column_types import is_whole, looks_like_classes
from kronfw._base.errors import InputError
from kronfw._base.listing import listing
from kronfw._data.arrays.checks import check_points
from kronfw._data.arrays.cube import looks_like_cube
from kronfw._data.arrays.orientation import as_rows
from kronfw._data.contents import Arrays
from kronfw._data.dataset import Dataset
from kronfw._data.options import Request, parse_image_shape
from kronfw._data.truth import UnmatchedLabels

_POINT_NAMES = {"x", "fea", "data", "features", "images", "points"}
_NOT_LABELS = re.compile(r"train|test|split|fold|mask|idx|shape", re.IGNORECASE)


@dataclass
class Variables(Arrays):
    """The arrays of a file, as a source of points or of labels."""

    def __post_init__(self) -> None:
        for name, array in self.arrays.items():
            if array.dtype.kind == "T":  # few of NumPy's functions take its newest strings
                self.arrays[name] = array.astype(object)

    @property
    def names(self) -> Collection[str]:
        return [*self.arrays, *self.skipped]

    def dataset(self, request: Request) -> Dataset:
        name = request.options.variable or self._find_points()
        if name not in self.names:  # it may be an HDF5 path
            name = name.strip("/").replace("/", ".")
        X = self._get(name, "read.variable")
        check_points(name, X, request.missing == "auto")
        if self._is_scene(X, request):
            return self._as_scene(X, request)
        if X.ndim == 2 and self._names_columns(request):
            return self._as_table(name, request)
        return self._as_samples(name, request)

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        maps = self._label_maps(points.map_shape)
        if maps and key in (None, *maps):
            return np.ravel(self.arrays[str(key or maps[0])])
        if key is not None:
            return self._vector(str(key), "read.labels")
        vectors = self._vectors()
        name = next(iter(vectors)) if len(vectors) == 1 else _find_labels(vectors, "")
        if name is None:
            raise UnmatchedLabels(f"found no vector of labels in it. {self._contents()}")
        return self._vector(name, "labels")

    def _find_points(self) -> str:
        numeric = [key for key, array in self.arrays.items() if array.dtype.kind in "biufc"]
        numeric = [key for key in numeric if key not in self.coordinates] or numeric
        matrices = [key for key in numeric if sum(n > 1 for n in self.arrays[key].shape) > 1]
        named = [key for key in matrices or numeric if _last_part(key) in _POINT_NAMES]
        cubes = [key for key in matrices if self.arrays[key].ndim == 3]
        maps = self._label_maps(self.arrays[cubes[0]].shape[:2]) if cubes else []
        found = named or [key for key in matrices if key not in maps] or numeric
        if len(found) != 1:
            example = found[0] if found else "NAME"
            raise InputError(
                f"cannot tell which variable holds the points. {self._contents()} "
                f"Choose one with read.variable={example}."
            )
        return found[0]

    def _as_samples(self, name: str, request: Request) -> Dataset:
        """Read a matrix or a stack, with the vectors beside it."""
        vectors = self._vectors(name, "image_shape", request.known)
        label_name = self._label_name(name, vectors, request)
        y = None if label_name is None else self._vector(label_name, "labels")
        known_name = None if request.known is None else str(request.known)
        known = None if known_name is None else self._vector(known_name, "known")
        # Even labels that are not used show which axis counts the samples.
        any_labels = y if known is None else known
        X, image_shape, orientation_notes = as_rows(
            self.arrays[name],
            n_labels=None if any_labels is None else len(any_labels),
            image_shape=request.image_shape or self._stated_image_shape(),
            transpose=request.options.transpose,
            column_major=self.column_major,
        )
        if request.labels == "none":
            label_name = None
            y = None
        id_name = _id_name(vectors, label_name, X.shape[0], request.options.id)
        ids = None if id_name is None else self._vector(id_name, "read.id").astype(str)
        for key, values in ((label_name, y), (id_name, ids), (known_name, known)):
            if values is not None and len(values) != X.shape[0]:
                raise InputError(
                    f"{key} has {len(values):,} values for {X.shape[0]:,} samples. "
                    "Check labels=, read.id= and read.transpose=."
                )

        notes = list(self.notes)
        if len(self.names) > 1:
            notes.append(f"Points: variable {self._describe(name)}.")
        notes += orientation_notes
        if label_name:
            notes.append(f"True labels: variable {label_name}.")
        if id_name:
            notes.append(f"Ids: variable {id_name}.")
        notes += self._left_out(name, label_name, id_name, known_name, "image_shape")
        if y is None and image_shape is None and isinstance(X, np.ndarray):
            notes += _label_column_hints(X)
        return Dataset("", X, y, ids, id_name or "id", image_shape, tuple(notes), known=known)

    def _label_name(
        self, points: str, vectors: dict[str, np.ndarray], request: Request
    ) -> str | None:
        if request.labels not in (None, "none"):
            return str(request.labels)
        shape = self.arrays[points].shape
        fitting = {
            key: vector
            for key, vector in vectors.items()
            if len(vector) in (shape[0], shape[-1]) and key not in self.coordinates
        }
        return _find_labels(fitting, points)

    def _stated_image_shape(self) -> tuple[int, int] | None:
        if "image_shape" not in self.arrays:
            return None
        return parse_image_shape(self.arrays["image_shape"].ravel().astype(int).tolist())

    def _is_scene(self, X: Any, request: Request) -> bool:
        """Whether the array is a cube, whose pixels are the samples."""
        options = request.options
        if X.ndim != 3 or not isinstance(X, np.ndarray):
            if options.cube:
                raise InputError(f"read.cube=true needs three axes, and {self._contents().lower()}")
            return False
        if options.cube is not None:
            return options.cube
        if request.image_shape is not None or options.transpose is not None:
            return False
        return bool(self._label_maps(X.shape[:2])) or looks_like_cube(X)

    def _as_scene(self, cube: np.ndarray, request: Request) -> Dataset:
        height, width, bands = cube.shape
        maps = self._label_maps((height, width))
        key = request.labels or next((key for key in maps if key != request.known), "none")
        for option, given in (("labels", key), ("known", request.known)):
            if given not in (None, "none", *maps):
                raise InputError(
                    f"{option}={given} is not a file, nor an image of {height}×{width} labels."
                )
        ids = np.array([f"{i}:{j}" for i in range(1, height + 1) for j in range(1, width + 1)])
        dataset = Dataset(
            "", cube.reshape(-1, bands), ids=ids, id_name="row:column", map_shape=(height, width)
        )
        notes = [f"A scene of {height}×{width} pixels in {bands} bands (if not: read.cube=false)."]
        if key != "none":
            dataset = replace(dataset, y=self.arrays[str(key)].ravel())
            notes.append(f"True labels: variable {key}.")
        if request.known is not None:
            known = self.arrays[str(request.known)].ravel()
            dataset = replace(dataset, known=np.where(known == 0, np.nan, known))
        return replace(dataset, notes=tuple(notes))

    def _label_maps(self, shape: tuple[int, ...] | None) -> list[str]:
        """Return the names of the images of whole numbers that have this shape."""
        dense = {key: array for key, array in self.arrays.items() if isinstance(array, np.ndarray)}
        return [
            key
            for key, array in dense.items()
            if array.shape == shape and key not in self.coordinates and is_whole(array)
        ]

    def _names_columns(self, request: Request) -> bool:
        """Whether the request picks columns of the matrix, which makes it a table."""
        keys = [key for key in (request.labels, request.known) if key not in self.names]
        has_number = any(re.fullmatch(r"-?\d+", str(key)) for key in keys)
        return has_number or bool(request.options.ignore)

    def _as_table(self, name: str, request: Request) -> Dataset:
        from kronfw._data.tables.table import Table

        X = self.arrays[name]
        if not isinstance(X, np.ndarray):
            raise InputError("labels=NUMBER and read.ignore= do not apply to sparse data or Zarr.")
        if request.options.transpose:
            X = X.T
        request = replace(request, options=replace(request.options, transpose=None))
        table = Table.from_array(X, self._left_out(name), request)
        return replace(table.dataset(request), rows=None)

    def _get(self, name: str, option: str) -> Any:
        if name not in self.arrays:
            raise InputError(f"{option}={name} is no readable variable or file. {self._contents()}")
        return self.arrays[name]

    def _vectors(self, *excluded: object) -> dict[str, np.ndarray]:
        return {
            key: array.ravel()
            for key, array in self.arrays.items()
            if key not in excluded and _is_vector(array)
        }

    def _vector(self, name: str, option: str) -> np.ndarray:
        array = self._get(name, option)
        if not _is_vector(array):
            raise InputError(f"{option}={name} must be a vector, but is {self._describe(name)}.")
        vector = array.ravel()
        if vector.dtype.kind == "f" and np.isfinite(vector).all() and is_whole(vector):
            return vector.astype(np.int64)
        return np.char.decode(vector, errors="replace") if vector.dtype.kind == "S" else vector

    def _describe(self, name: str) -> str:
        detail = self.skipped.get(name) or "×".join(map(str, self.arrays[name].shape or (1,)))
        return f"{name} ({detail})"

    def _left_out(self, *used: str | None) -> list[str]:
        unused = [self._describe(name) for name in self.names if name not in used]
        return [f"Left out: {listing(unused)}."] if unused else []

    def _contents(self) -> str:
        return f"It holds {listing(map(self._describe, self.names), 20) or 'nothing'}."


def _last_part(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _is_vector(array: Any) -> bool:
    return not sparse.issparse(array) and array.ndim > 0 and array.size == max(array.shape)


def _find_labels(vectors: dict[str, np.ndarray], points: str) -> str | None:
    """Prefer the name that pairs with the points' (``y_test``), then a known name, then values."""
    paired = re.sub(r"(?<![a-z])x(?![a-z])", "y", roles.snake_case(points))
    for key in vectors:
        if roles.snake_case(key) == paired:
            return key
    for key in vectors:
        if roles.is_label_name(_last_part(key)) or _last_part(key) in ("y", "s"):
            return key
    for key, vector in vectors.items():
        if not _NOT_LABELS.search(key) and not roles.is_id_name(key) and looks_like_classes(vector):
            return key
    return None


def _id_name(
    vectors: dict[str, np.ndarray], labels: str | None, n_samples: int, given: str | int | None
) -> str | None:
    if given is not None:
        return None if given == "none" else str(given)
    for key, vector in vectors.items():
        if roles.is_id_name(key) and key != labels and len(vector) == n_samples:
            return key
    return None


def _label_column_hints(X: np.ndarray) -> list[str]:
    """Point out an end column of classes beside measurements."""
    if X.shape[1] < 3 or is_whole(X[:, X.shape[1] // 2]):
        return []
    ends = [j for j in (1, X.shape[1]) if looks_like_classes(X[:, j - 1])]
    return [f"If column {j} holds true labels, add labels={j}." for j in ends]
