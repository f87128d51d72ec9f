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
from kronfw_plugins.readers.cells import listed
from kronfw_plugins.readers.decoding import scan


def read(path: Path, encoding: str | None = None, **_: Any) -> Arrays | Points:
    if path.is_dir():
        found = sorted(file for file in path.iterdir() if ".mtx" in file.name.lower())
        if len({file.name.lower().partition(".mtx")[0] for file in found}) > 1:
            raise InputError(f"it holds {listed(file.name for file in found)}. Give one of them.")
        path = found[0]
    X, barcodes = _matrix(path, encoding), _listed_beside(path, "barcodes")
    if barcodes is None:
        return Arrays({"X": X})
    if len(barcodes) not in X.shape:
        raise InputError(f"its {len(barcodes):,} barcodes fit neither side of {X.shape}.")
    X = X.T if len(barcodes) == X.shape[1] else X
    genes = _listed_beside(path, "features|genes") or []
    symbols = [row[:2][-1] for row in genes] if len(genes) == X.shape[1] else None
    ids = np.array([row[0] for row in barcodes], object)
    return Points(X, ids=ids, id_name="barcode", columns=symbols)


def _matrix(path: Path, encoding: str | None) -> Any:
    text = scan(path, encoding)
    with text.open() as file:
        content = (file.read().rstrip() + "\n").encode()
    try:
        *shape, entries, layout = scipy.io.mminfo(io.BytesIO(content))[:4]
        check_sides("it", shape)
        if layout == "array":
            check_array("it", shape, 8)
        elif entries > text.n_lines:
            raise InputError(f"it is cut short: {text.n_lines:,} lines, for {entries:,} entries.")
        X = scipy.io.mmread(io.BytesIO(content), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"it is damaged, or not valid Matrix Market ({error}).") from error
    return sparse.coo_array(X) if sparse.issparse(X) else X


def _listed_beside(matrix: Path, names: str) -> list[list[str]] | None:
    """Archives put a sample's name in front of each of its files."""
    prefix = re.escape(re.split(r"(?i)(matrix)?\.mtx", matrix.name)[0])
    for file in sorted(matrix.parent.iterdir()):
        if re.fullmatch(rf"(?i){prefix}[._]?({names})\.(tsv|txt)(\.\w+)?", file.name):
            with scan(file, None).open() as lines:
                return [line.strip().split("\t") for line in lines if line.strip()]
    return None
