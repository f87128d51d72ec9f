"""The CF conventions of xarray and netCDF: coordinates, fill values, and packed floats."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from kronfw.readers import role_of

_KEYS = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")


def decoded(array: Any, attributes: Mapping[str, Any]) -> Any:
    """Return the values that a NumPy or Dask array stands for, with NaN for the missing ones."""
    stated = {key: _scalar(attributes[key]) for key in _KEYS if attributes.get(key) is not None}
    if not stated or array.dtype.kind not in "iuf":
        return array
    import xarray

    axes = [f"axis_{axis}" for axis in range(array.ndim)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xarray.SerializationWarning)  # such as two fill values
        encoded = xarray.Dataset({"array": (axes, array, stated)})
        values = xarray.decode_cf(encoded)["array"].data
    only_masked = stated.keys() <= {"_FillValue", "missing_value"}
    if only_masked and isinstance(values, np.ndarray) and not np.isnan(values).any():
        return array  # integers stay exact
    return values


def coordinates(dimensions: Iterable[str], attributes: Iterable[Mapping[str, Any]]) -> set[str]:
    """Name the arrays that describe an axis: those of a dimension's name, and those listed so.

    xarray's users keep true labels among the listed ones, so their usual names are not counted.
    """
    listed = (str(_scalar(some.get("coordinates", ""))).split() for some in attributes)
    return {*dimensions, *(name for names in listed for name in names if role_of(name) != "label")}


def _scalar(value: Any) -> Any:
    """HDF5 stores a number as an array of one, and text as bytes."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = np.ravel(value)[0]
    return value.decode() if isinstance(value, bytes) else value
