"""From a path to a checked dataset, whatever the format."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.chunked import is_chunked, require_dask
from kronfw._base.errors import InputError
from kronfw._base.files import check_local
from kronfw._data.dataset import Dataset
from kronfw._data.options import ReadOptions, Request, is_key, parse_image_shape, require
from kronfw._data.sources import Source, open_source, reader_of
from kronfw._data.truth import Unmatched, with_tidy_truth
from kronfw._framework.registry import Entry


def read_file(
    path: str | Path,
    *,
    labels: str | int | Path | None = None,
    image_shape: Any = None,
    options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
    chunked: bool = False,
    takes: str = "numbers",
    missing: str = "auto",
    known: str | int | None = None,
    fitted: Mapping[str, str | None] | None = None,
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
        Overrides what is detected.
    chunked : bool
        Leave the points to be read by Dask's workers, as Zarr and a folder of Parquet always are.
    takes : str
        What the features take. With "pictures", a folder's images are listed and not decoded.
    missing : str
        With "error", a missing value is refused here, where its place in the file is known.
    known : str or int, optional
        The column or variable of known classes. It is then no feature, nor guessed to be the truth.
    fitted : dict, optional
        A saved model's columns and their kinds. A table that has them all is read by these.

    Raises
    ------
    InputError
        If the file is missing, damaged, ambiguous or too large, or a value is infinite.
    """
    key = str(labels) if isinstance(labels, Path) else labels
    require(key is None or is_key(key), "labels", labels, "a column, a variable, a file or none")
    shape = parse_image_shape(image_shape)
    request = Request(key, shape, options, chunked, takes, False, missing, known, fitted)
    with errors_naming(path) as file:
        reader = reader_of(file)
        source = _opened(reader, file, request)
        if isinstance(key, str) and key != "none" and key not in source.names and _is_path(key):
            dataset = _with_labels_file(source, request, key)
        elif options.labels is not None:
            raise InputError("read.labels= names a column of the file that labels= gives.")
        else:
            dataset = source.dataset(request)
        return _finish(with_tidy_truth(replace(dataset, reader=reader.origin)), file, request)


def is_read_in_chunks(path: str, on_cluster: bool) -> bool:
    with errors_naming(path) as file:
        can = getattr(reader_of(file).value, "makes_chunks", False)
        return can and (on_cluster or file.is_dir()) and find_spec("dask") is not None


@contextmanager
def errors_naming(path: str | Path) -> Iterator[Path]:
    """Name the file in every error. Parsers raise all kinds of them on a damaged file."""
    check_local(path)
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
    except MemoryError as error:
        raise InputError(f"{path}: it is too large for the memory that is free.") from error
    except EOFError as error:
        raise InputError(f"{path}: it is cut short.") from error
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
    """Attach the labels, transposing the data if only then their number fits."""
    request, given = replace(request, labels="none"), request.options
    dataset = source.dataset(request)
    with errors_naming(path) as file:
        options = ReadOptions(encoding=given.encoding)
        truth = _opened(reader_of(file), file, Request(None, None, options, takes="labels"))
    faults = []
    for other in (None, "transpose", "cube"):
        try:
            if other and getattr(given, other) is None:
                changed: dict[str, Any] = {other: True}
                options = replace(given, **changed)
                dataset = source.dataset(replace(request, options=options))
            with errors_naming(path):
                y = truth.labels(dataset, given.labels)
            if len(y) == (n := dataset.X.shape[0]):
                return replace(
                    dataset, y=y, notes=(*dataset.notes, f"True labels: the file {path}.")
                )
            raise Unmatched(f"labels={path} has {len(y):,} labels for {n:,} samples.")
        except InputError as error:
            faults.append(error)
            if not isinstance(faults[0].__cause__ or faults[0], Unmatched):
                break
    raise faults[0]


def _finish(dataset: Dataset, path: Path, request: Request) -> Dataset:
    """Give every format's result the same layout, and say what was read."""
    X, notes = dataset.X, list(dataset.notes)
    if 0 in X.shape:
        raise InputError(f"there are no points in it ({' × '.join(map(str, X.shape))} values).")
    if X.ndim == 1:
        size = "pictures" if request.takes == "pictures" else "texts"
    elif hasattr(X, "iloc"):
        size = f"samples of {X.shape[1]:,} features"
    else:
        dataset, size = _as_matrix(dataset, request, notes)
    truth = "no true labels" if dataset.y is None else f"{dataset.n_classes:,} true classes"
    summary = f"Read {X.shape[0]:,} {size}, with {truth}."
    name = path.resolve().name if path.is_dir() else path.stem
    return replace(dataset, name=name, notes=(summary, *notes))


def _as_matrix(dataset: Dataset, request: Request, notes: list[str]) -> tuple[Dataset, str]:
    X, (n_samples, n_features) = dataset.X, dataset.X.shape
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
    return replace(dataset, X=X, image_shape=shape), f"samples of {size}{storage}"
