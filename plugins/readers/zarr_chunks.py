"""A Zarr array, or a group of them. Matrices become Dask arrays, and are not read here."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import dask.array as da
import zarr

from kronfw import InputError
from kronfw.readers import (
    Arrays,
    check_array,
    check_sides,
)


def read(path: Path, **_: Any) -> Arrays:
    root = zarr.open(zarr.storage.LocalStore(path.resolve(), read_only=True), mode="r")
    found = Arrays({})
    for name, array in root.arrays() if isinstance(root, zarr.Group) else [("X", root)]:
        check_sides(name, array.shape)
        check_array(f"a chunk of {name}", array.chunks, array.dtype.itemsize)
        if "pickle" in repr([array.filters, array.compressors]).lower():
            found.skipped[name] = "pickled, and so not read"
        elif array.ndim > 3:
            found.skipped[name] = "more than three axes"
        elif array.ndim > 1:
            found.arrays[name] = da.from_array(array, array.chunks, name=False, getitem=_read)
        else:
            check_array(name, array.shape, array.dtype.itemsize)
            found.arrays[name] = array[...]
    return found


def _read(array: zarr.Array, index: Any) -> Any:
    try:
        return array[index]
    except Exception as error:  # each codec has errors of its own
        raise InputError(f"{array.store_path}: a chunk is damaged ({error}).") from error
