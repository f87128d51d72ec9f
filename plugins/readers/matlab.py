"""MATLAB files up to version 7, and the trajectories of Hopkins155."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from kronfw.readers import Arrays, check_array, check_sides, check_unpacked

_MAX_CELLS = 10  # a cell array of more is no bundle of variables


def read(path: Path, **_: Any) -> Arrays:
    found = Arrays({}, column_major=True)
    size = 0
    with path.open("rb") as file:
        version_5 = scipy.io.matlab.matfile_version(file)[0] == 1
        # Each variable is read alone, since SciPy fails on the header of an object.
        parts = scipy.io.matlab.varmats_from_mat(file) if version_5 else [("", file)]
        for name, part in parts:
            try:
                headers = scipy.io.whosmat(part)
            except TypeError:
                found.skipped[name.replace("None", "an object")] = "only MATLAB can read it"
                continue
            for name, shape, kind in headers:
                check_sides(name, shape)
                # A logical may be sparse. MATLAB stores doubles in as little as a byte each.
                if kind not in ("sparse", "logical"):
                    itemsize = 8 if kind in ("cell", "struct") else 1
                    size += check_array(name, shape, itemsize)
            check_unpacked("it", size, path.stat().st_size)
            for name, value in scipy.io.loadmat(part, spmatrix=False).items():
                if not name.startswith("__"):
                    _collect(found, name, value)
    return with_trajectories(found)


def with_trajectories(found: Arrays) -> Arrays:
    """Turn Hopkins155's ``x``, of 3 × points × frames, into a row of (x, y) pairs per point."""
    x = found.arrays.get("x")
    motions = found.arrays.get("s")
    if x is not None and motions is not None and x.ndim == 3 and x.shape[:2] == (3, motions.size):
        found.arrays["x"] = x[:2].transpose(1, 2, 0).reshape(motions.size, -1)
        found.notes.append(f"Trajectories: x and y in each of {x.shape[2]} frames.")
    return found


def _collect(found: Arrays, name: str, value: Any) -> None:
    """Unpack single structs and cells, and cells of words."""
    if not hasattr(value, "dtype"):
        found.skipped[name] = "not an array"
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            _collect(found, f"{name}.{field}", np.asarray(value).flat[0][field])
    elif not value.dtype.hasobject:
        # The rows of a character matrix are padded with spaces.
        found.arrays[name] = np.char.rstrip(value) if value.dtype.kind == "U" else value
    elif value.dtype.names is None and all(not c.size or _is_word(c) for c in value.flat):
        found.arrays[name] = np.array([c.item() if c.size else "" for c in value.flat], object)
    elif value.dtype.names is None and value.size <= _MAX_CELLS:
        for number, cell in enumerate(value.flat, 1):
            _collect(found, f"{name}.{number}", cell)
    else:
        found.skipped[name] = "a cell or struct array"


def _is_word(cell: Any) -> bool:
    return cell.dtype.kind == "U" and cell.size == 1
