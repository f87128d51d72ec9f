"""Features for plain vectors."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize
from sklearn.utils import check_scalar
from sklearn.utils.extmath import randomized_svd

from kronfw._context import Context
from kronfw._errors import InputError
from kronfw._features.base import Features, dense_float32
from kronfw._rows import principal_axes, sample_rows, unit_rows

_MAX_RAW_WIDTH = 10_000  # the solver decomposes a matrix of this side
_MAX_GRAM_WIDTH = 1_200  # past this, a randomised SVD is faster than the Gram matrix
_SAMPLE_SIZE = 6_000  # the rows that the axes are learned from
_NARROW = 32  # rows this short are not worth reducing
MAX_DIMENSION = 600
_LEAST_ENERGY = 1e-6  # an axis with a smaller share of the energy is dropped


@dataclass
class Raw(Features):
    """The values as they are."""

    def fit(self, X: Any, context: Context) -> None:
        super().fit(X, context)
        self.sample_shape = self.image_shape
        if X.shape[1] > _MAX_RAW_WIDTH:
            raise InputError(
                f"These features take at most {_MAX_RAW_WIDTH:,} columns, and the data has "
                f"{X.shape[1]:,}. Use features=unit, which reduces them."
            )
        if sparse.issparse(X):
            advice = "Use features=unit, which keeps sparse data sparse until it is reduced."
            context.require_memory(8 * X.shape[0] * X.shape[1], "Dense features", advice)

    def transform_rows(self, rows: Any) -> np.ndarray:
        return dense_float32(rows)


@dataclass
class Affine(Raw):
    """The values and a constant, which turns affine subspaces into linear ones."""

    def fit(self, X: Any, context: Context) -> None:
        super().fit(X, context)
        self.sample_shape = None

    def transform_rows(self, rows: Any) -> np.ndarray:
        return np.pad(dense_float32(rows), ((0, 0), (0, 1)), constant_values=1)


@dataclass
class Unit(Features):
    """Rows of length 1, reduced by uncentred PCA where they are wide.

    Parameters
    ----------
    dimension : int, optional
        The number of axes to keep. By default, those that carry energy, up to 600.
    """

    dimension: int | None = None

    def __post_init__(self) -> None:
        if self.dimension is not None:
            check_scalar(self.dimension, "dimension", Integral, min_val=1)

    def describe(self, rows: Any) -> Any:
        """Return one descriptor of length 1 per row."""
        if sparse.issparse(rows):
            return normalize(rows.astype(np.float64)).astype(np.float32)
        if rows.dtype.kind != "f":
            return unit_rows(rows.astype(np.float32))
        # In double precision, the squares of very large and very small values stay finite.
        return unit_rows(rows.astype(np.float64)).astype(np.float32)

    def learn_axes(self, descriptors: Any, context: Context) -> np.ndarray | None:
        """Return the axes to project onto, as columns, or None to keep the descriptors."""
        width, most = descriptors.shape[1], self.dimension or MAX_DIMENSION
        if width <= (self.dimension or _NARROW):
            return None
        if width <= _MAX_GRAM_WIDTH:
            energies, axes = principal_axes(dense_float32(descriptors.T @ descriptors))
        else:
            _, values, rows = randomized_svd(descriptors, most, n_iter=1, random_state=context.seed)
            energies, axes = values**2, rows.T
        needed = np.sum(energies >= _LEAST_ENERGY * energies.sum())
        return axes[:, : self.dimension or min(needed, most)]

    def fit(self, X: Any, context: Context) -> None:
        super().fit(X, context)
        sample = sample_rows(X, _SAMPLE_SIZE, context)
        parts = context.map_slices(lambda rows: self.describe(sample[rows]), sample.shape[0], 256)
        stack = sparse.vstack if sparse.issparse(parts[0]) else np.vstack
        axes = self.learn_axes(stack(parts), context)
        self.axes = None if axes is None else np.ascontiguousarray(axes)

    def transform_rows(self, rows: Any) -> np.ndarray:
        descriptors = self.describe(rows)
        if self.axes is None:
            return dense_float32(descriptors)
        return unit_rows(descriptors @ self.axes)
