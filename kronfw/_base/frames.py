"""The one way in for data frames: those of any library become pandas'."""

from __future__ import annotations

from typing import Any

import narwhals.stable.v2 as nw

from kronfw._base.chunked import is_chunked


def as_pandas(X: Any) -> Any:
    """Convert a frame or a column of polars, Arrow or the like. Return anything else as it is."""
    if is_chunked(X) or hasattr(X, "iloc"):
        return X
    found = nw.from_native(X, pass_through=True, allow_series=True)
    if isinstance(found, nw.LazyFrame):
        found = found.collect()
    if isinstance(found, nw.DataFrame | nw.Series):
        return found.to_pandas()
    # Arrow's batches and arrays are unknown to narwhals.
    return X.to_pandas() if hasattr(X, "__arrow_c_array__") and hasattr(X, "to_pandas") else X


def is_frame(X: Any) -> bool:
    return hasattr(X, "iloc") and X.ndim == 2
