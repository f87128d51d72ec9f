"""AnnData's .h5ad, and the .h5 of 10x Genomics."""

from __future__ import annotations

from typing import Any

import h5py
import numpy as np
from scipy import sparse

from kronfw import InputError
from kronfw.readers import Points, check_sides
from kronfw_plugins.readers.cells import listed


def from_anndata(file: h5py.File, variable: str | None) -> Points:
    try:
        from anndata.io import read_elem
    except ImportError:
        raise InputError(
            "reading .h5ad needs anndata. In kronfw's checkout, run: pip install '.[cells]'"
        ) from None
    places = {key.replace("/", "."): key for key in ("X", "raw/X") if key in file}
    places |= {name: f"{g}/{name}" for g in ("layers", "obsm") for name in file.get(g, ())}
    if (place := places.pop(variable or "X", None)) is None:
        raise InputError(f"it has no {variable or 'X'}. read.variable= may be {listed(places)}.")
    check_sides(place, file[place].attrs.get("shape", ()))
    X, cells = read_elem(file[place]), read_elem(file["obs"])
    genes = None if place.startswith("obsm") else file["raw/var" if place == "raw/X" else "var"]
    return Points(
        X if sparse.issparse(X) else np.asarray(X),
        ids=cells.index.to_numpy(object),
        id_name="barcode",
        notes=[f"Points: {place}. read.variable= may also be {listed(places)}."] * bool(places),
        columns=genes and list(map(str, read_elem(genes).index)),
        annotations={
            str(name): column.astype(object).to_numpy(na_value=None)
            for name, column in cells.items()
        },
    )


def from_10x(group: Any) -> Points:
    """The file keeps a column for each cell, which is a row for each if it is read as CSR."""
    check_sides("it", shape := tuple(map(int, group["shape"][()][::-1])))
    X = sparse.csr_array(tuple(group[key][()] for key in ("data", "indices", "indptr")), shape)
    genes = group.get("features/name", group.get("gene_names"))
    symbols = None if genes is None else list(genes.asstr("utf-8")[()])
    return Points(X, ids=group["barcodes"].asstr("utf-8")[()], id_name="barcode", columns=symbols)
