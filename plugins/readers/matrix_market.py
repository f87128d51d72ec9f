"""Matrix Market, alone or as 10x Genomics writes it: with genes as rows, and lists beside it."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from kronfw import InputError
from kronfw.readers import Arrays, Points, check_array, check_sides
from kronfw_plugins.readers.decoding import scan
from kronfw_plugins.readers.listing import listed
from kronfw_plugins.readers.signatures import MATRIX_MARKET_FILES
from kronfw_plugins.readers.single_cell import cells_by_features

Rows = list[list[str]]


def read(
    path: Path,
    encoding: str | None = None,
    variable: str | None = None,
    transpose: bool | None = None,
    **_: Any,
) -> Arrays | Points:
    if path.is_dir():
        path = _matrix_in(path)
    X = _matrix(path, encoding)
    barcodes = _listed_beside(path, "barcodes|cells")
    genes = _listed_beside(path, "features|genes")
    if barcodes is None and genes is None:
        notes = []
        if transpose is None and X.shape[0] >= X.shape[1]:  # A wide one gets this in any format.
            notes.append("Samples are rows (if they are columns: read.transpose=true).")
        return Arrays({"X": X}, notes=notes)

    X = _with_cells_as_rows(X, barcodes, genes, transpose)
    n_cells, n_genes = X.shape
    ids = None
    symbols = None
    types = None
    if barcodes:
        ids = np.array([row[0] for row in barcodes[-n_cells:]], object)
    if genes:  # Each has an id, and perhaps a symbol and a type.
        genes = genes[-n_genes:]
        symbols = [row[1] if len(row) > 1 else row[0] for row in genes]
        if min(map(len, genes)) > 2:
            types = [row[2] for row in genes]
    return cells_by_features(X, ids, symbols, types, variable)


def _matrix_in(folder: Path) -> Path:
    found = sorted(folder.glob(MATRIX_MARKET_FILES))
    if len({file.name.lower().partition(".mtx")[0] for file in found}) > 1:
        raise InputError(f"it holds {listed(file.name for file in found)}. Give one of them.")
    return found[0]


def _with_cells_as_rows(
    X: Any, barcodes: Rows | None, genes: Rows | None, transpose: bool | None
) -> Any:
    """Turn the matrix so that the lists fit its sides. Each list may have a header."""
    candidates = [X.T, X]
    if transpose is not None:
        candidates = [X.T if transpose else X]
    for header_rows in (0, 1):
        for matrix in candidates:
            sides = zip((barcodes, genes), matrix.shape, strict=True)
            if all(rows is None or len(rows) - side in (0, header_rows) for rows, side in sides):
                return matrix
    lists = {"barcodes": barcodes, "features": genes}
    counts = " and ".join(f"{len(rows):,} {name}" for name, rows in lists.items() if rows)
    raise InputError(f"the {counts} listed beside it do not fit its shape, {X.shape}.")


def _matrix(path: Path, encoding: str | None) -> Any:
    text = scan(path, encoding)
    with text.open() as file:
        content = (file.read().rstrip() + "\n").encode()
    try:
        *shape, entries, storage, _, _ = scipy.io.mminfo(io.BytesIO(content))
        check_sides("it", shape)
        if storage == "array":
            check_array("it", shape, 8)
        elif entries > text.n_lines:
            raise InputError(f"it is cut short: {text.n_lines:,} lines, for {entries:,} entries.")
        X = scipy.io.mmread(io.BytesIO(content), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"it is damaged, or not valid Matrix Market ({error}).") from error
    return sparse.coo_array(X) if sparse.issparse(X) else X


def _listed_beside(matrix: Path, names: str) -> Rows | None:
    """Archives put a sample's name in front of each of its files. The longest such name wins."""
    found = []
    for file in sorted(matrix.parent.iterdir()):
        parts = re.fullmatch(rf"(?i)(.*?)[._-]?({names})\.(tsv|txt)(\.\w+)?", file.name)
        if parts:
            sample = re.escape(parts[1])
            if not sample or re.match(rf"(?i){sample}([._-]|matrix)", matrix.name):
                found.append((len(sample), file))
    if not found:
        return None
    _, best = max(found, key=lambda pair: pair[0])
    with scan(best, None).open() as lines:
        return [line.strip().split("\t") for line in lines if line.strip()] or None
