"""Features for images."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import kronfw
from kronfw.linalg import dense_floats, gram_axes, unit_rows
from kronfw_plugins.features.conditioning import Directions, Positions
from kronfw_plugins.features.histograms import ORIENTATIONS, gradient_histograms, grid_shape
from kronfw_plugins.features.mixed import Mixed
from kronfw_plugins.features.pretrained import Sentences, is_installed
from kronfw_plugins.features.vectors import MAX_DIMENSION, Unit
from kronfw_plugins.features.words import in_place_of_sentences

_MOST_PIXELS = 400  # lighting is smooth, so a small picture shows its subspace as well


@dataclass
class Auto(Unit):
    """Gradient histograms for images, and for anything else what suits the values and the view."""

    def descriptor(self) -> str:
        return "histograms of gradient orientations" if self.image_shape_ else super().descriptor()

    def variant(self, name: str, context: kronfw.Context) -> kronfw.Features | None:
        if name == "texts":
            return Sentences() if is_installed() else in_place_of_sentences()
        if name == "table":
            return Mixed()
        if context.sample_shape:
            return Pixels(self.dimension) if name == "pixels" else None
        return {"directions": Directions(self.dimension), "positions": Positions()}.get(name)

    def describe(self, rows: Any) -> Any:
        if self.image_shape_ is None:
            return super().describe(rows)
        images = dense_floats(rows).reshape(-1, *self.image_shape_)
        return unit_rows(gradient_histograms(images))


@dataclass
class Gradients(Auto):
    """Histograms of gradient orientations, reduced by uncentred PCA."""

    def fit(self, X: Any, context: kronfw.Context) -> None:
        if context.sample_shape is None:
            raise kronfw.InputError(
                "features=gradients needs image_shape, such as image_shape=[28,28]."
            )
        super().fit(X, context)

    def variant(self, name: str, context: kronfw.Context) -> None:
        return None


@dataclass
class Pixels(Unit):
    """The pixels, averaged in squares until there are about 400 at most, as unit rows."""

    sample_size = 2_000

    def descriptor(self) -> str:
        return "pixels, scaled to length 1"

    def describe(self, rows: Any) -> Any:
        step = math.ceil(math.sqrt(rows.shape[1] / _MOST_PIXELS))
        if self.image_shape_ is None or step == 1:
            return super().describe(rows)
        down, across = (_summing_matrix(side, step) for side in self.image_shape_)
        pooled = down.T @ dense_floats(rows).reshape(-1, *self.image_shape_) @ across
        return unit_rows(pooled.reshape(len(pooled), -1))


def _summing_matrix(side: int, step: int) -> np.ndarray:
    """Return the matrix, with a row for each pixel, that sums each run of ``step`` pixels."""
    runs = np.arange(side) // step
    return np.eye(math.ceil(side / step), dtype=np.float32)[runs]


@dataclass
class TwoDPCA(Auto):
    """Two-sided 2DPCA of each image's histograms, as a matrix of cells by orientations."""

    def learn_axes(self, descriptors: Any, context: kronfw.Context) -> np.ndarray | None:
        if self.image_shape_ is None:  # a vector is a matrix of one row, and 2DPCA is then PCA
            return super().learn_axes(descriptors, context)
        cells = int(np.prod(grid_shape(self.image_shape_)))
        matrices = descriptors.reshape(-1, cells, ORIENTATIONS)
        _, left = gram_axes(np.tensordot(matrices, matrices, axes=([0, 2], [0, 2])))
        _, right = gram_axes(np.tensordot(matrices, matrices, axes=([0, 1], [0, 1])))
        # Of the shapes that fit the dimension, take the one that keeps the most energy.
        energies = np.square(left.T @ matrices @ right).sum(axis=0)
        kept = energies.cumsum(axis=0).cumsum(axis=1)
        sizes = np.outer(np.arange(1, cells + 1), np.arange(1, ORIENTATIONS + 1))
        fits = sizes <= (self.dimension or MAX_DIMENSION)
        row, column = divmod(int(np.argmax(kept * fits)), ORIENTATIONS)
        self.sample_shape_ = (row + 1, column + 1)
        return np.kron(left[:, : row + 1], right[:, : column + 1])
