"""Features for images."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.features.histograms import ORIENTATIONS, gradient_histograms, grid_shape
from kronfw_plugins.features.rows import dense, strongest_axes, unit_length
from kronfw_plugins.features.vectors import MAX_DIMENSION, Unit


@dataclass
class Auto(Unit):
    """Gradient histograms for images, and unit rows for anything else."""

    def describe(self, rows: Any) -> Any:
        if self.image_shape_ is None:
            return super().describe(rows)
        images = dense(rows).reshape(-1, *self.image_shape_)
        return unit_length(gradient_histograms(images))


@dataclass
class Gradients(Auto):
    """Histograms of gradient orientations, reduced by uncentred PCA."""

    def fit(self, X: Any, context: kronfw.Context) -> None:
        if context.sample_shape is None:
            raise kronfw.InputError(
                "features=gradients needs image_shape, such as image_shape=[28,28]."
            )
        super().fit(X, context)


@dataclass
class TwoDPCA(Auto):
    """Two-sided 2DPCA of each image's histograms, as a matrix of cells by orientations."""

    def learn_axes(self, descriptors: Any, context: kronfw.Context) -> np.ndarray | None:
        if self.image_shape_ is None:  # a vector is a matrix of one row, and 2DPCA is then PCA
            return super().learn_axes(descriptors, context)
        cells = int(np.prod(grid_shape(self.image_shape_)))
        matrices = descriptors.reshape(-1, cells, ORIENTATIONS)
        _, left = strongest_axes(np.tensordot(matrices, matrices, axes=([0, 2], [0, 2])))
        _, right = strongest_axes(np.tensordot(matrices, matrices, axes=([0, 1], [0, 1])))
        # Of the shapes that fit the dimension, take the one that keeps the most energy.
        kept = np.square(left.T @ matrices @ right).sum(axis=0).cumsum(axis=0).cumsum(axis=1)
        sizes = np.outer(np.arange(1, cells + 1), np.arange(1, ORIENTATIONS + 1))
        fits = sizes <= (self.dimension or MAX_DIMENSION)
        row, column = divmod(int(np.argmax(kept * fits)), ORIENTATIONS)
        self.sample_shape_ = (row + 1, column + 1)
        return np.kron(left[:, : row + 1], right[:, : column + 1])
