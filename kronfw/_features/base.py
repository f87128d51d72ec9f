"""What all features share: describe each row alone, then project onto learned axes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone

from kronfw._chunked import is_chunked
from kronfw._context import Context
from kronfw._errors import InputError
from kronfw._rows import map_rows, sample_rows

_CHUNKED_SAMPLE = 20_000


class Features:
    """Maps rows to float32 points. All that `fit` learns is in ``axes``, which can be saved.

    Attributes
    ----------
    image_shape : (int, int) or None
    axes : ndarray of shape (n_descriptors, n_features) or None
    sample_shape : (int, int) or None
        Set where each output row is a flattened matrix.
    """

    image_shape: tuple[int, int] | None = None
    axes: np.ndarray | None = None
    sample_shape: tuple[int, int] | None = None

    def fit(self, X: Any, context: Context) -> None:
        self.image_shape = context.sample_shape

    def transform(self, X: Any, context: Context) -> Any:
        return map_rows(self.transform_rows, X, context)

    def transform_rows(self, rows: Any) -> np.ndarray:
        raise NotImplementedError


@dataclass
class Transformer(Features):
    """A scikit-learn transformer of the user's."""

    transformer: Any

    def fit(self, X: Any, context: Context) -> None:
        rows = sample_rows(X, _CHUNKED_SAMPLE, context) if is_chunked(X) else X
        self.transformer = clone(self.transformer).fit(rows)

    def transform_rows(self, rows: Any) -> np.ndarray:
        points = dense_float32(self.transformer.transform(rows))
        if not np.isfinite(points).all():
            raise InputError(f"features={self.transformer!r} returned NaN or infinity.")
        return points


def dense_float32(rows: Any) -> np.ndarray:
    return np.asarray(rows.toarray() if sparse.issparse(rows) else rows, dtype=np.float32)
