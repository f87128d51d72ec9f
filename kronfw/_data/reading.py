"""From a path to a checked dataset, whatever the format."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.chunked import is_chunked, require_dask
from kronfw._base.errors import InputError
from kronfw._base.files import check_local
from kronfw._base.frames import is_frame
from kronfw._data.dataset import Dataset
from kronfw._data.options import ReadOptions, Request, is_key, parse_image_shape, require
from kronfw._data.sources import Source, open_source, reader_of
from kronfw._data.truth import UnmatchedLabels, with_tidy_truth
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
    request = Request(
        labels=key,
        image_shape=parse_image_shape(image_shape),
        options=options,
        chunked=chunked,
        takes=takes,
        missing=missing,
        known=known,
        fitted=fitted,
    )
    with errors_naming(path) as file:
        reader = reader_of(file)
        source = _opened(reader, file, request)
        if isinstance(key, str) and key != "none" and key not in source.names and _is_path(key):
            dataset = _with_labels_file(source, request, key)
        elif options.labels is not None:
            raise InputError("read.labels= names a column of the file that labels= gives.")
        else:
            dataset = source.dataset(request)
        dataset = _finished(with_tidy_truth(dataset), request)
        name = file.resolve().name if file.is_dir() else file.stem
        return replace(dataset, name=name, reader=reader.origin)


def is_read_in_chunks(path: str, on_cluster: bool) -> bool:
    with errors_naming(path) as file:
        makes_chunks = getattr(reader_of(file).value, "makes_chunks", False)
        return makes_chunks and (on_cluster or file.is_dir()) and find_spec("dask") is not None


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
    """Attach the labels. If they do not fit, try the data transposed, and then as a cube."""
    request = replace(request, labels="none")
    given = request.options
    dataset = source.dataset(request)
    with errors_naming(path) as file:
        options = ReadOptions(encoding=given.encoding)
        truth = _opened(reader_of(file), file, Request(None, None, options, takes="labels"))

    def labelled(points: Dataset) -> Dataset:
        with errors_naming(path):
            y = truth.labels(points, given.labels)
        n_samples = points.X.shape[0]
        if len(y) != n_samples:
            raise UnmatchedLabels(f"labels={path} has {len(y):,} labels for {n_samples:,} samples.")
        return replace(points, y=y, notes=(*points.notes, f"True labels: the file {path}."))

    try:
        return labelled(dataset)
    except InputError as error:
        if isinstance(error.__cause__ or error, UnmatchedLabels):
            for options in _other_orientations(given):
                with suppress(InputError):
                    return labelled(source.dataset(replace(request, options=options)))
        raise


def _other_orientations(given: ReadOptions) -> Iterator[ReadOptions]:
    if given.transpose is None:
        yield replace(given, transpose=True)
    if given.cube is None:
        yield replace(given, cube=True)


def _finished(dataset: Dataset, request: Request) -> Dataset:
    """Give every format's result the same form, and say what was read."""
    X = dataset.X
    if 0 in X.shape:
        raise InputError(f"there are no points in it ({' × '.join(map(str, X.shape))} values).")
    if X.ndim == 1:
        samples = "pictures" if request.takes == "pictures" else "texts"
    elif is_frame(X):
        samples = f"samples of {X.shape[1]:,} features"
    else:
        dataset = replace(dataset, X=_as_matrix(X))
        dataset = _with_image_shape(dataset, request.image_shape or dataset.image_shape)
        samples = _describe_rows(dataset)
    truth = "no true labels" if dataset.y is None else f"{dataset.n_classes:,} true classes"
    summary = f"Read {X.shape[0]:,} {samples}, with {truth}."
    return replace(dataset, notes=(summary, *dataset.notes))


def _as_matrix(X: Any) -> Any:
    """Return a CSR array, a Dask array or an array in C order, of a type that the kernels take."""
    if X.dtype.kind == "b":
        dtype = "uint8"
    elif X.dtype.kind == "f":
        dtype = "float32" if X.dtype.itemsize <= 4 else "float64"
    else:
        dtype = X.dtype.newbyteorder("=")
    if sparse.issparse(X):
        return sparse.csr_array(X, dtype=dtype)
    return X.astype(dtype) if is_chunked(X) else np.ascontiguousarray(X, dtype)


def _with_image_shape(dataset: Dataset, shape: tuple[int, int] | None) -> Dataset:
    """Check the shape against the rows. With none, suggest one if the rows could be squares."""
    n_samples, n_features = dataset.X.shape
    if shape and math.prod(shape) != n_features:
        raise InputError(
            f"image_shape=[{shape[0]},{shape[1]}] has {math.prod(shape):,} pixels, "
            f"but its {n_samples:,} samples have {n_features:,} features. "
            "If samples are columns, add read.transpose=true."
        )
    side = math.isqrt(n_features)
    if not shape and side >= 8 and side**2 == n_features and not sparse.issparse(dataset.X):
        hint = f"If these are images, image_shape=[{side},{side}] uses image features."
        return replace(dataset, notes=(*dataset.notes, hint))
    return replace(dataset, image_shape=shape)


def _describe_rows(dataset: Dataset) -> str:
    shape = dataset.image_shape
    size = f"{shape[0]}×{shape[1]} pixels" if shape else f"{dataset.X.shape[1]:,} features"
    storage = ", sparse" if sparse.issparse(dataset.X) else ""
    return f"samples of {size}{storage}"
