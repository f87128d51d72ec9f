"""Features for rows of numbers that have no further structure."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_scalar

import kronfw
from kronfw.linalg import MAX_GRAM_SIDE, dense_floats, gram_axes, truncated_axes, unit_rows

_MAX_RAW_WIDTH = 10_000  # the solver decomposes a matrix of this side
_TRACK_SPREAD = 0.4  # usual in coordinates within ±1, for which the field states its λ
_NARROW = 32  # rows this short are not worth reducing
MAX_DIMENSION = 600  # room for 60 faces of 10 directions each
_ABOVE_NOISE = 3  # times the weakest axis found: a flat tail is only noise
_LEAST_AXES = 100  # kept even if they look like noise
_LEAST_ENERGY = 1e-6  # an axis with a smaller share of the energy is dropped


@dataclass
class Raw(kronfw.Features):
    """The values as they are."""

    sample_size = 1
    keeps_flats = True
    summary_ = "the values as they are"

    def fit(self, X: Any, context: kronfw.Context) -> None:
        self.sample_shape_ = context.sample_shape
        if X.shape[1] > _MAX_RAW_WIDTH:
            raise kronfw.InputError(
                f"These features take at most {_MAX_RAW_WIDTH:,} columns, and the data has "
                f"{X.shape[1]:,}. Use features=unit, which reduces them."
            )
        if sparse.issparse(X):
            advice = "Use features=unit, which keeps sparse data sparse until it is reduced."
            context.require_memory(8 * context.n_samples * X.shape[1], "Dense features", advice)

    def transform(self, rows: Any) -> np.ndarray:
        return dense_floats(rows)


@dataclass
class Affine(Raw):
    """The values and a constant, which turns affine subspaces into linear ones."""

    summary_ = "the values and a constant"

    def fit(self, X: Any, context: kronfw.Context) -> None:
        super().fit(X, context)
        self.sample_shape_ = None

    def transform(self, rows: Any) -> np.ndarray:
        return np.pad(dense_floats(rows), ((0, 0), (0, 1)), constant_values=1)


@dataclass
class Tracks(Affine):
    """Standardised columns and a constant, so that a track's units and origin change nothing."""

    sample_size = 10_000
    summary_ = "standardised columns and a constant"

    def fit(self, X: Any, context: kronfw.Context) -> None:
        super().fit(X, context)
        values = dense_floats(X, np.float64)
        self.mean_ = values.mean(axis=0)
        spreads = values.std(axis=0)
        varies = spreads > 1e-9 * abs(self.mean_)
        self.scales_ = np.where(varies, spreads / _TRACK_SPREAD, np.inf)

    def transform(self, rows: Any) -> np.ndarray:
        return super().transform((dense_floats(rows, np.float64) - self.mean_) / self.scales_)


@dataclass
class Normalized(Raw):
    """Rows of length 1, and nothing else."""

    summary_ = "rows of length 1"

    def transform(self, rows: Any) -> np.ndarray:
        return dense_floats(unit_rows(rows.astype(np.float64)))


@dataclass
class Unit(kronfw.Features):
    """Rows of length 1, reduced by uncentred PCA where they are wide.

    Parameters
    ----------
    dimension : int, optional
        The number of axes to keep. By default, those that carry energy, up to 600.
    """

    dimension: int | None = None

    most_axes = MAX_DIMENSION
    sample_size = 6_000  # enough to learn the axes from

    def __post_init__(self) -> None:
        if self.dimension is not None:
            check_scalar(self.dimension, "dimension", Integral, min_val=1)

    def descriptor(self) -> str:
        """Say what `describe` returns."""
        return "rows of length 1"

    def describe(self, rows: Any) -> Any:
        """Return one descriptor of length 1 per row."""
        if rows.dtype.kind != "f":
            return unit_rows(rows.astype(np.float32))
        # In double precision, the squares of very large and very small values stay finite.
        return unit_rows(rows.astype(np.float64)).astype(np.float32)

    def learn_axes(self, descriptors: Any, context: kronfw.Context) -> np.ndarray | None:
        """Return the axes to project onto, as columns, or None to keep the descriptors."""
        width = descriptors.shape[1]
        most = self.dimension or self.most_axes
        if width <= (self.dimension or _NARROW):
            return None
        if width <= MAX_GRAM_SIDE:
            energies, axes = gram_axes(dense_floats(descriptors.T @ descriptors))
        else:
            energies, axes = truncated_axes(descriptors, most, 1, context.seed)
            if context.n_samples > 2 * self.sample_size and not sparse.issparse(descriptors):
                most = max(np.sum(energies > _ABOVE_NOISE * energies[-1]), _LEAST_AXES)
        needed = np.sum(energies >= _LEAST_ENERGY * energies.sum())
        return axes[:, : self.dimension or min(needed, most)]

    def fit(self, X: Any, context: kronfw.Context) -> None:
        self.image_shape_ = context.sample_shape
        self.keeps_flats = not (self.dimension or self.image_shape_)
        parts = context.map_slices(lambda rows: self.describe(X[rows]), X.shape[0], 256)
        stack = sparse.vstack if sparse.issparse(parts[0]) else np.vstack
        axes = self.learn_axes(stack(parts), context)
        self.axes_ = None if axes is None else np.ascontiguousarray(axes)
        self.summary_ = self.descriptor()
        if axes is not None:
            self.summary_ += f", on {axes.shape[1]} uncentred principal axes"

    def transform(self, rows: Any) -> np.ndarray:
        descriptors = self.describe(rows)
        if self.axes_ is None:
            return dense_floats(descriptors)
        return unit_rows(descriptors @ self.axes_)
