"""A Zarr array, or a group of them. Matrices become Dask arrays, and are not read here."""

from __future__ import annotations

import base64
import struct
from pathlib import Path
from typing import Any

import dask.array as da
import zarr

from kronfw import InputError
from kronfw.readers import Arrays, Points, check_array, check_sides
from kronfw_plugins.readers import cf_conventions, single_cell


def read(path: Path, variable: str | None = None, **_: Any) -> Arrays | Points:
    store = zarr.storage.LocalStore(path.resolve(), read_only=True)
    root = zarr.open(store, mode="r")
    if isinstance(root, zarr.Group) and single_cell.is_anndata(root):
        return _from_anndata(root, variable)
    arrays = dict(root.arrays()) if isinstance(root, zarr.Group) else {"X": root}
    dimensions = [name for array in arrays.values() for name in _dimensions(array)]
    attributes = [array.attrs for array in arrays.values()]
    found = Arrays({}, coordinates=cf_conventions.coordinates(dimensions, attributes))
    for name, array in arrays.items():
        _check_size(name, array)
        if _is_pickled(array):
            found.skipped[name] = "pickled, and so not read"
        elif array.ndim > 3:
            found.skipped[name] = "more than three axes"
        else:
            values = _lazy(array) if array.ndim > 1 else array[...]
            found.arrays[name] = cf_conventions.decoded(values, _attributes(array))
    return found


def _from_anndata(root: zarr.Group, variable: str | None) -> Points:
    for name, node in root.members(max_depth=None):
        if isinstance(node, zarr.Array):
            if _is_pickled(node):
                raise InputError(f"{name} is pickled, and could run code when read.")
            _check_size(name, node)
            if "encoding-type" not in root.attrs:  # it is loaded whole
                check_array(name, node.shape, node.dtype.itemsize)

    def lazy(node: Any) -> Any:
        return _lazy(node) if isinstance(node, zarr.Array) and node.ndim == 2 else None

    return single_cell.from_anndata(root, variable, lambda anndata: anndata.read_zarr(root), lazy)


def _check_size(name: str, array: zarr.Array) -> None:
    check_array(f"a chunk of {name}", array.chunks, array.dtype.itemsize)
    if array.ndim > 1:
        check_sides(name, array.shape)
    elif name.endswith(("/data", "/indices")):  # the entries of a sparse matrix, and no side
        check_array(name, [1], array.size * array.dtype.itemsize)
    else:
        check_array(name, array.shape, array.dtype.itemsize)


def _is_pickled(array: zarr.Array) -> bool:
    return "pickle" in repr(array.metadata.to_dict() | {"attributes": None}).lower()


def _dimensions(array: zarr.Array) -> Any:
    stated = getattr(array.metadata, "dimension_names", None)  # only since format 3
    return stated or array.attrs.get("_ARRAY_DIMENSIONS", ())


def _attributes(array: zarr.Array) -> dict[str, Any]:
    """Return the attributes, with ``_FillValue`` from where xarray stores it in each format."""
    attributes: dict[str, Any] = dict(array.attrs)
    if "_ARRAY_DIMENSIONS" in attributes and array.metadata.zarr_format == 2:
        attributes.setdefault("_FillValue", array.fill_value)
    fill = attributes.get("_FillValue")
    if isinstance(fill, str) and array.dtype.kind in "iuf":
        try:
            attributes["_FillValue"] = float(fill)
        except ValueError:
            [attributes["_FillValue"]] = struct.unpack("<d", base64.b64decode(fill))
    return attributes


def _lazy(array: zarr.Array) -> da.Array:
    return da.from_array(array, array.chunks, name=False, getitem=_read)


def _read(array: zarr.Array, index: Any) -> Any:
    try:
        return array[index]
    except Exception as error:  # each codec has errors of its own
        raise InputError(f"{array.store_path}: a chunk is damaged ({error}).") from error
