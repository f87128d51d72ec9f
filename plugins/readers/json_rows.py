"""JSON Lines, and a JSON array: of records, of vectors or of texts."""

from __future__ import annotations

import io
import json
import re
from typing import Any

from kronfw import InputError
from kronfw.readers import Cells, check_array
from kronfw_plugins.readers.decoding import Text

_START = re.compile(
    r'\s*(\[\s*)?\{\s*"|\s*\[\s*(\[\s*[-\d]|")|\s*\[[-\d.,eE+ ]+\]\s*$', re.MULTILINE
)
_COMMENT = re.compile(r"^(#|//).*", re.MULTILINE)
_BYTES_PER_CHARACTER = 8  # of the parsed objects


def matches(lines: list[str]) -> bool:
    return _START.match(_COMMENT.sub("", "".join(lines[:5]))) is not None


def parse(text: Text, verbatim: bool = False, **_: Any) -> Cells:
    import pyarrow as pa
    import pyarrow.json

    from kronfw_plugins.readers.arrow import cells_of

    check_array("it", [1], text.n_characters * _BYTES_PER_CHARACTER)
    with text.open() as file:
        content = _COMMENT.sub("", file.read())
    try:
        table = pyarrow.json.read_json(io.BytesIO(content.encode()))
    except pa.ArrowException:  # it takes only records, with one type in each field
        table = pa.table({name: _column(values) for name, values in _fields(content).items()})
    if len(table) == 1:
        raise InputError("it holds one JSON record. Give one a line, or an array of them.")
    return cells_of(table, verbatim)


def _fields(content: str) -> dict[str, list[Any]]:
    decoder, items, place = json.JSONDecoder(), [], 0
    while found := re.compile(r"\S").search(content, place):
        try:
            item, place = decoder.raw_decode(content, found.start())
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}).") from error
        items.append(item)
    items = items[0] if len(items) == 1 and isinstance(items[0], list) else items
    records = [item if isinstance(item, dict) else {"value": item} for item in items]
    names = list(dict.fromkeys(name for record in records for name in record))
    check_array("it", (len(records), len(names)), 8)
    return {name: [record.get(name) for record in records] for name in names}


def _column(values: list[Any]) -> Any:
    import pyarrow as pa

    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if value is None else str(value) for value in values])
