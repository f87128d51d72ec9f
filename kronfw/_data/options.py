"""The ``read.*`` options, and their validation."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from kronfw._base.errors import InputError

DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
DECIMAL_NAMES = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """Options that override what is detected about a file. None means detect.

    A column is given by name, or by number from 1; -1 is the last.

    Attributes
    ----------
    transpose : bool
        Whether samples are the columns of a matrix, or the last axis of an image stack.
    variable : str
        The variable that holds the points, in a .mat or .npz file.
    sheet : str or int
        The Excel sheet, by name or by number from 1.
    header : bool
        Whether a table has a row of column names.
    delimiter : str
        One character, or ``comma``, ``semicolon``, ``tab`` or ``space`` (any run of blanks).
    decimal : str
        ``point`` or ``comma``.
    encoding : str
        The encoding of a text file, such as ``cp1251``.
    id : str or int
        The column or variable of row ids, or ``none``.
    ignore : list of str or int
        Columns to leave out.
    text : str or int
        The column of texts to cluster.
    labels : str or int
        The column or variable of true labels, in the file that ``labels`` names.
    cube : bool
        Whether an array of height × width × bands is one scene, whose pixels are the samples.
    """

    transpose: bool | None = None
    variable: str | None = None
    sheet: str | int | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    id: str | int | None = None
    ignore: Sequence[str | int] | None = None
    text: str | int | None = None
    labels: str | int | None = None
    cube: bool | None = None

    def __post_init__(self) -> None:
        def store(key: str, value: Any) -> None:
            object.__setattr__(self, key, value)  # the class is frozen

        if is_key(self.ignore):
            store("ignore", (self.ignore,))
        elif isinstance(self.ignore, Sequence):
            store("ignore", tuple(self.ignore))
        store("delimiter", DELIMITER_NAMES.get(str(self.delimiter), self.delimiter))
        store("decimal", DECIMAL_NAMES.get(str(self.decimal), self.decimal))
        for key, (is_valid, expected) in _RULES.items():
            value = getattr(self, key)
            if value is not None:
                require(is_valid(value), f"read.{key}", value, expected)
        if self.delimiter is not None and self.delimiter == self.decimal:
            raise InputError("read.delimiter and read.decimal cannot be the same character.")


@dataclass(frozen=True)
class Request:
    """All that a reader is told: ``labels`` is a column or variable, "none", or None to detect.

    ``chunked`` asks for the points as a Dask array, which Dask's workers will read. ``takes`` is
    what the features take. ``verbatim`` asks for a table's cells as they stand in the file.
    ``known`` is the column or variable of known classes. ``fitted`` has the columns of a saved
    model, each as "numbers", "categories" or "texts", or as None if the model does not say.
    """

    labels: str | int | None
    image_shape: tuple[int, int] | None
    options: ReadOptions
    chunked: bool = False
    takes: str = "numbers"
    verbatim: bool = False
    missing: str = "auto"
    known: str | int | None = None
    fitted: Mapping[str, str | None] | None = None

    @property
    def as_written(self) -> list[str | int]:
        """The columns that hold names, even if those look like numbers."""
        kinds = self.fitted or {}
        words = [name for name, kind in kinds.items() if kind in ("categories", "texts")]
        keys = [self.labels, self.known, *words]
        return [key for key in keys if key is not None and key != "none"]


def require(valid: bool, key: str, value: Any, expected: str) -> None:
    """Refuse a setting, spelling it as it is typed."""
    if not valid:
        raise InputError(f"{key}={value} is not valid: give {expected}.")


def is_count(value: Any, minimum: int = 1) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= minimum


def is_key(value: Any) -> bool:
    """Whether the value could name or number a column."""
    return isinstance(value, str | Integral) and not isinstance(value, bool) and value != ""


def parse_image_shape(value: Any) -> tuple[int, int] | None:
    """Take (28, 28), [28, 28] or "28x28"."""
    if value is None:
        return None
    if isinstance(value, str) and re.fullmatch(r"[(\[]?\d+ *[x×,] *\d+[)\]]?", value):
        sides = [int(side) for side in re.findall(r"\d+", value)]
    elif isinstance(value, Iterable):
        sides = list(value)
    else:
        sides = []
    valid = len(sides) == 2 and all(map(is_count, sides))
    require(valid, "image_shape", value, "a height and a width, as in image_shape=[28,28]")
    return int(sides[0]), int(sides[1])


def _is_bool(value: Any) -> bool:
    return isinstance(value, bool)


def _is_encoding(value: Any) -> bool:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding=value)
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _is_delimiter(value: Any) -> bool:
    return isinstance(value, str) and re.fullmatch(r'[^\w"\r\n]', value) is not None


_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "transpose": (_is_bool, "true or false"),
    "variable": (lambda value: isinstance(value, str), "a variable's name"),
    "sheet": (is_key, "a sheet's name or number"),
    "header": (_is_bool, "true or false"),
    "delimiter": (_is_delimiter, "comma, semicolon, tab, space or one punctuation mark"),
    "decimal": (lambda value: value in (".", ","), "point or comma"),
    "encoding": (_is_encoding, "the name of an encoding, such as utf-8 or cp1252"),
    "id": (is_key, "a column's name or number, or none"),
    "text": (is_key, "a column's name or number"),
    "labels": (is_key, "a column's name or number"),
    "cube": (_is_bool, "true or false"),
    "ignore": (
        lambda value: isinstance(value, tuple) and all(map(is_key, value)),
        "a list of column names or numbers, as in read.ignore=[age,3]",
    ),
}
