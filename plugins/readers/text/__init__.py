"""The formats that are text. A file's first lines say which it has."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from kronfw import InputError
from kronfw.readers import Arrays, Cells, Points
from kronfw_plugins.readers.decoding import Text, scan
from kronfw_plugins.readers.header import HEAD_ROWS
from kronfw_plugins.readers.text import answers, delimited, json_rows, libsvm, weka, word_vectors
from kronfw_plugins.readers.text.markdown import without_markdown

_HEAD_CHARACTERS = 2**22  # bounds the work on a wide table
_MIN_HEAD_LINES = 5  # however long they are
# A cloud of points in text is a table under a title. Faces would be misread as more points.
_PLY = re.compile(rb"ply\s.*?(format binary|element (face|edge) +[1-9])", re.DOTALL)
_REFUSED = {
    (b"\xd0\xcf\x11\xe0",): "it is an old or encrypted Excel file. Save it as .xlsx or CSV.",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "it is a pickle, which could run code when read. Save it as .npz or Parquet."
    ),
    (b"ARROW1", b"FEA1"): "it is an Arrow or Feather file. Save it as Parquet.",
    (b"\xff\xd8\xff",): "it is one image. Give the folder of images.",
    (b"PK\x03\x04",): (
        "it is a damaged archive, or one that is not .npz or .xlsx. Unpack it, or save it as CSV."
    ),
}


def read(path: Path, encoding: str | None = None, **options: Any) -> Cells | Arrays | Points:
    _refuse_other_formats(path)
    is_answers = options.get("takes") == "answers"
    text = answers.scan_edited(path, encoding) if is_answers else scan(path, encoding)
    text = without_markdown(text)
    head = _head(text)
    for module in (weka, json_rows) if is_answers else (libsvm, weka, json_rows, word_vectors):
        if module.matches(head):
            return module.parse(text, **options)
    if is_answers:
        return answers.parse(text, head)
    return delimited.parse(text, head, **options)


def _head(text: Text) -> list[str]:
    with text.open() as file:
        lines = file.readlines(_HEAD_CHARACTERS)[:HEAD_ROWS]
        return lines + [file.readline() for _ in range(_MIN_HEAD_LINES - len(lines))]


def _refuse_other_formats(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(4096)
    for signatures, reason in _REFUSED.items():
        if start.startswith(signatures):
            raise InputError(reason)
    if _PLY.match(start):
        raise InputError("it is PLY, not a format that kronfw reads. Save its points as CSV.")
