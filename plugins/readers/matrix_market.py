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
from kronfw_plugins.readers.single_cell import cells_by_features


def read(
    path: Path,
    encoding: str | None = None,
    variable: str | None = None,
    transpose: bool | None = None,
    **_: Any,
) -> Arrays | Points:
    if path.is_dir():
        found = sorted(path.glob("[!.]*.[mM][tT][xX]*"))
        if len({file.name.lower().partition(".mtx")[0] for file in found}) > 1:
            raise InputError(f"it holds {listed(file.name for file in found)}. Give one of them.")
        path = found[0]
    X = _matrix(path, encoding)
    barcodes, genes = _listed_beside(path, "barcodes|cells"), _listed_beside(path, "features|genes")
    if barcodes is None and genes is None:
        note = "Samples are rows (if they are columns: read.transpose=true)."
        # A wide matrix gets this note in any format.
        return Arrays({"X": X}, notes=[note] * (transpose is None and X.shape[0] >= X.shape[1]))

    def fits(matrix: Any, header: bool) -> bool:
        lists = zip((barcodes, genes), matrix.shape, strict=True)
        return all(rows is None or len(rows) - side in (0, header) for rows, side in lists)

    ways = [X.T, X] if transpose is None else [X.T if transpose else X]
    cells = next((way for header in (False, True) for way in ways if fits(way, header)), None)
    if cells is None:
        lists = {"barcodes": barcodes, "features": genes}
        counts = " and ".join(f"{len(rows):,} {name}" for name, rows in lists.items() if rows)
        raise InputError(f"the {counts} listed beside it do not fit its shape, {X.shape}.")
    ids = barcodes and np.array([row[0] for row in barcodes[-cells.shape[0] :]], object)
    genes = genes and genes[-cells.shape[1] :]
    types = [row[2] for row in genes] if genes and min(map(len, genes)) > 2 else None
    symbols = [row[:2][-1] for row in genes] if genes else None
    return cells_by_features(cells, ids, symbols, types, variable)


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
    """Archives put a sample's name in front of each of its files. The longest such name wins."""
    found = []
    for file in sorted(matrix.parent.iterdir()):
        if parts := re.fullmatch(rf"(?i)(.*?)[._-]?({names})\.(tsv|txt)(\.\w+)?", file.name):
            sample = re.escape(parts[1])
            if not sample or re.match(rf"(?i){sample}([._-]|matrix)", matrix.name):
                found.append((len(sample), file))
    if not found:
        return None
    with scan(max(found, key=lambda pair: pair[0])[1], None).open() as lines:
        return [line.strip().split("\t") for line in lines if line.strip()] or None
