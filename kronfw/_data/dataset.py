"""The one shape in which every source hands over its points."""

from __future__ import annotations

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
    """

    name: str
    X: Any
    y: np.ndarray | None = None
    ids: np.ndarray | None = None
    id_name: str = "id"
    image_shape: tuple[int, int] | None = None
    notes: tuple[str, ...] = ()
    reader: str = ""
