"""NumPy's .npy and .npz, and SciPy's sparse .npz. Nothing is ever unpickled."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy
from scipy import sparse

from kronfw import InputError
from kronfw.readers import Arrays, check_array, check_sides, check_unpacked

_SPARSE_PARTS = (
    "format",
    "shape",
    "data",
    "indices",
    "indptr",
    "row",
    "col",
    "coords",
    "offsets",
    "_is_array",
)
_PICKLED = "Python objects, which are not safe to load"


def read(path: Path, **_: Any) -> Arrays:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            if not _is_loadable("the array", file, path.stat().st_size):
                raise InputError(f"it holds {_PICKLED}. Save an array of numbers.")
            return Arrays({"X": npy.read_array(file, allow_pickle=False)})
    found = Arrays({})
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_unpacked("it", sum(member.file_size for member in members), path.stat().st_size)
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                if _is_loadable(name, stream, member.file_size):
                    found.arrays[name] = npy.read_array(stream, allow_pickle=False)
                else:
                    found.skipped[name] = _PICKLED
    if {"format", "shape", "data"} <= found.arrays.keys():
        for name in _SPARSE_PARTS:
            found.arrays.pop(name, None)
        found.arrays["X"] = sparse.load_npz(path)
    elif {"data", "indices", "indptr", "shape"} <= found.arrays.keys():
        *parts, shape = map(found.arrays.pop, ("data", "indices", "indptr", "shape"))
        check_sides("it", shape)
        found.arrays["X"] = sparse.csr_array(tuple(parts), tuple(shape))
    return found


def _is_loadable(name: str, file: IO[bytes], stored: int) -> bool:
    """Check an array's header against the limits and the bytes stored, and rewind."""
    file.seek(0)
    if npy.read_magic(file) == (1, 0):
        shape, _, dtype = npy.read_array_header_1_0(file)
    else:
        shape, _, dtype = npy.read_array_header_2_0(file)
    file.seek(0)
    if dtype.hasobject:
        return False
    size = check_array(name, shape, dtype.itemsize)
    if size > stored:
        raise InputError(f"it is cut short: {name} claims {size:,} bytes, and has {stored:,}.")
    return True
