"""The one way in for data frames: those of any library become pandas'."""

from __future__ import annotations

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from kronfw._base.chunked import is_chunked

_TOO_WIDE = nw.Int128, nw.UInt128  # for NumPy and Arrow


def as_pandas(X: Any) -> Any:
    """Convert a frame or a column of polars, Arrow or the like. Return anything else as it is."""
    if isinstance(X, np.ndarray) or is_chunked(X) or hasattr(X, "iloc"):
        return X
    found = nw.from_native(X, pass_through=True, allow_series=True)
    if isinstance(found, nw.LazyFrame):
        found = found.collect()
    if isinstance(found, nw.DataFrame):
        return _frame(found)
    if isinstance(found, nw.Series):
        return _column(found)
    # Arrow's batches and arrays are unknown to narwhals.
    is_arrow = hasattr(X, "__arrow_c_array__") and hasattr(X, "to_pandas")
    return X.to_pandas(integer_object_nulls=True) if is_arrow else X


def _frame(frame: nw.DataFrame[Any]) -> Any:
    types = frame.schema.items()
    wide = [name for name, dtype in types if dtype in _TOO_WIDE]
    converted = frame.with_columns(nw.col(name).cast(nw.Float64) for name in wide).to_pandas()
    if frame.implementation.is_pyarrow():
        enums = [field.name for field in frame.to_native().schema if is_polars_enum(field)]
    else:
        enums = [name for name, dtype in types if dtype == nw.Enum]
    for name in enums:
        converted[name] = converted[name].cat.as_unordered()
    return converted


def _column(column: nw.Series[Any]) -> Any:
    """Beside a null, NumPy would make floats of integers, and so round the large ones."""
    import pandas as pd

    if column.dtype in _TOO_WIDE or (column.dtype.is_integer() and column.null_count()):
        return pd.Series(column.to_list(), dtype=object, name=column.name)
    return column.to_pandas()


def is_polars_enum(field: Any) -> bool:
    """Whether polars wrote this field of an Arrow schema from an Enum.

    An Enum claims an order, though it is the usual type for nominal values too.
    """
    return any(key.startswith(b"_PL_ENUM") for key in field.metadata or {})


def is_frame(X: Any) -> bool:
    return hasattr(X, "iloc") and X.ndim == 2
