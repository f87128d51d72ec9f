"""Converts an Arrow table, read from Parquet or JSON, to cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from kronfw import InputError
from kronfw.readers import MAX_COLUMNS, Cells, Points, check_limit, find_column, is_polars_enum
from kronfw_plugins.readers import arrow_vectors as vectors

_MAX_DENSE_WIDTH = 10_000  # wider sparse vectors stay sparse
_MAX_LENGTHS = 3  # lists of more lengths than this were never meant as vectors


@dataclass(frozen=True)
class Field:
    """How one column is decoded. The first rows decide it, and all later parts must agree.

    Attributes
    ----------
    name, source : str
        Its name, and that of the top-level column that holds it.
    kind : "scalar", "nominal", "ordinal", "vector", "sparse" or "unused"
    width : int
        The length of a vector.
    """

    name: str
    source: str
    kind: str
    width: int = 1

    @property
    def header(self) -> list[str]:
        if self.kind != "vector":
            return [self.name]
        return [f"{self.name}[{j}]" for j in range(self.width)]

    def decode(self, column: pa.ChunkedArray) -> Any:
        """Return the values under each name of `header`."""
        if self.kind == "vector":
            return vectors.dense(self.name, column, self.width).T
        if self.kind in ("unused", "sparse"):
            return [np.full(len(column), None)]
        is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        if self.kind == "scalar" and is_number and not column.null_count:
            return [column.to_numpy()]  # many times quicker, in a wide table
        if self.kind == "scalar" and pa.types.is_string(column.type):
            return [pd.arrays.ArrowStringArray(column)]  # with no Python object for each cell
        values = column.to_pandas(types_mapper=_nullable if column.null_count else None).array
        if self.kind == "scalar":
            return [values]
        return [_categorical(values, ordered=self.kind == "ordinal")]


def cells_of(table: pa.Table, verbatim: bool = False, **options: Any) -> Cells | Points:
    if verbatim:
        frame = table.to_pandas(ignore_metadata=True, types_mapper=_nullable)
        return Cells(frame.set_axis(pd.RangeIndex(1, len(table) + 1)), table.column_names)
    return decoded(table, fields_of(table, **options))


def fields_of(
    table: pa.Table,
    ignore: Sequence[str | int] = (),
    text: str | int | None = None,
    takes: str = "numbers",
    nominal: Sequence[str] = (),
    **_: Any,
) -> list[Field]:
    """Decide how to decode each column. ``nominal`` names more columns of categories."""
    categories = dict.fromkeys(nominal, False) | _pandas_categories(table.schema)
    enums = [field.name for field in table.schema if is_polars_enum(field)]
    fields = []
    ragged = {}
    for name, source, column in flattened(table):
        if vectors.holds_vectors(column.type):
            lengths = vectors.lengths(column)
            if len(lengths) and lengths.min() == lengths.max() > 0:
                fields.append(_vector_field(name, source, column, int(lengths[0])))
                continue
            kind = "unused"
            if lengths.any() and _meant_as_vectors(column, lengths):
                ragged[name] = column
        elif pa.types.is_nested(column.type) or "binary" in str(column.type):
            kind = "unused"  # bytes and lists of words are neither features nor ids
        elif pa.types.is_dictionary(column.type) or name in categories:
            ordered = categories.get(name) or getattr(column.type, "ordered", False)
            # A polars Enum claims an order, though it is the usual type for nominal values too.
            kind = "ordinal" if ordered and name not in enums else "nominal"
        else:
            kind = "scalar"
        fields.append(Field(name, source, kind))

    header = [name for field in fields for name in field.header]
    places = (find_column(key, header) for key in ignore)
    ignored = {header[j] for j in places if j is not None}
    for j, field in enumerate(fields):
        if field.kind == "sparse" and field.name in ignored:
            fields[j] = Field(field.name, field.source, "unused")
    if text is None and takes == "numbers":
        _refuse_ragged({name: ragged[name] for name in ragged if name not in ignored}, fields)
    return fields


def _vector_field(name: str, source: str, column: pa.ChunkedArray, width: int) -> Field:
    if width > _MAX_DENSE_WIDTH and vectors.has_sparse_rows(column):
        return Field(name, source, "sparse", width)
    check_limit(f"column {name}", width, MAX_COLUMNS, "values in a row")
    return Field(name, source, "vector", width)


def _refuse_ragged(columns: dict[str, pa.ChunkedArray], fields: list[Field]) -> None:
    has_vectors = any(field.kind in ("vector", "sparse") for field in fields)
    for name, column in columns.items():
        # Beside an embedding, lists of whole numbers are tokens or tags.
        holds_integers = pa.types.is_integer(getattr(column.type, "value_type", pa.null()))
        if not (has_vectors and holds_integers):
            vectors.check_lengths(name, column, int(vectors.lengths(column).max()))


def decoded(table: pa.Table, fields: list[Field]) -> Cells | Points:
    pairs = list(zip(fields, (column for *_, column in flattened(table)), strict=True))
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    index = [name for name in map(_index_name, stored) if name in table.column_names]
    if any(field.kind == "sparse" for field in fields):
        return _sparse_points(pairs, index)
    columns = [values for field, column in pairs for values in field.decode(column)]
    frame = pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(1, len(table) + 1), copy=False)
    return Cells(frame, [name for field in fields for name in field.header], id=index, exact=True)


def flattened(table: pa.Table) -> Iterator[tuple[str, str, pa.ChunkedArray]]:
    """Yield the name, top-level name and values of each column, and of each field of a struct."""
    for source, column in zip(table.column_names, table.columns, strict=True):
        column = _storage(column)
        if pa.types.is_struct(column.type) and not vectors.holds_vectors(column.type):
            for field, values in zip(column.type, column.flatten(), strict=True):
                yield f"{source}.{field.name}", source, _storage(values)
        else:
            yield source, source, column


def _storage(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Unwrap an extension type, such as a tensor. A UUID gets its usual spelling."""
    if not isinstance(column.type, pa.BaseExtensionType):
        return column
    if column.type.extension_name == "pandas.period":  # its storage would pass for a number
        return column
    if column.type.extension_name == "arrow.uuid":
        return pa.chunked_array([[v and str(v) for v in column.to_pylist()]], pa.string())
    return pa.chunked_array([chunk.storage for chunk in column.chunks], column.type.storage_type)


def _meant_as_vectors(column: pa.ChunkedArray, lengths: np.ndarray) -> bool:
    return pa.types.is_struct(column.type) or len(np.unique(lengths)) <= _MAX_LENGTHS


def _index_name(stored: Any) -> Any:
    return stored["name"] if isinstance(stored, dict) else stored


def _pandas_categories(schema: pa.Schema) -> dict[str, bool]:
    """Say which are ordered. Parquet itself keeps only categories of strings as such."""
    return {
        column.get("field_name"): bool((column.get("metadata") or {}).get("ordered"))
        for column in (schema.pandas_metadata or {}).get("columns", [])
        if column.get("pandas_type") == "categorical"
    }


def _categorical(values: Any, ordered: bool) -> pd.Categorical:
    if not isinstance(values, pd.Categorical):
        values = pd.Categorical(pd.Series(values))
    return values.as_ordered() if ordered else values.as_unordered()


def _nullable(kind: pa.DataType) -> Any:
    """NumPy would turn integers beside a null into floats, which round long ids."""
    if not pa.types.is_integer(kind):
        return None
    return pd.api.types.pandas_dtype(str(kind).replace("uint", "UInt").replace("int", "Int"))


def _sparse_points(pairs: list[tuple[Field, pa.ChunkedArray]], index: list[Any]) -> Points:
    found = [(field, column) for field, column in pairs if field.kind == "sparse"]
    if len(found) > 1:
        names = [field.name for field, _ in found]
        raise InputError(
            f"{', '.join(names)} all hold sparse vectors. Drop one, as with read.ignore={names[0]}."
        )
    [(field, column)] = found
    annotations = {
        other.name: np.array(values.to_pylist(), object)
        for other, values in pairs
        if other.kind in ("scalar", "nominal", "ordinal")
    }
    levels = zip(*(map(str, annotations[name]) for name in index), strict=True)
    return Points(
        vectors.csr(field.name, column, field.width),
        ids=np.array([":".join(row) for row in levels], object) if index else None,
        id_name=":".join(index) or "id",
        notes=[f"Features: the sparse vectors in {field.name}."],
        annotations=annotations,
    )
