"""Features for images."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from kronfw._context import Context
from kronfw._errors import InputError
from kronfw._features.base import dense_float32
from kronfw._features.histograms import ORIENTATIONS, gradient_histograms, grid_shape
from kronfw._features.vectors import MAX_DIMENSION, Unit
from kronfw._rows import principal_axes, unit_rows


@dataclass
class Auto(Unit):
    """Gradient histograms for images, and unit rows for anything else."""

    def describe(self, rows: Any) -> Any:
        if self.image_shape is None:
            return super().describe(rows)
        images = dense_float32(rows).reshape(-1, *self.image_shape)
        return unit_rows(gradient_histograms(images))


@dataclass
class Gradients(Auto):
    """Histograms of gradient orientations, reduced by uncentred PCA."""

    def fit(self, X: Any, context: Context) -> None:
        if context.sample_shape is None:
            raise InputError("features=gradients needs image_shape, such as image_shape=[28,28].")
        super().fit(X, context)


@dataclass
class TwoDPCA(Auto):
    """Two-sided 2DPCA of each image's histograms, as a matrix of cells by orientations."""

    def learn_axes(self, descriptors: Any, context: Context) -> np.ndarray | None:
        if self.image_shape is None:  # a vector is a matrix of one row, and 2DPCA is then PCA
            return super().learn_axes(descriptors, context)
        cells = int(np.prod(grid_shape(self.image_shape)))
        matrices = descriptors.reshape(-1, cells, ORIENTATIONS)
        _, left = principal_axes(np.tensordot(matrices, matrices, axes=([0, 2], [0, 2])))
        _, right = principal_axes(np.tensordot(matrices, matrices, axes=([0, 1], [0, 1])))
        # Of the shapes that fit the dimension, take the one that keeps the most energy.
        kept = np.square(left.T @ matrices @ right).sum(axis=0).cumsum(axis=0).cumsum(axis=1)
        sizes = np.outer(np.arange(1, cells + 1), np.arange(1, ORIENTATIONS + 1))
        fits = sizes <= (self.dimension or MAX_DIMENSION)
        row, column = divmod(int(np.argmax(kept * fits)), ORIENTATIONS)
        self.sample_shape = (row + 1, column + 1)
        return np.kron(left[:, : row + 1], right[:, : column + 1])
