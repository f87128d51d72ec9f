"""Writes the results as tables, in which a spreadsheet will run no cell as a formula."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from kronfw._base.chunked import is_chunked
from kronfw._base.files import atomic, writing
from kronfw._data.contents import Cells
from kronfw._data.dataset import Dataset
from kronfw._data.numbers import to_number
from kronfw._data.tables.header import names_of

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_PART = "part-{:05}.csv"


def write_labels(path: str | Path, dataset: Dataset, results: Mapping[str, Any]) -> None:
    """Write a UTF-8 CSV with a line for each sample: its id, if it has one, and its results."""
    import pyarrow as pa
    import pyarrow.csv

    columns = {
        name: _escaped_column(values) if values.dtype == object else values
        for name, values in results.items()
    }
    if dataset.ids is not None:
        name = f"input_{dataset.id_name}" if dataset.id_name in columns else dataset.id_name
        [name] = _escaped_column([name]).to_pylist()
        columns = {name: _escaped_column(dataset.ids), **columns}
    header = io.StringIO()  # Arrow would put every name in quotes.
    csv.writer(header, lineterminator="\n").writerow(columns)
    with atomic(path) as temporary, temporary.open("wb") as file:
        file.write(header.getvalue().encode())
        options = pyarrow.csv.WriteOptions(include_header=False)
        pyarrow.csv.write_csv(pa.table(columns), file, options)


def write_array(path: str | Path, rows: np.ndarray) -> None:
    with atomic(path) as temporary, temporary.open("wb") as file:
        np.save(file, rows)


def is_folder(path: str | Path) -> bool:
    return str(path).endswith(("/", os.sep))


def write_parts(folder: str, dataset: Dataset, results: Mapping[str, Any]) -> None:
    """Write a CSV for each chunk of the input. If Dask holds the input, its workers do."""
    target = Path(folder).expanduser().resolve()
    with writing(folder):
        target.mkdir(exist_ok=True)
    X = dataset.X
    if not is_chunked(X):
        write_labels(target / _PART.format(0), dataset, results)
        return
    import dask

    tasks = []
    for number, (start, end) in enumerate(pairwise(np.cumsum([0, *X.chunks[0]]))):
        ids = None if dataset.ids is None else dataset.ids[start:end]
        part = Dataset("", None, ids=ids, id_name=dataset.id_name)
        part_results = {name: values[start:end] for name, values in results.items()}
        write = partial(write_labels, target / _PART.format(number), part, part_results)
        tasks.append(dask.delayed(write, pure=False)())
    dask.compute(*tasks)


def write_table(path: str | Path, table: Cells, rows: Any, results: Mapping[str, Any]) -> None:
    """Write these rows of the user's table with the results, as Parquet, TSV or else CSV."""
    names = [name or f"column_{j}" for j, name in enumerate(names_of(table), 1)]
    frame = table.frame.loc[rows].set_axis(names, axis=1)
    for name, values in results.items():
        while name in frame:
            name = f"kronfw_{name}"
        frame = frame.assign(**{name: values})
    with atomic(path) as temporary:
        if temporary.suffix.lower() == ".parquet":
            _write_parquet(temporary, frame)
        else:
            _write_delimited(temporary, frame, table.decimal)


def _write_parquet(path: Path, frame: Any) -> None:
    """Parquet needs one type in a column, so a column with several becomes text."""
    mixed = [
        name
        for name, column in frame.items()
        if column.dtype == object and column.map(type).nunique() > 1
    ]
    frame.astype(dict.fromkeys(mixed, "string")).to_parquet(path, index=False)


def _write_delimited(path: Path, frame: Any, decimal: str) -> None:
    if path.suffix.lower() == ".tsv":
        delimiter = "\t"
    elif decimal == ",":
        delimiter = ";"
    else:
        delimiter = ","

    def escape(column: Any) -> Any:
        return column.map(_escaped_cell) if column.dtype.kind == "O" else column

    frame = frame.rename(columns=_escaped_cell).apply(escape)
    frame.to_csv(path, sep=delimiter, decimal=decimal, index=False)


def _escaped_cell(cell: Any) -> Any:
    """As `_escaped_column`, but a negative number stays one."""
    if isinstance(cell, np.ndarray):
        return cell.tolist()
    if not isinstance(cell, str) or not re.match(_FORMULA, cell):
        return cell
    is_number = any(to_number(cell, mark) is not None for mark in ".,")
    return cell if is_number else f"'{cell}"


def _escaped_column(cells: Any) -> Any:
    """Put an apostrophe before whatever a spreadsheet would run as a formula."""
    import pyarrow as pa
    import pyarrow.compute as pc

    text = pa.array(cells).cast(pa.large_string())
    return pc.replace_substring_regex(text, _FORMULA, r"'\1", max_replacements=1)


def escaped(text: str) -> str:
    """As `_escaped_column`, for a file that is read back: its own apostrophes must not get lost."""
    return f"'{text}" if re.match(_FORMULA, text.lstrip("'")) else text


def unescaped(text: str) -> str:
    return text.removeprefix("'") if re.match(_FORMULA, text.lstrip("'")) else text
