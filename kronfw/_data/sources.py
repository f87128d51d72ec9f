"""Chooses a file's reader, and wraps whatever that returns in one interface.

Points, labels and ids are then told apart in the same way in every format.
"""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import InputError
from kronfw._base.frames import as_pandas, is_frame
from kronfw._base.roles import find_column, is_id_name, is_label_name, listing, role_of
from kronfw._data.contents import Arrays, Cells, Points
from kronfw._data.dataset import Dataset
from kronfw._data.options import ReadOptions, Request
from kronfw._data.variables import Variables, check_points
from kronfw._framework.registry import Entry, registry

_ANY_FILE, _ANY_FOLDER = ".csv", "/"
_TOLD_TO_READERS = "labels", "image_shape", "chunked", "takes", "verbatim"


class Source(Protocol):
    """An opened file."""

    @property
    def names(self) -> Collection[str]:
        """Its columns or variables."""

    def dataset(self, request: Request) -> Dataset:
        """Read it as the data to cluster."""

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        """Read it as the true labels for another file. ``key`` names them in it."""


def reader_of(path: Path) -> Entry:
    """Choose by the content, or by the suffix for a reader that has no ``recognises``."""
    if not path.is_file() and not path.is_dir():
        raise InputError("it is a pipe or a device. Save the data to a file first.")
    readers = registry().entries["reader"]
    by_content = [entry for entry in readers.values() if hasattr(entry.value, "recognises")]
    for ending in sorted(readers, key=len, reverse=True):
        by_name = readers[ending] not in by_content and ending != _ANY_FILE
        if by_name and path.name.lower().endswith(ending):
            return readers[ending]
    last_resort = readers[_ANY_FOLDER if path.is_dir() else _ANY_FILE]
    return next((entry for entry in by_content if _recognises(entry, path)), last_resort)


def open_source(reader: Any, path: Path, request: Request) -> Source:
    return _as_source(_called(reader, path, request), request)


def cells_in(path: Path, options: ReadOptions, takes: str = "numbers") -> Cells:
    """Read a table again, with each cell as it stands in the file."""
    request = Request(None, None, options, takes=takes, verbatim=True)
    found = _called(reader_of(path).value, path, request)
    if not isinstance(found, Cells) and not is_frame(found):
        raise InputError(f"{path} is not one table.")
    return found if isinstance(found, Cells) else _cells_of(found)


def _called(reader: Any, path: Path, request: Request) -> Any:
    if request.chunked and not getattr(reader, "makes_chunks", False):
        raise InputError("the workers of scheduler= read only Zarr and Parquet.")
    options = vars(request.options) | {key: getattr(request, key) for key in _TOLD_TO_READERS}
    options["as_written"] = request.as_written or None
    _, *parameters = inspect.signature(reader).parameters.values()
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        options = {p.name: options[p.name] for p in parameters if p.name in options}
    # An option that the user did not set keeps the reader's own default.
    given = {key: value for key, value in options.items() if value is not None}
    return as_pandas(reader(path, **given))


def _recognises(entry: Entry, path: Path) -> bool:
    try:
        return bool(entry.value.recognises(path))
    except Exception:  # one broken plugin must not block the other readers
        return False


def _as_source(found: Any, request: Request) -> Source:
    if isinstance(found, Points):
        return _StatedPoints(found)
    if isinstance(found, Arrays):
        return Variables(**vars(found))
    if _is_array(found):
        return Variables({"X": found})
    if isinstance(found, Mapping):
        return _from_dict(found, request)
    if is_frame(found):
        found = _cells_of(found)
    if not isinstance(found, Cells):
        raise InputError(
            f"its reader returned a {type(found).__name__}, and not an array, a sparse array, a "
            "DataFrame or a dict of them."
        )
    from kronfw._data.table import Table

    table = Table(found, request)
    if not found.parts:
        return table
    from kronfw._data.chunked_table import ChunkedTable

    return ChunkedTable(table, found)


def _from_dict(found: Mapping[Any, Any], request: Request) -> Source:
    """A DataFrame that holds the points is read as a table, with the vectors as more columns."""
    found = {name: as_pandas(value) for name, value in found.items()}
    arrays = {str(name): v if _is_array(v) else np.asarray(v) for name, v in found.items()}
    frames = [str(name) for name, value in found.items() if is_frame(value)]
    matrices = [name for name, array in arrays.items() if array.ndim > 1]
    name = request.options.variable or (matrices[0] if len(matrices) == 1 else None)
    if name not in frames:
        return Variables(arrays)
    frame = next(value for key, value in found.items() if str(key) == name)
    beside = {
        key: vector
        for key, vector in arrays.items()
        if vector.shape == (len(frame),) and (role_of(key) or key in ("y", *request.as_written))
    }
    return _as_source(
        frame.assign(**{("label" if k == "y" else k): v for k, v in beside.items()}), request
    )


def _cells_of(frame: Any) -> Cells:
    named = not all(isinstance(name, int) for name in frame.columns)
    index = []
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        unnamed = "id" if frame.index.nlevels == 1 else "level_{}"
        index = [str(name or unnamed.format(j)) for j, name in enumerate(frame.index.names)]
        frame, named = frame.rename_axis(index).reset_index(allow_duplicates=True), True
    rows = frame.set_axis(range(1, len(frame) + 1))
    return Cells(rows, [str(name) for name in frame.columns] if named else None, id=index)


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) or sparse.issparse(value) or is_chunked(value)


@dataclass(frozen=True)
class _StatedPoints:
    points: Points

    @property
    def names(self) -> Collection[str]:
        return self.points.annotations.keys()

    def dataset(self, request: Request) -> Dataset:
        found, key, notes = self.points, request.labels, list(self.points.notes)
        others = f"one of {listing(self.names, 20)}" if self.names else "a column: it has none"
        for option, name in (("labels", key), ("known", request.known)):
            if name not in (None, "none", *self.names):
                raise InputError(f"{option}={name} is not a file, nor {others}.")
        free = [name for name in self.names if name != request.known]
        key = key or next(filter(is_label_name, free), None)
        y = None if key == "none" else found.annotations.get(str(key), found.labels)
        if key in self.names:
            notes.append(f"True labels: {key} (if not: labels=none).")
        elif self.names:
            notes.append(f"For true labels, labels= may name one of {listing(self.names)}.")
        ids, id_name = self._ids(request.options.id)
        if any(values is not None and len(values) != found.X.shape[0] for values in (y, ids)):
            raise InputError("its reader gave labels or ids that do not match the points.")
        if found.X.ndim > 1:
            check_points("X", found.X, request.missing == "auto")
        found = _without_ignored(found, request.options.ignore or ())
        dataset = Dataset("", found.X, y, ids, id_name, found.image_shape, tuple(notes))
        known = None if request.known is None else found.annotations[str(request.known)]
        return replace(dataset, columns=found.columns, known=known)

    def _ids(self, key: str | int | None) -> tuple[Any, str]:
        found = self.points
        if key is None and found.ids is None:
            key = next(filter(is_id_name, self.names), None)
        if key in self.names:
            values = found.annotations[str(key)]
            return np.array(["" if v is None else str(v) for v in values], object), str(key)
        return None if key == "none" else found.ids, found.id_name

    def labels(self, points: Dataset, key: str | int | None) -> np.ndarray:
        raise InputError("labels= takes a file of labels, and this holds points.")


def _without_ignored(found: Points, keys: Sequence[str | int]) -> Points:
    names = list(found.columns or ())
    ignored = {find_column(key, names) for key in keys} - {None}
    if not ignored:
        return found
    kept = [j for j in range(len(names)) if j not in ignored]
    X = sparse.csr_array(found.X) if sparse.issparse(found.X) else found.X
    return replace(found, X=X[:, kept], columns=[names[j] for j in kept])
