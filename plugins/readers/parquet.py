"""A Parquet file, or a folder of them as pyarrow's datasets read it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from kronfw import InputError
from kronfw.readers import (
    MAX_COLUMNS,
    MAX_VALUES,
    Cells,
    Points,
    check_limit,
    check_sides,
    check_unpacked,
)
from kronfw_plugins.readers.arrow import Field, cells_of, decoded, fields_of, flattened
from kronfw_plugins.readers.listing import listed
from kronfw_plugins.readers.ordering import natural
from kronfw_plugins.readers.signatures import is_parquet_part

_HEAD_ROWS = 5_000  # enough to guess each column's role
_TABLE_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")

pa.array(pd.PeriodIndex([], freq="D"))  # only on first use does pandas teach Arrow its periods


@dataclass(frozen=True)
class RowGroup:
    """One part of the table. ``index`` is a named RangeIndex, which pandas stores in no column."""

    fragment: ds.ParquetFileFragment
    number: int
    size: int
    index: dict[str, range]

    def read(self, schema: pa.Schema, names: Sequence[str], rows: int | None = None) -> pa.Table:
        columns = {name: ds.field(name) for name in names if name not in self.index}
        scanner = self.fragment.subset(row_group_ids=[self.number]).scanner(schema, columns)
        table = scanner.to_table() if rows is None else scanner.head(rows)
        table = _with_index(table, self.index).select(names)
        return table.replace_schema_metadata(schema.metadata)


def read(path: Path, chunked: bool = False, **options: Any) -> Cells | Points:
    if path.is_dir() or chunked:
        return _in_row_groups(path.resolve(), options)
    with pq.ParquetFile(path) as file:
        _check_size([file.metadata], path.stat().st_size)
        index = _range_index(file.schema_arrow, file.metadata.num_rows)
        return cells_of(_with_index(file.read(), index), **options)


def _in_row_groups(path: Path, options: dict[str, Any]) -> Cells | Points:
    """Read only the first rows, and leave a part for each row group."""
    files, notes = _files_in(path)
    schema = _common_schema(files, path)
    folders = {part for file in files for part in file.relative_to(path).parent.parts}
    keys = sorted({part.partition("=")[0] for part in folders if "=" in part} - {*schema.names})
    # As strings, so that 007 stays 007.
    partitions = pa.schema([(key, pa.string()) for key in keys])
    schema = pa.schema([*schema, *partitions], schema.metadata)
    dataset = ds.dataset(
        list(map(str, files)),
        schema,
        "parquet",
        partitioning=ds.HivePartitioning(partitions),
        partition_base_dir=str(path),
    )
    fragments = list(dataset.get_fragments())
    groups = [group for fragment in fragments for group in _row_groups(fragment)]
    if not groups:
        raise InputError("it has no rows of data.")
    index = [name for name in groups[0].index if all(name in group.index for group in groups)]
    names = list(dict.fromkeys([*schema.names, *index]))

    head = _first_rows(groups, schema, names)
    fields = fields_of(head, nominal=keys, **options)
    _check_widths(groups, fields, path, options.get("ignore", ()))
    if any(field.kind == "sparse" for field in fields):  # Dask's chunks would be dense
        _check_size([f.metadata for f in fragments], sum(file.stat().st_size for file in files))
        head = pa.concat_tables(group.read(schema, names) for group in groups)
    found = decoded(head, fields)
    if isinstance(found, Points):
        return replace(found, notes=[*notes, *found.notes])
    parts = [(group.size, partial(_read_part, group, schema, fields)) for group in groups]
    return replace(found, notes=notes, parts=parts)


def _first_rows(groups: list[RowGroup], schema: pa.Schema, names: list[str]) -> pa.Table:
    tables = []
    wanted = _HEAD_ROWS
    for group in groups:
        if wanted <= 0:
            break
        tables.append(group.read(schema, names, wanted))
        wanted -= group.size
    return pa.concat_tables(tables)


def _files_in(folder: Path) -> tuple[list[Path], list[str]]:
    """Return the parts in order, and a note on any other files. A file is its own only part."""
    if not folder.is_dir():
        return [folder], []
    for log, name in _TABLE_LOGS.items():
        if any(folder.glob(log)):
            raise InputError(
                f"it is a table of {name}, whose files may hold deleted rows. "
                "Export it as plain Parquet."
            )
    # With a schema, pyarrow lists the files and opens none.
    found = sorted(
        map(Path, ds.dataset(folder, pa.schema([]), "parquet").files),
        key=lambda file: [natural(Path(part)) for part in file.parts],
    )
    files = [file for file in found if is_parquet_part(file)]
    others = sorted(file.relative_to(folder) for file in {*found} - {*files})
    notes = [f"Left out, as not Parquet: {listed(others)}."] if others else []
    return files, notes


def _common_schema(files: list[Path], root: Path) -> pa.Schema:
    """pyarrow would take the first file's, and fill what another lacks with nulls."""
    schemas = [_schema(file, root) for file in files]
    # pandas stores an index in a column only where it is no range, as after a filter.
    names = [{*schema.names, *_named_ranges(schema)} for schema in schemas]
    in_all = set.intersection(*names)
    dropped = {name for name in set.union(*names) - in_all if _UNNAMED_INDEX.fullmatch(name)}
    common = schemas[0]
    for file, schema, own in zip(files, schemas, names, strict=True):
        pair = f"{_name(file, root)} and {_name(files[0], root)}"
        stored = {*schema.names, *schemas[0].names} - dropped
        unshared = (own ^ names[0]) & stored
        if unshared:
            raise InputError(f"{pair} have different columns: {listed(sorted(unshared))}.")
        try:
            common = pa.unify_schemas([common, schema], promote_options="permissive")
        except pa.ArrowException as error:
            raise InputError(f"{pair} have different types or widths ({error}).") from error
    return pa.schema([field for field in common if field.name not in dropped], common.metadata)


def _schema(file: Path, root: Path) -> pa.Schema:
    try:
        schema = pq.read_schema(file)
    except pa.ArrowInvalid as error:
        raise InputError(f"{_name(file, root)} is damaged ({error}).") from error
    if len({*schema.names}) < len(schema.names):
        raise InputError("two columns have one name, so it cannot be read in chunks.")
    return schema


def _name(file: Path, root: Path) -> Path:
    return file.relative_to(root if file != root else root.parent)


def _row_groups(fragment: ds.ParquetFileFragment) -> list[RowGroup]:
    metadata = fragment.metadata
    index = _range_index(fragment.physical_schema, metadata.num_rows)
    groups = []
    start = 0
    for number in range(metadata.num_row_groups):
        size = metadata.row_group(number).num_rows
        if size:
            own = {name: values[start : start + size] for name, values in index.items()}
            groups.append(RowGroup(fragment, number, size, own))
        start += size
    return groups


def _named_ranges(schema: pa.Schema) -> dict[str, range]:
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    return {
        index["name"]: range(index["start"], index["stop"], index["step"])
        for index in stored
        if isinstance(index, dict) and isinstance(index["name"], str)
    }


def _range_index(schema: pa.Schema, n_rows: int) -> dict[str, range]:
    ranges = _named_ranges(schema)
    return {
        name: values
        for name, values in ranges.items()
        if len(values) == n_rows and name not in schema.names
    }


def _with_index(table: pa.Table, index: dict[str, range]) -> pa.Table:
    for name, values in index.items():
        values = values[: len(table)]
        table = table.append_column(name, [np.arange(values.start, values.stop, values.step)])
    return table


def _check_widths(
    groups: list[RowGroup], fields: list[Field], root: Path, ignore: Sequence[Any]
) -> None:
    """Refuse vectors of another width from the counts in the footers, before any work is done."""
    widths = {f.name: f.width for f in fields if f.kind == "vector" and f.name not in ignore}
    if not widths:
        return
    for group in groups:
        metadata = group.fragment.metadata.row_group(group.number)
        for chunk in map(metadata.column, range(metadata.num_columns)):
            name = chunk.path_in_schema.rpartition(".list.")[0]
            if name in widths and chunk.num_values != group.size * widths[name]:
                raise InputError(
                    f"column {name} has {widths[name]} values in its first rows, but "
                    f"{chunk.num_values / group.size:g} a row in row group {group.number + 1} of "
                    f"{_name(Path(group.fragment.path), root)}. "
                    f"Correct it, or add read.ignore={name}."
                )


def _read_part(
    group: RowGroup, schema: pa.Schema, fields: list[Field], wanted: Sequence[int]
) -> list[Any]:
    """Return these columns of the header. They are found in the file by name."""
    places = [(field, j) for field in fields for j in range(len(field.header))]
    chosen = [places[j] for j in wanted]
    needed = dict.fromkeys(field for field, _ in chosen)
    try:
        table = group.read(schema, list(dict.fromkeys(field.source for field in needed)))
        columns = {(name, source): column for name, source, column in flattened(table)}
        values = {field: field.decode(columns[field.name, field.source]) for field in needed}
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{group.fragment.path}, row group {group.number + 1}: {error}") from error
    return [values[field][j] for field, j in chosen]


def _check_size(files: list[pq.FileMetaData], packed: int) -> None:
    check_sides("it", [sum(file.num_rows for file in files)])
    check_limit("it", files[0].num_columns, MAX_COLUMNS, "columns")
    groups = [file.row_group(i) for file in files for i in range(file.num_row_groups)]
    chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
    check_limit("it", sum(chunk.num_values for chunk in chunks), MAX_VALUES, "values")
    size = sum(max(4 * chunk.num_values, chunk.total_uncompressed_size) for chunk in chunks)
    check_unpacked("it", size, packed)
