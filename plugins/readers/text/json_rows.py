"""JSON Lines, and a JSON array: of records, of vectors or of texts."""

from __future__ import annotations

import io
import json
import re
from typing import Any

from kronfw import InputError
from kronfw.readers import Cells, Points, check_array
from kronfw_plugins.readers.decoding import Text

_START = re.compile(
    r'\s*(\[\s*)?\{\s*"|\s*\[\s*(\[\s*[-\d]|")|\s*\[[-\d.,eE+ ]+\]\s*$', re.MULTILINE
)
_COMMENT = re.compile(r"^(#|//).*", re.MULTILINE)
_NOT_SPACE = re.compile(r"\S")
_BYTES_PER_CHARACTER = 8  # of the parsed objects
_MAX_EXACT = 2**53  # a float rounds larger integers


def matches(lines: list[str]) -> bool:
    return _START.match(_COMMENT.sub("", "".join(lines[:5]))) is not None


def parse(text: Text, /, **options: Any) -> Cells | Points:
    import pyarrow as pa
    import pyarrow.json

    from kronfw_plugins.readers.arrow import cells_of

    check_array("it", [1], text.n_characters * _BYTES_PER_CHARACTER)
    with text.open() as file:
        content = _COMMENT.sub("", file.read())
    try:
        table = pyarrow.json.read_json(io.BytesIO(content.encode()))
    except pa.ArrowException:  # it takes only records, with one type in each field
        table = None
    if table is None or _may_be_altered(table):
        table = pa.table(_columns(_records(content)))
    if len(table) == 1:
        raise InputError("it holds one JSON record. Give one a line, or an array of them.")
    return cells_of(table, **options)


def _may_be_altered(table: Any) -> bool:
    """Arrow's parser is the faster, but it rewrites dates, and rounds very long integers."""
    import pyarrow as pa
    import pyarrow.compute as pc

    floats = [column for column in table.flatten().columns if pa.types.is_floating(column.type)]
    rounded = any((pc.max(pc.abs(column)).as_py() or 0) >= _MAX_EXACT for column in floats)
    return rounded or any("timestamp[" in str(kind) for kind in table.schema.types)


def _records(content: str) -> list[dict[str, Any]]:
    decoder = json.JSONDecoder()
    items = []
    found = _NOT_SPACE.search(content)
    while found:
        try:
            item, end = decoder.raw_decode(content, found.start())
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}).") from error
        items.append(item)
        found = _NOT_SPACE.search(content, end)
    if len(items) == 1 and isinstance(items[0], list):
        items = items[0]
    return [item if isinstance(item, dict) else {"value": item} for item in items]


def _columns(records: list[dict[str, Any]]) -> dict[str, Any]:
    names = list(dict.fromkeys(name for record in records for name in record))
    check_array("it", (len(records), len(names)), 8)
    return {name: _column([record.get(name) for record in records]) for name in names}


def _column(values: list[Any]) -> Any:
    """Values that no one Arrow type holds exactly become their JSON text."""
    import pyarrow as pa

    try:
        return pa.array(values)
    except UnicodeEncodeError:  # half an emoji, where a program cut a text short
        return _column(json.loads(json.dumps(values, ensure_ascii=False).encode(errors="replace")))
    except (pa.ArrowException, OverflowError):
        if all(isinstance(value, dict | None) for value in values):
            members = _columns([value or {} for value in values])
            return pa.StructArray.from_arrays(members.values(), list(members))
        return pa.array([v if isinstance(v, str | None) else json.dumps(v) for v in values])
