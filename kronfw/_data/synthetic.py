"""The paper's synthetic set."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from kronfw._base.limits import check_array
from kronfw._data.dataset import Dataset
from kronfw._data.options import is_count, require


def synthetic(
    seed: int = 0,
    *,
    n_samples: int = 10_000,
    n_subspaces: int = 5,
    dimension: int = 6,
    ambient: int = 9,
    noise: float = 0.0,
    weights: Sequence[float] | None = None,
) -> Dataset:
    """Draw points uniformly from the unit spheres of random subspaces, in random order.

    ``noise`` is the standard deviation of Gaussian noise added to each coordinate.
    ``weights`` are the relative sizes of the classes, which are equal by default.
    """
    counts = {
        "n_samples": n_samples,
        "n_subspaces": n_subspaces,
        "dimension": dimension,
        "ambient": ambient,
    }
    for key, value in counts.items():
        require(is_count(value), f"data.{key}", value, "a whole number, 1 or more")
    require(dimension <= ambient, "data.dimension", dimension, f"at most data.ambient={ambient}")
    require(_is_amount(noise), "data.noise", noise, "a number, 0 or more")
    check_array("data=synthetic", (n_samples, ambient), 4)
    check_array("data=synthetic", (n_subspaces, ambient, dimension), 8)
    sizes = _class_sizes(n_samples, n_subspaces, weights)

    rng = np.random.default_rng(seed)
    bases = np.linalg.qr(rng.normal(size=(n_subspaces, ambient, dimension))).Q.astype(np.float32)
    y = np.repeat(np.arange(n_subspaces, dtype=np.int32), sizes)
    rng.shuffle(y)
    X = np.empty((n_samples, ambient), np.float32)
    step = max(1, 2**20 // ambient)
    for start in range(0, n_samples, step):
        points, classes = X[start : start + step], y[start : start + step]
        # In single precision, a normal draw is exactly zero too often to divide by.
        coordinates = rng.standard_normal((len(points), dimension))
        coordinates /= np.linalg.norm(coordinates, axis=1, keepdims=True)
        for label in np.unique(classes):
            members = np.flatnonzero(classes == label)
            points[members] = coordinates[members] @ bases[label].T
        if noise:
            points += noise * rng.standard_normal(points.shape, np.float32)
    note = f"{n_subspaces} subspaces of dimension {dimension} in {ambient}, with noise {noise:g}."
    return Dataset("synthetic", X, y, notes=(note,))


def _class_sizes(n_samples: int, n_subspaces: int, weights: Sequence[float] | None) -> np.ndarray:
    valid = weights is None or (
        isinstance(weights, Sequence | np.ndarray)
        and len(weights) == n_subspaces
        and all(_is_amount(weight) and weight > 0 for weight in weights)
    )
    expected = f"a list of positive numbers, one for each of data.n_subspaces={n_subspaces}"
    require(valid, "data.weights", weights, expected)
    bounds = np.cumsum(np.ones(n_subspaces) if weights is None else list(weights), dtype=float)
    sizes = np.diff(np.rint(bounds / bounds[-1] * n_samples).astype(int), prepend=0)
    require(bool(sizes.all()), "data.n_samples", n_samples, "enough for a point on every subspace")
    return sizes


def _is_amount(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf
