"""Write results whole or not at all, and never over an input."""

from __future__ import annotations

import csv
import io
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kronfw._base.chunked import is_chunked
from kronfw._base.errors import InputError
from kronfw._base.files import atomic, writing
from kronfw._data.contents import Cells
from kronfw._data.dataset import Dataset
from kronfw._data.numbers import to_number

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_SQLITE = b"SQLite format 3\0"


def check_writable(path: str | Path, *, inputs: Iterable[object], parts: bool = False) -> None:
    """Refuse an output that cannot be written, or that would replace one of ``inputs``.

    Entries of ``inputs`` that are not paths, such as None or a column's number, are passed over.
    With ``parts``, a path that ends in a slash names a folder for `write_parts`.
    """
    with writing(path):
        target = _resolve(path)
        if parts and is_folder(path):
            if target.exists() and (not target.is_dir() or any(target.iterdir())):
                raise InputError(f"Cannot write parts to {path}: it must be a new or empty folder.")
            target = target.with_name(f".{target.name}.part")
        elif target.is_dir() or is_folder(path):
            raise InputError(f"Cannot write {path}: it is a folder. Give a file's name.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}.")
        for source in inputs:
            if isinstance(source, str | Path) and _belongs_to(target, source):
                raise InputError(f"Cannot write {path}: that would replace the input {source}.")
        if target.exists():
            if not target.is_file() or not os.access(target, os.W_OK):
                raise InputError(f"Cannot write {path}: it is read-only, or not an ordinary file.")
            with target.open("rb") as file:
                if file.read(len(_SQLITE)) == _SQLITE:
                    raise InputError(f"Cannot write {path}: that would replace a database.")
        tempfile.TemporaryFile(dir=target.parent).close()


def write_labels(path: str | Path, dataset: Dataset, results: Mapping[str, Any]) -> None:
    """Write a UTF-8 CSV with a line for each sample: its id, if it has one, and its results."""
    import pyarrow as pa
    import pyarrow.csv

    columns = {k: _as_text(v) if v.dtype == object else v for k, v in results.items()}
    if dataset.ids is not None:
        name = f"input_{dataset.id_name}" if dataset.id_name in columns else dataset.id_name
        columns = {_as_text([name])[0].as_py(): _as_text(dataset.ids), **columns}
    header = io.StringIO()  # Arrow would put every name in quotes.
    csv.writer(header, lineterminator="\n").writerow(columns)
    with atomic(path) as temporary, temporary.open("wb") as file:
        file.write(header.getvalue().encode())
        pyarrow.csv.write_csv(
            pa.table(columns), file, pyarrow.csv.WriteOptions(include_header=False)
        )


def write_array(path: str | Path, rows: np.ndarray) -> None:
    with atomic(path) as temporary, temporary.open("wb") as file:
        np.save(file, rows)


def is_folder(path: str | Path) -> bool:
    return str(path).endswith(("/", os.sep))


def write_parts(folder: str, dataset: Dataset, results: Mapping[str, Any]) -> None:
    """Write a CSV for each chunk of the input. If Dask holds the input, its workers do."""
    target, X = _resolve(folder), dataset.X
    with writing(folder):
        target.mkdir(exist_ok=True)
    ends, parts = np.cumsum(X.chunks[0] if is_chunked(X) else X.shape[:1]), []
    for number, rows in enumerate(map(slice, [0, *ends], ends)):
        ids = None if dataset.ids is None else dataset.ids[rows]
        own = Dataset("", None, ids=ids, id_name=dataset.id_name)
        some = {name: values[rows] for name, values in results.items()}
        parts.append(partial(write_labels, target / f"part-{number:05}.csv", own, some))
    if not is_chunked(X):
        parts[0]()
        return
    import dask

    dask.compute(*(dask.delayed(part, pure=False)() for part in parts))


def write_table(path: str | Path, table: Cells, rows: Any, results: Mapping[str, Any]) -> None:
    """Write these rows of the user's table with the results, as Parquet, TSV or else CSV."""
    frame = table.frame.loc[rows]
    names = [*(table.header or []), *[""] * frame.shape[1]][: frame.shape[1]]
    frame = frame.set_axis([name or f"column_{j}" for j, name in enumerate(names, 1)], axis=1)
    for name, values in results.items():
        while name in frame:
            name = f"kronfw_{name}"
        frame = frame.assign(**{name: values})
    with atomic(path) as temporary:
        if (suffix := temporary.suffix.lower()) == ".parquet":
            mixed = [n for n, c in frame.items() if c.dtype == object and c.map(type).nunique() > 1]
            frame.astype(dict.fromkeys(mixed, "string")).to_parquet(temporary, index=False)
            return
        frame = frame.rename(columns=_cell).apply(
            lambda c: c if c.dtype.kind != "O" else c.map(_cell)
        )
        delimiter = "\t" if suffix == ".tsv" else ";" if table.decimal == "," else ","
        frame.to_csv(temporary, sep=delimiter, decimal=table.decimal, index=False)


def _cell(cell: Any) -> Any:
    """As `_as_text`, but a negative number stays one."""
    if isinstance(cell, np.ndarray):
        return cell.tolist()
    if not isinstance(cell, str) or not re.match(_FORMULA, cell):
        return cell
    return cell if any(to_number(cell, mark) is not None for mark in ".,") else f"'{cell}"


def _as_text(cells: Any) -> Any:
    """Put an apostrophe before whatever a spreadsheet would run as a formula."""
    import pyarrow as pa
    import pyarrow.compute as pc

    text = pa.array(cells).cast(pa.large_string())
    return pc.replace_substring_regex(text, _FORMULA, r"'\1", max_replacements=1)


def escaped(text: str) -> str:
    """As `_as_text`, for a file that is read back: its own apostrophes must not get lost."""
    return f"'{text}" if re.match(_FORMULA, text.lstrip("'")) else text


def unescaped(text: str) -> str:
    return text.removeprefix("'") if re.match(_FORMULA, text.lstrip("'")) else text


def _resolve(path: str | Path) -> Path:
    return Path(path).expanduser().resolve()


def _belongs_to(target: Path, source: str | Path) -> bool:
    path = _resolve(source)
    if path.is_dir():  # A CSV among images is an earlier result, not an input.
        return target.exists() and target.is_relative_to(path) and target.suffix != ".csv"
    return target.samefile(path) if path.exists() and target.exists() else target == path
