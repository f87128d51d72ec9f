"""From a path to a checked dataset, whatever the format."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.chunked import is_chunked, require_dask
from kronfw._base.errors import InputError
from kronfw._data.dataset import Dataset
from kronfw._data.options import ReadOptions, Request, is_key, parse_image_shape, require
from kronfw._data.sources import Source, open_source, reader_of
from kronfw._framework.registry import Entry


def read_file(
    path: str | Path,
    *,
    labels: str | int | Path | None = None,
    image_shape: Any = None,
    options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
    chunked: bool = False,
) -> Dataset:
    """Read a file of points or a folder of images, in its own row order.

    Parameters
    ----------
    path : str or Path
    labels : str, int or Path, optional
        The column (a name, or a number from 1), variable or file of true labels.
        "none" says that there are none. By default they are looked for.
    image_shape : (height, width), optional
        Says that rows are images. The images of a folder are resized to it.
    options : ReadOptions
        Settles what the file leaves open.
    chunked : bool
        Leave the points to be read by Dask's workers, as Zarr and a folder of Parquet always are.

    Raises
    ------
    InputError
        If the file is missing, damaged, ambiguous or too large, or a value is not finite.
    """
    key = str(labels) if isinstance(labels, Path) else labels
    require(key is None or is_key(key), "labels", labels, "a column, a variable, a file or none")
    request = Request(key, parse_image_shape(image_shape), options, chunked)
    with _reading(path) as file:
        reader = reader_of(file)
        source = _opened(reader, file, request)
        if isinstance(key, str) and key != "none" and key not in source.names and _is_path(key):
            dataset = _with_labels_file(source, request, key)
        else:
            dataset = source.dataset(request)
        return _finish(replace(dataset, reader=reader.origin), file, request)


@contextmanager
def _reading(path: str | Path) -> Iterator[Path]:
    """Name the file in every error. Parsers raise all kinds of them on a damaged file."""
    try:
        file = Path(path).expanduser()
        if not file.exists():
            raise InputError("there is no such file or folder.")
        yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except ImportError as error:
        if error.name in ("dask", "distributed", "zarr"):
            require_dask()
        raise InputError(f"{path}: its reader lacks a package ({error}).") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    except Exception as error:
        raise InputError(f"{path}: cannot be read, and may be damaged ({error!r:.200}).") from error


def _opened(reader: Entry, file: Path, request: Request) -> Source:
    try:
        return open_source(reader.value, file, request)
    except Exception as error:
        if reader.package == "kronfw":
            raise
        cause = error if isinstance(error, InputError) else f"{error!r:.200}"
        raise InputError(f"the {reader.name} reader, from {reader.package}: {cause}") from error


def _is_path(labels: str) -> bool:
    path = Path(labels).expanduser()
    return path.is_file() or len(path.parts) > 1


def _with_labels_file(source: Source, request: Request, path: str) -> Dataset:
    request = replace(request, labels="none")
    dataset = source.dataset(request)
    with _reading(path) as file:
        options = ReadOptions(encoding=request.options.encoding)
        y = _opened(reader_of(file), file, Request(None, None, options)).labels(dataset)
    n_samples, n_features = dataset.X.shape
    if len(y) != n_samples and len(y) == n_features and request.options.transpose is None:
        dataset = source.dataset(replace(request, options=replace(request.options, transpose=True)))
    if len(y) != dataset.X.shape[0]:
        raise InputError(f"labels={path} has {len(y):,} labels for {n_samples:,} samples.")
    return replace(dataset, y=y, notes=(*dataset.notes, f"True labels: the file {path}."))


def _finish(dataset: Dataset, path: Path, request: Request) -> Dataset:
    """Give every format's result the same layout, and say what was read."""
    X, notes = dataset.X, list(dataset.notes)
    n_samples, n_features = X.shape
    if not n_samples or not n_features:
        raise InputError(f"there are no points in it ({n_samples} × {n_features} values).")
    dtype = {"b": np.uint8, "f": np.float32 if X.dtype.itemsize <= 4 else np.float64}.get(
        X.dtype.kind, X.dtype.newbyteorder("=")
    )
    if sparse.issparse(X):
        X = sparse.csr_array(X, dtype=dtype)
    else:
        X = X.astype(dtype) if is_chunked(X) else np.ascontiguousarray(X, dtype)

    shape = request.image_shape or dataset.image_shape
    if shape and math.prod(shape) != n_features:
        raise InputError(
            f"image_shape=[{shape[0]},{shape[1]}] has {math.prod(shape):,} pixels, "
            f"but its {n_samples:,} samples have {n_features:,} features. "
            "If samples are columns, add read.transpose=true."
        )
    side = math.isqrt(n_features)
    if not shape and side >= 8 and side**2 == n_features and not sparse.issparse(X):
        notes.append(f"If these are images, image_shape=[{side},{side}] uses image features.")

    size = f"{shape[0]}×{shape[1]} pixels" if shape else f"{n_features:,} features"
    storage = ", sparse" if sparse.issparse(X) else ""
    truth = "no true labels" if dataset.y is None else f"{len(np.unique(dataset.y)):,} true classes"
    summary = f"Read {n_samples:,} samples of {size}{storage}, with {truth}."
    name = path.resolve().name if path.is_dir() else path.stem
    return replace(dataset, name=name, X=X, image_shape=shape, notes=(summary, *notes))
