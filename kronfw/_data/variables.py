"""Find the points, labels and ids among the named arrays of a file."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base import roles
from kronfw._base.chunked import is_chunked
from kronfw._base.errors import COMPLEX_REMEDY, InputError
from kronfw._base.limits import check_sides
from kronfw._data.contents import Arrays
from kronfw._data.cube import looks_like_cube
from kronfw._data.dataset import Dataset
from kronfw._data.options import Request, parse_image_shape
from kronfw._data.pixels import flatten_stack, looks_like_image, to_row_major
from kronfw._data.truth import Unmatched

_POINT_NAMES = {"x", "fea", "data", "features", "images", "points"}
_MAX_CHANNELS = 4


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
        options = request.options
        name = options.variable or self._find_points()
        name = name if name in self.names else name.strip("/").replace("/", ".")  # an HDF5 path
        X = self._get(name, "read.variable")
        check_points(name, X, request.missing == "auto")
        if (scene := self._as_scene(name, request)) is not None:
            return scene
        by_column = options.ignore or any(map(self._is_column, (request.labels, request.known)))
        if X.ndim == 2 and by_column:
            return self._as_table(name, request)
        vectors = {
            key: array.ravel()
            for key, array in self.arrays.items()
            if key not in (name, "image_shape", request.known) and _is_vector(array)
        }
        axes = {X.shape[0], X.shape[-1]}
        fitting = {key: vector for key, vector in vectors.items() if len(vector) in axes}
        fitting = {key: vector for key, vector in fitting.items() if key not in self.coordinates}
        # Even labels that are not used show which axis counts the samples.
        unnamed = request.labels in (None, "none")
        label_name = _find_labels(fitting, name) if unnamed else str(request.labels)
        y = None if label_name is None else self._vector(label_name, "labels")
        known_name = None if request.known is None else str(request.known)
        known = None if known_name is None else self._vector(known_name, "known")

        X, image_shape, notes = self._as_rows(name, X, y if known is None else known, request)
        if request.labels == "none":
            label_name = y = None
        id_name = None if options.id in (None, "none") else str(options.id)
        if options.id is None:
            named = (key for key in vectors if roles.is_id_name(key) and key != label_name)
            id_name = next((key for key in named if len(vectors[key]) == X.shape[0]), None)
        ids = None if id_name is None else self._vector(id_name, "read.id").astype(str)

        for key, values in ((label_name, y), (id_name, ids), (known_name, known)):
            if values is not None and len(values) != X.shape[0]:
                raise InputError(
                    f"{key} has {len(values):,} values for {X.shape[0]:,} samples. "
                    "Check labels=, read.id= and read.transpose=."
                )
        used = {"True labels": label_name, "Ids": id_name}
        notes += [f"{role}: variable {key}." for role, key in used.items() if key]
        notes += self._left_out(name, label_name, id_name, known_name, "image_shape")
        if y is None and image_shape is None and isinstance(X, np.ndarray):
            notes += _suspect_labels(X)
        return Dataset(
            "", X, y, ids, id_name or "id", image_shape, (*self.notes, *notes), known=known
        )

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        maps = self._maps(points.map_shape)
        if maps and key in (None, *maps):
            return np.ravel(self.arrays[str(key or maps[0])])
        vectors = {key: array.ravel() for key, array in self.arrays.items() if _is_vector(array)}
        name = key or (next(iter(vectors)) if len(vectors) == 1 else _find_labels(vectors, ""))
        if name is None:
            raise Unmatched(f"found no vector of labels in it. {self._contents()}")
        return self._vector(str(name), "labels" if key is None else "read.labels")

    def _maps(self, shape: tuple[int, ...] | None) -> list[str]:
        """Return the names of the images of whole numbers that have this shape."""
        fitting = [key for key, array in self.arrays.items() if array.shape == shape]
        fitting = [key for key in fitting if key not in self.coordinates]
        return [
            k for k in fitting if isinstance(a := self.arrays[k], np.ndarray) and roles.is_whole(a)
        ]

    def _as_scene(self, name: str, request: Request) -> Dataset | None:
        """Return the pixels of a cube as samples, if it is one."""
        X, cube = self.arrays[name], request.options.cube
        if X.ndim != 3 or not isinstance(X, np.ndarray):
            if cube:
                raise InputError(f"read.cube=true needs three axes, and {self._contents().lower()}")
            return None
        maps = self._maps(X.shape[:2])
        if cube is None and request.image_shape is None and request.options.transpose is None:
            cube = bool(maps) or looks_like_cube(X)
        if not cube:
            return None
        height, width, bands = X.shape
        key = request.labels or next((key for key in maps if key != request.known), "none")
        notes = [f"A scene of {height}×{width} pixels in {bands} bands (if not: read.cube=false)."]
        for option, given in (("labels", key), ("known", request.known)):
            if given not in (None, "none", *maps):
                raise InputError(
                    f"{option}={given} is not a file, nor an image of {height}×{width} labels."
                )
        y = None if key == "none" else self.arrays[str(key)].ravel()
        notes += [f"True labels: variable {key}."] * (y is not None)
        ids = np.array([f"{i}:{j}" for i in range(1, height + 1) for j in range(1, width + 1)])
        dataset = Dataset("", X.reshape(-1, bands), y, ids, "row:column", notes=tuple(notes))
        if request.known is not None:
            known = self.arrays[str(request.known)].ravel()
            dataset = replace(dataset, known=np.where(known == 0, np.nan, known))
        return replace(dataset, map_shape=(height, width))

    def _find_points(self) -> str:
        numeric = [key for key, array in self.arrays.items() if array.dtype.kind in "biufc"]
        numeric = [key for key in numeric if key not in self.coordinates] or numeric
        matrices = [key for key in numeric if sum(n > 1 for n in self.arrays[key].shape) > 1]
        named = [key for key in matrices or numeric if _last_part(key) in _POINT_NAMES]
        cubes = [key for key in matrices if self.arrays[key].ndim == 3]
        maps = self._maps(self.arrays[cubes[0]].shape[:2]) if cubes else []
        found = named or [key for key in matrices if key not in maps] or numeric
        if len(found) != 1:
            raise InputError(
                f"cannot tell which variable holds the points. {self._contents()} "
                f"Choose one with read.variable={found[0] if found else 'NAME'}."
            )
        return found[0]

    def _as_rows(
        self, name: str, X: Any, y: np.ndarray | None, request: Request
    ) -> tuple[Any, tuple[int, int] | None, list[str]]:
        """Make each sample a row, and each image upright."""
        notes = [f"Points: variable {self._describe(name)}."] if len(self.names) > 1 else []
        shape = request.image_shape or parse_image_shape(self._stated_image_shape())
        if X.ndim == 1:
            X = X[:, None]
        last = request.options.transpose
        if last is None:
            last = self._samples_come_last(X.shape, y, shape)
        if X.ndim > 2:
            has_channels = X.ndim == 4
            X, found = flatten_stack(np.moveaxis(X, -1, 0) if last else X)
            is_series = shape is None and not has_channels and not looks_like_image(found)
            if shape not in (None, found):
                raise InputError(
                    f"its images are {found[0]}×{found[1]}. Drop image_shape=, or set "
                    f"read.transpose={str(not last).lower()} if the wrong axis counts them."
                )
            axis, other = ("last", "false") if last else ("first", "true")
            notes.append(f"The {axis} axis counts the samples (if not: read.transpose={other}).")
            if is_series:
                notes.append(
                    f"Each sample's {found[0]}×{found[1]} values are flattened "
                    f"(if they are an image: image_shape=[{found[0]},{found[1]}])."
                )
            if y is None and not has_channels:
                notes.append("If it is one scene, with the bands last, add read.cube=true.")
            return X, None if is_series else found, notes
        if last:
            X = X.T
            notes.append("Samples are columns (if not: read.transpose=false).")
        elif y is None and request.options.transpose is None and X.shape[0] < X.shape[1]:
            notes.append("Samples are rows (if they are columns: read.transpose=true).")
        if self.column_major and shape and math.prod(shape) == X.shape[1]:
            X = to_row_major(X, shape)
        return X, shape, notes

    def _samples_come_last(
        self, shape: tuple[int, ...], y: np.ndarray | None, image_shape: tuple[int, int] | None
    ) -> bool:
        first, last = shape[0], shape[-1]
        if y is not None and (first == len(y)) != (last == len(y)):
            return last == len(y)
        if len(shape) == 2:
            return image_shape is not None and first == math.prod(image_shape) != last
        if image_shape and (shape[:2] == image_shape) != (shape[1:3] == image_shape):
            return shape[:2] == image_shape
        if len(shape) == 4:
            return shape[2] in (1, 3) and last not in (1, 3, 4)
        if last <= _MAX_CHANNELS < first:  # too few to be the samples
            return False
        if (first == shape[1]) != (last == shape[1]):  # The two equal sides are the image's.
            return first == shape[1]
        return self.column_major

    def _stated_image_shape(self) -> list[int] | None:
        stated = self.arrays.get("image_shape")
        return None if stated is None else stated.ravel().astype(int).tolist()

    def _is_column(self, labels: object) -> bool:
        return re.fullmatch(r"-?\d+", str(labels)) is not None and labels not in self.names

    def _as_table(self, name: str, request: Request) -> Dataset:
        from kronfw._data.table import Table

        X = self.arrays[name]
        if not isinstance(X, np.ndarray):
            raise InputError("labels=NUMBER and read.ignore= do not apply to sparse data or Zarr.")
        X = X.T if request.options.transpose else X
        table = Table.from_array(X, self._left_out(name), request)
        found = table.dataset(replace(request, options=replace(request.options, transpose=None)))
        return replace(found, rows=None)

    def _get(self, name: str, key: str) -> Any:
        if name not in self.arrays:
            raise InputError(f"{key}={name} is no readable variable or file. {self._contents()}")
        return self.arrays[name]

    def _vector(self, name: str, key: str) -> np.ndarray:
        array = self._get(name, key)
        if not _is_vector(array):
            raise InputError(f"{key}={name} must be a vector, but is {self._describe(name)}.")
        vector = array.ravel()
        if vector.dtype.kind == "f" and np.isfinite(vector).all() and roles.is_whole(vector):
            return vector.astype(np.int64)
        return np.char.decode(vector, errors="replace") if vector.dtype.kind == "S" else vector

    def _describe(self, name: str) -> str:
        detail = self.skipped.get(name) or "×".join(map(str, self.arrays[name].shape or (1,)))
        return f"{name} ({detail})"

    def _left_out(self, *used: str | None) -> list[str]:
        unused = [self._describe(name) for name in self.names if name not in used]
        return [f"Left out: {roles.listing(unused)}."] if unused else []

    def _contents(self) -> str:
        return f"It holds {roles.listing(map(self._describe, self.names), 20) or 'nothing'}."


def _last_part(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _is_vector(array: Any) -> bool:
    return not sparse.issparse(array) and array.ndim > 0 and array.size == max(array.shape)


def _find_labels(vectors: dict[str, np.ndarray], points: str) -> str | None:
    """Prefer the name that pairs with the points' (``y_test``), then a known name, then values."""
    paired = re.sub(r"(?<![a-z])x(?![a-z])", "y", roles.plain(points))
    tests = (
        lambda key: roles.plain(key) == paired,
        lambda key: roles.is_label_name(_last_part(key)) or _last_part(key) in ("y", "s"),
        lambda key: (
            not re.search(r"train|test|split|fold|mask|idx|shape", key, re.IGNORECASE)
            and not roles.is_id_name(key)
            and roles.looks_like_classes(vectors[key])
        ),
    )
    for test in tests:
        if found := [key for key in vectors if test(key)]:
            return found[0]
    return None


def _suspect_labels(X: np.ndarray) -> list[str]:
    """Point out an end column of classes beside measurements."""
    if X.shape[1] < 3 or roles.is_whole(X[:, X.shape[1] // 2]):
        return []
    ends = [j for j in (1, X.shape[1]) if roles.looks_like_classes(X[:, j - 1])]
    return [f"If column {j} holds true labels, add labels={j}." for j in ends]


def check_points(name: str, X: Any, allow_missing: bool) -> None:
    if X.dtype.kind not in "biuf" or not 1 <= X.ndim <= 4:
        raise InputError(
            f"{name} must be a matrix or an image stack of real numbers, "
            f"but has type {X.dtype} and shape {X.shape}."
            + f" {COMPLEX_REMEDY}"
            * (X.dtype.kind == "c")
        )
    if sparse.issparse(X):
        check_sides(name, X.shape)
        if hasattr(X, "check_format"):  # SciPy's kernels trust the indices.
            X.check_format(full_check=True)
    if not is_chunked(X):  # the workers check those, as they read them
        _check_finite(name, X, allow_missing)


def _check_finite(name: str, X: Any, allow_missing: bool) -> None:
    values = X.data if sparse.issparse(X) else X
    # A NaN spreads to both extremes, so this needs no temporary.
    if X.dtype.kind != "f" or not values.size or np.isfinite([values.min(), values.max()]).all():
        return
    if allow_missing and not np.isinf(values).any():
        return
    is_bad = np.isinf if allow_missing else lambda values: ~np.isfinite(values)
    place: tuple[Any, ...]
    if sparse.issparse(X):
        entries = X.tocoo()
        first = np.argmax(is_bad(entries.data))
        value, place = entries.data[first], (entries.row[first], entries.col[first])
    else:
        place = np.unravel_index(np.argmax(is_bad(X)), X.shape)
        value = X[place]
    axes = ("row", "column", "page", "volume")
    where = ", ".join(f"{axis} {index + 1}" for axis, index in zip(axes, place, strict=False))
    raise InputError(
        f"{name} has {'NaN' if np.isnan(value) else 'an infinity'} at {where} (counting from 1). "
        "Fill it in, or remove that sample."
    )
