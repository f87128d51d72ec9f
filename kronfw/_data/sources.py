"""Chooses a file's reader, and wraps whatever that returns in one interface.

Points, labels and ids are then told apart in the same way in every format.
"""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import InputError
from kronfw._base.frames import as_pandas, is_frame
from kronfw._base.roles import role_of
from kronfw._data.arrays.variables import Variables
from kronfw._data.contents import Arrays, Cells, Points
from kronfw._data.dataset import Dataset
from kronfw._data.options import ReadOptions, Request
from kronfw._data.stated_points import StatedPoints
from kronfw._framework.registry import Entry, registry

_ANY_FILE = ".csv"  # the reader of a file that no other claims
_ANY_FOLDER = "/"  # and that of such a folder
_TOLD_TO_READERS = ("labels", "image_shape", "chunked", "takes", "verbatim")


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
    if is_frame(found):
        return _cells_of(found)
    if not isinstance(found, Cells):
        raise InputError(f"{path} is not one table.")
    return found


def _called(reader: Any, path: Path, request: Request) -> Any:
    """Call a reader with the options that it has parameters for."""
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
        return StatedPoints(found)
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
    # These import Dask and pandas, which are slow to load.
    if found.parts:
        from kronfw._data.tables.chunked import ChunkedTable

        return ChunkedTable(found, request)
    from kronfw._data.tables.table import Table

    return Table(found, request)


def _from_dict(found: Mapping[Any, Any], request: Request) -> Source:
    """A DataFrame that holds the points is read as a table, with the vectors as more columns."""
    values = {str(name): as_pandas(value) for name, value in found.items()}
    arrays = {name: v if _is_array(v) else np.asarray(v) for name, v in values.items()}
    matrices = [name for name, array in arrays.items() if array.ndim > 1]
    points = request.options.variable
    if not points and len(matrices) == 1:
        points = matrices[0]
    if points is None or not is_frame(values.get(points)):
        return Variables(arrays)
    frame = values[points]
    columns = {}
    for name, vector in arrays.items():
        has_role = role_of(name) or name in ("y", *request.as_written)
        if has_role and vector.shape == (len(frame),):
            columns["label" if name == "y" else name] = vector
    return _as_source(frame.assign(**columns), request)


def _cells_of(frame: Any) -> Cells:
    """An index becomes the ids, unless it only numbers the rows."""
    index = []
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        unnamed = "id" if frame.index.nlevels == 1 else "level_{}"
        index = [str(name or unnamed.format(j)) for j, name in enumerate(frame.index.names)]
        frame = frame.rename_axis(index).reset_index(allow_duplicates=True)
    has_names = not all(isinstance(name, int) for name in frame.columns)
    header = [str(name) for name in frame.columns] if has_names else None
    return Cells(frame.set_axis(range(1, len(frame) + 1)), header, id=index)


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) or sparse.issparse(value) or is_chunked(value)
