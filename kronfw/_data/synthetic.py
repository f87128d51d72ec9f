"""Synthetic flats. The defaults give the paper's set."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from kronfw._base.limits import check_array
from kronfw._base.rows import unit_rows
from kronfw._data.dataset import Dataset
from kronfw._data.options import is_count, require

_CORRUPTION = 5.0  # the largest corrupt entry, in typical entries of a point of length 1
_VALUES_PER_CHUNK = 2**20  # bounds the temporary arrays; the draws depend on it


def synthetic(
    seed: int = 0,
    *,
    n_samples: int = 10_000,
    n_subspaces: int = 5,
    dimension: int | Sequence[int] = 6,
    ambient: int = 9,
    noise: float = 0.0,
    weights: Sequence[float] | None = None,
    offset: float = 0.0,
    angle: float | Sequence[float] | None = None,
    corruption: float = 0.0,
    missing: float = 0.0,
    outliers: float = 0.0,
    shuffle: bool = True,
) -> Dataset:
    """Draw points uniformly from the unit spheres of random subspaces.

    Parameters
    ----------
    dimension : int or list of int
        Of all the subspaces, or of each.
    noise : float
        The standard deviation of Gaussian noise added to each coordinate.
    weights : list of float, optional
        The relative sizes of the classes, which are equal by default.
    offset : float
        The length of each flat's centre. Points about a centre are Gaussian, with a mean square
        length of 1, since on a sphere an affine line would hold only two.
    angle : float or list of float, optional
        In degrees, all the principal angles between any two subspaces, or each of them.
    corruption, missing : float
        The shares of the entries that are replaced: by uniform values within ±5/√ambient, by NaN.
    outliers : float
        The share of the rows that lie on no flat. They are Gaussian, and are not scored.
    shuffle : bool
        With False, the same rows come sorted by class.
    """
    require(isinstance(shuffle, bool), "data.shuffle", shuffle, "true or false")
    counts = {"n_samples": n_samples, "n_subspaces": n_subspaces, "ambient": ambient}
    for key, value in counts.items():
        require(is_count(value), f"data.{key}", value, "a whole number, 1 or more")
    for key, amount in {"noise": noise, "offset": offset}.items():
        require(_is_amount(amount), f"data.{key}", amount, "a number, 0 or more")
    for key, share in {"corruption": corruption, "missing": missing, "outliers": outliers}.items():
        require(_is_amount(share) and share <= 1, f"data.{key}", share, "a share, from 0 to 1")
    check_array("data=synthetic", (n_samples, ambient), 4)
    check_array("data=synthetic", (n_subspaces, ambient), 8)
    dimensions = _dimensions(dimension, n_subspaces, ambient)
    check_array("data=synthetic", (n_subspaces, ambient, int(dimensions.max())), 8)
    n_outliers = round(outliers * n_samples)
    leaves_some = not n_outliers or n_samples - n_outliers >= n_subspaces
    require(leaves_some, "data.outliers", outliers, "a share that leaves a point on every subspace")
    sizes = _class_sizes(n_samples - n_outliers, n_subspaces, weights)

    rng = np.random.default_rng(seed)
    bases = _bases(rng, dimensions, ambient, angle).astype(np.float32)
    y = np.repeat(np.arange(-1, n_subspaces, dtype=np.int32), [n_outliers, *sizes])
    rng.shuffle(y)
    centres = offset * unit_rows(rng.normal(size=(n_subspaces, ambient))) if offset else None
    X = np.empty((n_samples, ambient), np.float32)
    step = max(1, _VALUES_PER_CHUNK // ambient)
    for start in range(0, n_samples, step):
        points = X[start : start + step]
        classes = y[start : start + step]
        _draw(rng, points, classes, bases, dimensions, centres)
        if n_outliers:
            spread = math.sqrt((1 + offset**2) / ambient)
            points[classes < 0] = rng.normal(0, spread, (int(np.sum(classes < 0)), ambient))
        if noise:
            points += noise * rng.standard_normal(points.shape, np.float32)
        _damage(rng, points, corruption, missing)
    if not shuffle:
        by_class = np.argsort(y, kind="stable")
        X = X[by_class]
        y = y[by_class]

    kind = "affine flats" if offset else "subspaces"
    notes = [f"{n_subspaces} {kind} of dimension {dimension} in {ambient}, with noise {noise:g}."]
    if n_outliers:
        notes.append(f"{n_outliers:,} rows lie on none, and are not scored.")
    if not shuffle:
        notes.append("The rows are sorted by class.")
    scored = y >= 0 if n_outliers else None
    return Dataset("synthetic", X, y, notes=tuple(notes), scored=scored)


def _draw(
    rng: np.random.Generator,
    points: np.ndarray,
    classes: np.ndarray,
    bases: np.ndarray,
    dimensions: np.ndarray,
    centres: np.ndarray | None,
) -> None:
    # In single precision, a normal draw is exactly zero too often to divide by.
    draws = rng.standard_normal((len(points), bases.shape[2]))
    for label in np.unique(classes[classes >= 0]):
        members = np.flatnonzero(classes == label)
        d = dimensions[label]
        coordinates = draws[members, :d]
        basis = bases[label, :, :d]
        if centres is None:
            coordinates /= np.linalg.norm(coordinates, axis=1, keepdims=True)
            points[members] = coordinates @ basis.T
        else:
            points[members] = centres[label] + coordinates @ basis.T / math.sqrt(d)


def _damage(
    rng: np.random.Generator, points: np.ndarray, corruption: float, missing: float
) -> None:
    if corruption:
        corrupt = rng.random(points.shape) < corruption
        largest = _CORRUPTION / math.sqrt(points.shape[1])
        points[corrupt] = rng.uniform(-largest, largest, np.count_nonzero(corrupt))
    if missing:
        points[rng.random(points.shape) < missing] = np.nan


def _dimensions(dimension: Any, n_subspaces: int, ambient: int) -> np.ndarray:
    each = _each(dimension, n_subspaces)
    expected = f"a whole number, 1 or more, or one for each of data.n_subspaces={n_subspaces}"
    valid = len(each) == n_subspaces and all(map(is_count, each))
    require(valid, "data.dimension", dimension, expected)
    require(max(each) <= ambient, "data.dimension", dimension, f"at most data.ambient={ambient}")
    return np.array(each)


def _bases(
    rng: np.random.Generator, dimensions: np.ndarray, ambient: int, angle: Any
) -> np.ndarray:
    """Return shape (n_subspaces, ambient, d). A smaller subspace has only the first columns."""
    n = len(dimensions)
    d = int(dimensions.max())
    if angle is None:
        return np.linalg.qr(rng.normal(size=(n, ambient, d))).Q
    angles = _each(angle, d)
    needed = int(dimensions.sum())
    valid = len(angles) == d and all(_is_amount(one) and 0 < one <= 90 for one in angles)
    require(valid, "data.angle", angle, f"degrees above 0 and up to 90, or a list of {d} such")
    expected = f"{needed} or more, the sum of the dimensions, as data.angle is set"
    require(ambient >= needed, "data.ambient", ambient, expected)
    check_array("data=synthetic", (ambient, needed), 8)

    # The ith axes of the subspaces share a space of their own, in which all meet at the ith angle.
    unused = np.linalg.qr(rng.normal(size=(ambient, needed))).Q
    bases = np.zeros((n, ambient, d))
    for axis, cosine in enumerate(np.cos(np.radians(angles))):
        holders = np.flatnonzero(dimensions > axis)
        space, unused = np.split(unused, [len(holders)], axis=1)
        values, vectors = np.linalg.eigh(cosine + (1 - cosine) * np.eye(len(holders)))
        bases[holders, :, axis] = vectors * np.sqrt(values.clip(0)) @ space.T
    return bases


def _each(value: Any, n: int) -> list[Any]:
    is_list = isinstance(value, Sequence | np.ndarray) and not isinstance(value, str)
    return list(value) if is_list else [value] * n


def _class_sizes(n_samples: int, n_subspaces: int, weights: Sequence[float] | None) -> np.ndarray:
    valid = weights is None or (
        isinstance(weights, Sequence | np.ndarray)
        and len(weights) == n_subspaces
        and all(_is_amount(weight) and weight > 0 for weight in weights)
    )
    expected = f"a list of positive numbers, one for each of data.n_subspaces={n_subspaces}"
    require(valid, "data.weights", weights, expected)
    shares = [1.0] * n_subspaces if weights is None else list(weights)
    bounds = np.cumsum(shares, dtype=float)
    ends = np.rint(bounds / bounds[-1] * n_samples).astype(int)
    sizes = np.diff(ends, prepend=0)
    require(bool(sizes.all()), "data.n_samples", n_samples, "enough for a point on every subspace")
    return sizes


def _is_amount(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf
