"""The sparse text format of libsvm and SVMlight."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator

from kronfw import InputError
from kronfw.readers import Arrays
from kronfw_plugins.readers.decoding import Text

_LINE = re.compile(r"\s*[-+.\deE]+(\s+qid:\d+)?\s+\d+:[-+.\w]+(\s|$)")


def matches(lines: list[str]) -> bool:
    filled = [line for line in lines if line.strip() and not line.startswith("#")]
    return 2 * sum(_LINE.match(line) is not None for line in filled) > len(filled)


def parse(text: Text, /, **_: object) -> Arrays:
    from sklearn.datasets import load_svmlight_file

    lines = _Lines(text)
    try:
        X, y = load_svmlight_file(lines)
    except (ValueError, OverflowError) as error:
        raise InputError(f"line {lines.number} is not valid libsvm ({error}).") from error
    return Arrays({"X": X, "y": y})


class _Lines(io.RawIOBase):
    """A file for scikit-learn, which wants bytes and does not say where it failed."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.number = 0

    def __iter__(self) -> Iterator[bytes]:
        with self.text.open() as file:
            for line in file:
                self.number += 1
                yield line.encode()
