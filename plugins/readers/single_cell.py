"""Single cells: AnnData in HDF5 or Zarr, and the matrices of 10x Genomics."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from kronfw import InputError
from kronfw.readers import Points, check_sides
from kronfw_plugins.readers.listing import listed

_GENES = "Gene Expression"


def is_anndata(root: Any) -> bool:
    return "obs" in root and "var" in root


def from_anndata(
    root: Any,
    variable: str | None,
    read_whole: Callable[[Any], Any],
    lazy: Callable[[Any], Any] = lambda element: None,
) -> Points:
    """Read one matrix of an HDF5 or Zarr group, with its ``obs`` and ``var``.

    ``read_whole`` gets the anndata module, and reads a file of a layout before anndata 0.8.
    ``lazy`` may give an element as a Dask array.
    """
    try:
        import anndata
    except ImportError as error:
        raise InputError(
            f"reading AnnData needs anndata ({error}). "
            "In kronfw's checkout, run: pip install '.[cells]'"
        ) from None
    is_current = "encoding-type" in root.attrs
    if not is_current:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They advise rewriting the file.
            old = read_whole(anndata)
        root = {key: getattr(old, key) for key in ("X", "obs", "var", "layers", "obsm")}
        root["raw"] = {} if old.raw is None else {"X": old.raw.X, "var": old.raw.var}

    def element(place: str) -> Any:
        node = reduce(lambda group, key: group[key], place.split("/", 1), root)
        if not is_current:
            return node
        check_sides(place, node.attrs.get("shape", ()))
        in_chunks = lazy(node)
        return anndata.io.read_elem(node) if in_chunks is None else in_chunks

    places = _matrices_in(root)
    place = _find_matrix(variable or "X", places)
    X = element(place)
    cells = element("obs")
    notes = []
    others = [other for other in places if other != place]
    if others:
        notes.append(f"Points: {place}. read.variable= may also be {listed(others)}.")
    columns = None
    if not place.startswith("obsm"):
        genes = element("raw/var" if place == "raw/X" else "var")
        columns = list(map(str, genes.index))
        types = Counter(genes.get("feature_types", ()))
        if len(types) > 1:
            notes.append(f"All its types of feature are used: {_counted(types)}.")
    return Points(
        X.to_numpy() if hasattr(X, "iloc") else X,
        ids=cells.index.astype(str).to_numpy(object),
        id_name="barcode",
        notes=notes,
        columns=columns,
        annotations={
            str(name): column.astype(object).to_numpy(na_value=None)
            for name, column in cells.items()
        },
    )


def _matrices_in(root: Any) -> list[str]:
    places = []
    if root.get("X") is not None:
        places.append("X")
    raw = root.get("raw")  # A missing one is stored as an empty array, and not as a group.
    if hasattr(raw, "keys") and "X" in raw:
        places.append("raw/X")
    for group in ("layers", "obsm"):
        if group in root:
            places += [f"{group}/{key}" for key in root[group] if key]
    return places


def _find_matrix(name: str, places: list[str]) -> str:
    """``obsm/X_pca`` may also be spelt ``obsm.X_pca`` or ``X_pca``."""
    spellings = {place.split("/", 1)[-1]: place for place in places if place != "raw/X"}
    for place in places:
        spellings[place] = place
        spellings[place.replace("/", ".")] = place
    if name not in spellings:
        raise InputError(f"it has no {name}. read.variable= may be {listed(places)}.")
    return spellings[name]


def from_10x(groups: dict[str, Any], variable: str | None) -> Points:
    """Read a 10x .h5. Before version 3, it has a group for each genome."""
    if len(groups) > 1 and variable not in groups:
        raise InputError(f"it holds several genomes. read.variable= may be {listed(groups)}.")
    group = groups[str(variable)] if variable in groups else next(iter(groups.values()))
    # The file has a column for each cell, in CSC, which is a row for each in CSR.
    shape = tuple(map(int, group["shape"][()][::-1]))
    check_sides("it", shape)
    X = sparse.csr_array(tuple(group[key][()] for key in ("data", "indices", "indptr")), shape)
    X.check_format(full_check=True)  # SciPy's kernels trust the indices.

    def words(*keys: str) -> Any:
        return next((group[key].asstr("utf-8")[()] for key in keys if key in group), None)

    names = words("features/name", "gene_names")
    types = words("features/feature_type")
    wanted_type = None if variable in groups else variable
    return cells_by_features(X, words("barcodes"), names, types, wanted_type)


def cells_by_features(
    X: Any, barcodes: Any, names: Any, types: Sequence[str] | None, variable: str | None
) -> Points:
    """Keep one type of feature, genes by default: antibodies and peaks have other scales."""
    counts = Counter(() if types is None else types)
    if counts and variable not in (None, "X", "all", *counts):
        raise InputError(f"it has no {variable}. read.variable= may be all, {listed(counts)}.")
    wanted = _GENES if variable in (None, "X") else variable
    notes = []
    if len(counts) > 1 and wanted in counts:
        kept = np.flatnonzero(np.asarray(types) == wanted)
        if sparse.issparse(X):
            X = sparse.csr_array(X)
        X = X[:, kept]
        names = None if names is None else [names[j] for j in kept]
        del counts[str(wanted)]
        notes.append(
            f"Features: {wanted} only. Left out: {_counted(counts)} "
            "(read.variable= may name another type, or all)."
        )
    elif len(counts) > 1:
        notes.append(f"All its types of feature are used: {_counted(counts)}.")
    columns = None if names is None else list(names)
    return Points(X, ids=barcodes, id_name="barcode", notes=notes, columns=columns)


def _counted(types: Counter[str]) -> str:
    return listed(f"{count:,} of {name}" for name, count in types.items())
