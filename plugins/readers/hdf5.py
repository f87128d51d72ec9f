"""HDF5, and the formats that are built on it."""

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
    Points,
    check_array,
    check_limit,
    check_sides,
    check_unpacked,
)
from kronfw_plugins.readers import cf_conventions, single_cell
from kronfw_plugins.readers.matlab import with_trajectories

_SPARSE_PARTS = ("data", "indices", "indptr")


def read(path: Path, variable: str | None = None, **_: Any) -> Arrays | Points:
    with path.open("rb") as stream:
        is_matlab = stream.read(6) == b"MATLAB"
    with h5py.File(path, "r", locking=False) as file:
        nodes: dict[str, Any] = {}
        file.visititems(nodes.__setitem__)  # This follows no link out of the file.
        _check_datasets(nodes, path.stat().st_size)
        if single_cell.is_anndata(nodes):
            link = file.visititems_links(_external)
            if link:
                raise InputError(f"{link} is stored in other files. Save it all in one.")
            with path.open("rb") as stream:  # By its path, anndata would try to lock the file.
                return single_cell.from_anndata(file, variable, lambda ad: ad.read_h5ad(stream))
        groups = {key: node for key, node in {"": file, **nodes}.items() if _is_compressed(node)}
        genomes = {key: group for key, group in groups.items() if "barcodes" in group}
        if genomes:
            return single_cell.from_10x(genomes, variable)
        return with_trajectories(_arrays(nodes, groups, is_matlab))


def _check_datasets(nodes: dict[str, Any], file_size: int) -> None:
    size = 0
    for name, node in nodes.items():
        if isinstance(node, h5py.Dataset) and node.shape is not None:
            if node.external or node.is_virtual:
                raise InputError(f"{name} is stored in other files. Save it all in one.")
            check_limit(name, node.size, MAX_VALUES, "values")
            size += node.nbytes
    check_unpacked("it", size, file_size)


def _arrays(nodes: dict[str, Any], sparse_groups: dict[str, Any], is_matlab: bool) -> Arrays:
    found = Arrays({}, column_major=is_matlab)
    for key, group in sparse_groups.items():
        found.arrays[_dotted(key) or "X"] = _compressed(group)
    scales = [_dotted(key) for key, node in nodes.items() if getattr(node, "is_scale", False)]
    found.coordinates = cf_conventions.coordinates(scales, (node.attrs for node in nodes.values()))
    for key, node in nodes.items():
        if key.startswith("#") or "MATLAB_sparse" in node.parent.attrs:
            continue
        parent, _, part = key.rpartition("/")
        if parent in sparse_groups and part in (*_SPARSE_PARTS, "shape"):
            continue
        name = _dotted(key)
        if "MATLAB_sparse" in node.attrs:
            found.arrays[name] = _matlab_sparse(node)
        elif isinstance(node, h5py.Dataset):
            array = _dense(name, node)
            if array is None:
                found.skipped[name] = "neither numbers nor words"
            else:  # MATLAB stores the axes in reverse.
                found.arrays[name] = array.T if is_matlab else array
    return found


def _dotted(key: str) -> str:
    return key.replace("/", ".")


def _external(name: str, link: Any) -> str | None:
    return name if isinstance(link, h5py.ExternalLink) else None


def _is_compressed(node: Any) -> bool:
    return isinstance(node, h5py.Group) and all(part in node for part in _SPARSE_PARTS)


def _compressed(group: h5py.Group) -> Any:
    """Tell CSR from CSC by the attributes, or else by the side that ``indptr`` counts."""
    values, indices, starts = (group[part][()] for part in _SPARSE_PARTS)
    stated = [group.attrs[key] for key in group.attrs if key.endswith("shape")]
    if "shape" in group:
        stated.append(group["shape"][()])
    sides = stated[0] if stated else (len(starts) - 1, indices.max(initial=0) + 1)
    shape = tuple(map(int, sides))
    check_sides(group.name, shape)
    by_column = "csc" in str(dict(group.attrs)) or shape[0] != len(starts) - 1
    build = sparse.csc_array if by_column else sparse.csr_array
    return build((values, indices, starts), shape)


def _matlab_sparse(group: h5py.Group) -> sparse.csc_array:
    starts = group["jc"][()].astype(np.int64)
    values, rows = (group.get(key, np.empty(0))[: starts[-1]] for key in ("data", "ir"))
    shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
    return sparse.csc_array((values, np.asarray(rows, np.int64), starts), shape=shape)


def _dense(name: str, node: h5py.Dataset) -> np.ndarray | None:
    is_netcdf_axis = "not a netCDF variable" in str(node.attrs.get("NAME"))  # it holds no values
    if not node.shape or node.attrs.get("MATLAB_empty") or is_netcdf_axis:
        return None
    check_array(name, node.shape, node.dtype.itemsize)
    if _is_char(node):
        return np.array(_words(node), object)
    if h5py.check_ref_dtype(node.dtype):
        cells = [node.file[reference] for reference in node[()].flat]
        if not all(map(_is_char, cells)):
            return None
        return np.array([_words(cell)[0] for cell in cells], object)
    if h5py.check_string_dtype(node.dtype):
        return node.asstr(errors="replace")[()]
    return cf_conventions.decoded(node[()], node.attrs) if node.dtype.kind in "biuf" else None


def _is_char(node: Any) -> bool:
    return node.attrs.get("MATLAB_class") in (b"char", "char") and node.ndim == 2


def _words(node: h5py.Dataset) -> list[str]:
    return [row.astype("<u2").tobytes().decode("utf-16-le").rstrip() for row in node[()].T]
