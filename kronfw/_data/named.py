"""The sets that ``data=`` names. Their keyword options are the ``data.*`` keys."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from http.client import HTTPException
from pathlib import Path

import numpy as np

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import InputError
from kronfw._base.rows import take_rows
from kronfw._data.dataset import Dataset
from kronfw._data.options import is_count, require
from kronfw._data.reading import read_file
from kronfw._data.synthetic import synthetic


def digits(seed: int = 0) -> Dataset:
    """scikit-learn's 1,797 handwritten digits, of 8×8 pixels."""
    from sklearn.datasets import load_digits

    X, y = load_digits(return_X_y=True)
    return _sample(Dataset("digits", X.astype(np.uint8), y, image_shape=(8, 8)), seed)


def mnist(seed: int = 0, *, path: str | None = None, n_samples: int | None = None) -> Dataset:
    """MNIST from a file or from OpenML: all of it, or a class-balanced sample."""
    whole = _download_mnist() if path is None else _read_square_images("mnist", path)
    return _sample(whole, seed, n_samples=n_samples)


def pie(seed: int = 0, *, path: str | None = None, n_classes: int | None = None) -> Dataset:
    """CMU PIE faces from a file or folder: everyone, or some random people."""
    return _sample(_read_square_images("pie", path), seed, n_classes=n_classes)


def file(
    seed: int = 0,
    *,
    path: str | None = None,
    n_samples: int | None = None,
    n_classes: int | None = None,
    labels: str | int | None = None,
    image_shape: Sequence[int] | None = None,
) -> Dataset:
    """Any labelled file or folder: all of it, some random classes, or a class-balanced sample."""
    whole = read_file(_required("file", path), labels=labels, image_shape=image_shape)
    return _sample(whole, seed, n_samples=n_samples, n_classes=n_classes)


NAMED_SETS: dict[str, Callable[..., Dataset]] = {
    "synthetic": synthetic,
    "digits": digits,
    "mnist": mnist,
    "pie": pie,
    "file": file,
}


def _sample(
    whole: Dataset, seed: int, *, n_samples: int | None = None, n_classes: int | None = None
) -> Dataset:
    """Take rows in random order. Their ids, or else their indices, lead back to the source."""
    if is_chunked(whole.X):
        raise InputError(f"data.path: {whole.name} is chunked data. Use input= instead.")
    if whole.y is None:
        raise InputError(f"data.path: found no true labels for {whole.name}. Use input= instead.")
    rng = np.random.default_rng(seed)
    classes, y = np.unique(whole.y, return_inverse=True)
    notes = list(whole.notes)
    rows = rng.permutation(len(y))
    if whole.scored is not None:
        rows = rows[whole.scored[rows]]
    if n_classes is not None:
        valid = is_count(n_classes) and n_classes <= len(classes)
        require(valid, "data.n_classes", n_classes, f"a whole number from 1 to {len(classes):,}")
        chosen = rng.choice(len(classes), n_classes, replace=False)
        rows = rows[np.isin(y[rows], chosen)]
    if n_samples is not None:
        require(is_count(n_samples), "data.n_samples", n_samples, "a whole number, 1 or more")
        if n_samples > len(rows):
            notes.append(f"data.n_samples={n_samples} is more than there are, so all are used.")
        rows = _balanced(rows, y, n_samples, rng)
    return replace(
        whole,
        X=take_rows(whole.X, rows),
        scored=None,
        map_shape=None,
        rows=None,
        y=whole.y[rows],
        ids=rows.astype(str) if whole.ids is None else whole.ids[rows],
        id_name="index" if whole.ids is None else whole.id_name,
        notes=(*notes, f"Took {len(rows):,} of {len(y):,} samples, in random order."),
    )


def _balanced(rows: np.ndarray, y: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """The classes take turns, so their sizes differ by at most one until a class runs out."""
    grouped = rows[np.argsort(y[rows], kind="stable")]
    turn = np.arange(len(rows)) - np.searchsorted(y[grouped], y[grouped])
    order = np.lexsort((rng.random(len(rows)), turn))
    return rng.permutation(grouped[order[:size]])


def _required(name: str, path: str | None) -> str:
    if not isinstance(path, str | Path):
        raise InputError(f"data={name} needs data.path=FILE, the place of your copy.")
    return path


def _read_square_images(name: str, path: str | None) -> Dataset:
    path = _required(name, path)
    dataset = read_file(path)
    side = math.isqrt(dataset.X.shape[1])
    if dataset.image_shape is None and side**2 == dataset.X.shape[1]:
        dataset = read_file(path, image_shape=(side, side))
    return replace(dataset, name=name)


def _download_mnist() -> Dataset:
    from sklearn.datasets import fetch_openml

    try:
        X, y = fetch_openml("mnist_784", version=1, return_X_y=True, as_frame=False, n_retries=1)
    except (OSError, ValueError, HTTPException) as error:
        raise InputError(
            f"Could not download MNIST from OpenML ({error}). Give a copy with data.path=FILE."
        ) from error
    return Dataset("mnist", X.astype(np.uint8), y.astype(int), image_shape=(28, 28))
