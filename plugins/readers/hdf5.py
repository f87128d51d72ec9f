"""MATLAB version 7.3, which is HDF5, and plain HDF5."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from kronfw import InputError
from kronfw.readers import (
    MAX_VALUES,
    Arrays,
    check_array,
    check_limit,
    check_unpacked,
)
from kronfw_plugins.readers.matlab import with_trajectories


def read(path: Path, **_: Any) -> Arrays:
    with path.open("rb") as stream:
        found = Arrays({}, column_major=stream.read(6) == b"MATLAB")
    with h5py.File(path, "r", locking=False) as file:
        nodes: dict[str, Any] = {}
        file.visititems(nodes.__setitem__)  # This follows no link out of the file.
        size = 0
        for name, node in nodes.items():
            if isinstance(node, h5py.Dataset) and node.shape is not None:
                if node.external or node.is_virtual:
                    raise InputError(f"{name} is stored in other files. Save it all in one.")
                check_limit(name, node.size, MAX_VALUES, "values")
                size += node.nbytes
        check_unpacked("it", size, path.stat().st_size)
        for key, node in nodes.items():
            name = key.replace("/", ".")
            if key.startswith("#") or "MATLAB_sparse" in node.parent.attrs:
                continue
            if "MATLAB_sparse" in node.attrs:
                found.arrays[name] = _sparse(node)
            elif isinstance(node, h5py.Dataset):
                array = _dense(name, node)
                if array is None:
                    found.skipped[name] = "neither numbers nor words"
                else:  # MATLAB stores the axes in reverse.
                    found.arrays[name] = array.T if found.column_major else array
    return with_trajectories(found)


def _sparse(group: h5py.Group) -> sparse.csc_array:
    starts = group["jc"][()].astype(np.int64)
    values, rows = (group.get(key, np.empty(0))[: starts[-1]] for key in ("data", "ir"))
    shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
    return sparse.csc_array((values, np.asarray(rows, np.int64), starts), shape=shape)


def _dense(name: str, node: h5py.Dataset) -> np.ndarray | None:
    if not node.shape or node.attrs.get("MATLAB_empty"):
        return None
    check_array(name, node.shape, node.dtype.itemsize)
    if _is_char(node):
        return np.array(_words(node), object)
    if h5py.check_ref_dtype(node.dtype):
        cells = [node.file[reference] for reference in node[()].flat]
        return (
            np.array([_words(c)[0] for c in cells], object) if all(map(_is_char, cells)) else None
        )
    if h5py.check_string_dtype(node.dtype):
        return node.asstr(errors="replace")[()]
    return node[()] if node.dtype.kind in "biuf" else None


def _is_char(node: Any) -> bool:
    return node.attrs.get("MATLAB_class") in (b"char", "char") and node.ndim == 2


def _words(node: h5py.Dataset) -> list[str]:
    return [row.astype("<u2").tobytes().decode("utf-16-le").rstrip() for row in node[()].T]
