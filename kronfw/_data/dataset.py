"""The points and their metadata, in the one form that every source returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Dataset:
    """Points, and what is known about them.

    Attributes
    ----------
    name : str
        What to call the data in tables and run names.
    X : array or sparse array of shape (n_samples, n_features)
        Or a DataFrame with categories, or a vector of texts or of the paths of pictures.
    y : ndarray of shape (n_samples,), optional
        True labels. They reach only the scorer, and the default of ``n_clusters``.
    ids : ndarray of str, of shape (n_samples,), optional
        Row ids or file names, carried through to the output.
    id_name : str
        The header of the ids in the output.
    image_shape : (height, width), optional
        Set if ``X[i].reshape(image_shape)`` is an upright image.
    notes : tuple of str
        What was read and what was left out, a line each, for the user to check.
    reader : str
        The package that read the file, and its version.
    scored : ndarray of bool, of shape (n_samples,), optional
        Set if only some rows have a true label.
    columns : sequence of str, optional
        The names of the features.
    columns_as_read : sequence of str, optional
        Set if the columns were then put in a saved model's order.
    map_shape : (height, width), optional
        Set if the samples are the pixels of one scene, row by row.
    rows : ndarray, optional
        Set if the samples are the rows of a table: their numbers there.
    known : ndarray of shape (n_samples,), optional
        The classes that the user gave as ``known``, and None for the other rows. A reader leaves
        the cells of their column here, as they are.
    """

    name: str
    X: Any
    y: np.ndarray | None = None
    ids: np.ndarray | None = None
    id_name: str = "id"
    image_shape: tuple[int, int] | None = None
    notes: tuple[str, ...] = ()
    reader: str = ""
    scored: np.ndarray | None = None
    columns: Sequence[str] | None = None
    map_shape: tuple[int, int] | None = None
    rows: np.ndarray | None = None
    known: np.ndarray | None = None
    columns_as_read: Sequence[str] | None = None

    @property
    def n_classes(self) -> int | None:
        return None if self.y is None else len(np.unique(self.where_scored(self.y)))

    def place_of(self, sample: int) -> str:
        """Name a sample by its number from 1, and by its line in the file if that is another."""
        number = sample + 1
        if self.rows is None or self.rows[sample] == number:
            return f"row {number:,}"
        return f"row {number:,} (line {self.rows[sample]:,})"

    def where_scored(self, values: np.ndarray) -> np.ndarray:
        return values if self.scored is None else values[self.scored]
