"""Refuses an array that cannot be the points, and says where the fault is."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import COMPLEX_REMEDY, InputError
from kronfw._base.finite import first_non_finite
from kronfw._base.limits import check_sides

_AXES = ("row", "column", "page", "volume")


def check_points(name: str, X: Any, allow_missing: bool) -> None:
    if X.dtype.kind not in "biuf" or not 1 <= X.ndim <= len(_AXES):
        message = (
            f"{name} must be a matrix or an image stack of real numbers, "
            f"but has type {X.dtype} and shape {X.shape}."
        )
        if X.dtype.kind == "c":
            message += f" {COMPLEX_REMEDY}"
        raise InputError(message)
    if sparse.issparse(X):
        check_sides(name, X.shape)
        if hasattr(X, "check_format"):  # SciPy's kernels trust the indices.
            X.check_format(full_check=True)
    if not is_chunked(X):  # the workers check those, as they read them
        _check_finite(name, X, allow_missing)


def _check_finite(name: str, X: Any, allow_missing: bool) -> None:
    values = X.data if sparse.issparse(X) else X
    # A NaN spreads to both extremes, so this needs no temporary.
    if X.dtype.kind != "f" or not values.size or np.isfinite([values.min(), values.max()]).all():
        return
    fault = first_non_finite(X, allow_nan=allow_missing)
    if fault is None:
        return
    value, place = fault
    what = "NaN" if np.isnan(value) else "an infinity"
    where = ", ".join(f"{axis} {index + 1}" for axis, index in zip(_AXES, place, strict=False))
    raise InputError(
        f"{name} has {what} at {where} (counting from 1). Fill it in, or remove that sample."
    )
