"""Weka's ARFF, dense or sparse."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from kronfw import InputError
from kronfw.readers import Cells, Points, check_array, role_of
from kronfw_plugins.readers.decimal_mark import is_number
from kronfw_plugins.readers.decoding import Text
from kronfw_plugins.readers.listing import listed

_NAME = r"""'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|[^\s'"]\S*"""
_TYPED = re.compile(rf"^(@attribute ({_NAME})\s+)(date|integer|real|numeric)\b.*", re.I | re.M)
_WEIGHT = re.compile(r",\s*\{\s*[\d.eE+-]+\s*\}\s*$", re.M)
_FLAGS = {"t", "f", "y", "n", "true", "false", "yes", "no"}

# Each one's name, and its type or, if it is nominal, the list of its values.
Attributes = list[tuple[str, Any]]
SparseRows = list[dict[int, Any]]


def matches(lines: list[str]) -> bool:
    for line in map(str.strip, lines):
        if line and not line.startswith("%"):
            return line.lower().startswith("@relation")
    return lines[0].startswith("%")  # a long comment fills the head


def parse(
    text: Text,
    /,
    labels: Any = None,
    id: Any = None,
    verbatim: bool = False,
    as_written: Sequence[Any] = (),
    **_: Any,
) -> Cells | Points:
    import arff

    with text.open() as file:
        content = re.sub(r"(?im)^\s*(@relation|@attribute)\s+", r"\1 ", file.read())
    is_sparse = re.search(r"(?m)^\s*\{", content) is not None
    if not is_sparse:
        check_array("it", (text.n_lines, content.lower().count("@attribute")), 8)

    def retyped(found: re.Match[str]) -> str:
        """liac-arff has no dates, truncates ``integer``, which Weka does not, and rounds ids."""
        name = found[2].strip("'\"")
        is_id = not is_sparse and (name == id or role_of(name) == "id")
        return found[1] + ("string" if is_id or found[3].lower() == "date" else "numeric")

    try:
        found = arff.loads(
            _TYPED.sub(retyped, content), return_type=arff.LOD if is_sparse else arff.DENSE
        )
    except arff.ArffException as error:
        if _WEIGHT.search(content.lower().partition("@data")[2]):
            raise InputError("its rows have weights, which are not supported.") from error
        raise InputError(f"it is not valid ARFF. {error!s:.200}") from error
    if is_sparse:
        return _sparse(found["data"], found["attributes"], labels, [id, *as_written])
    return _dense(found["data"], found["attributes"], verbatim, text.notes)


def _dense(
    rows: list[list[Any]], attributes: Attributes, verbatim: bool, notes: Sequence[str]
) -> Cells:
    frame = pd.DataFrame(rows, range(1, len(rows) + 1), range(len(attributes)))
    if verbatim:  # whole numbers are written back with no fraction
        frame = frame.convert_dtypes(convert_string=False, convert_floating=False)
    grades = []
    for j, (name, kind) in enumerate(attributes):
        if isinstance(kind, list) and not _is_scale(kind):
            frame[j] = pd.Categorical(frame[j], [v for v in dict.fromkeys(kind) if v is not None])
        elif isinstance(kind, list) and len(kind) > 2 and not role_of(name):
            grades.append(name)
    if grades:
        notes = [
            *notes,
            f"Declared nominal, but taken as ordinal, as their values count up: {listed(grades)}.",
        ]
    return Cells(frame, [name for name, _ in attributes], notes, exact=True)


def _is_scale(values: list[str]) -> bool:
    """ARFF has no ordinal type, so grades are declared as {0,1,2,3} or {1,2,3,4,5}."""
    return any({*values} == {str(first + k) for k in range(len(values))} for first in (0, 1))


def _sparse(rows: SparseRows, attributes: Attributes, labels: Any, taken: list[Any]) -> Points:
    """``taken`` names the attributes that an option has given another role."""
    # In word counts, "class" and "name" are words like any other.
    not_features = {
        j
        for j, (name, kind) in enumerate(attributes)
        if kind == "STRING" or name in taken or (_has_words(kind) and role_of(name))
    }
    guesses = _likely_labels(attributes, labels, taken)
    not_features.update(guesses)
    X, columns = _feature_matrix(rows, attributes, not_features)
    annotations = {
        attributes[j][0]: _values_of(rows, j, attributes[j][1]) for j in sorted(not_features)
    }
    points = Points(X, columns=columns, annotations=annotations)
    if labels is not None or not guesses:
        return points
    name = attributes[guesses[0]][0]
    if role_of(name):  # kronfw finds it among the annotations
        return points
    note = f"True labels: {name} (if not: labels=none)."
    return replace(points, labels=annotations[name], notes=[note])


def _likely_labels(attributes: Attributes, labels: Any, taken: list[Any]) -> list[int]:
    """Prefer nominal attributes that are named like labels, and those whose values are words."""
    nominal = [
        j
        for j, (name, kind) in enumerate(attributes)
        if isinstance(kind, list) and (name == labels or name not in taken)
    ]
    named = [j for j in nominal if role_of(attributes[j][0]) == "label"]
    with_words = [j for j in nominal if _has_words(attributes[j][1])]
    if named:
        return [j for j in named if j in with_words] or [named[-1]]
    return with_words if len(with_words) == 1 else []


def _feature_matrix(
    rows: SparseRows, attributes: Attributes, not_features: set[int]
) -> tuple[sparse.csr_array, list[str]]:
    """A nominal attribute gets an indicator for each value but its first, which rows leave out."""
    columns: list[str] = []
    places: dict[int, dict[Any, int]] = {}  # the column of each value, or of None for a number
    for j, (name, kind) in enumerate(attributes):
        if j not in not_features:
            values = kind[1:] if isinstance(kind, list) else [None]
            places[j] = {value: len(columns) + k for k, value in enumerate(values)}
            columns += [name] if len(values) == 1 else [f"{name}={value}" for value in values]
    entries: list[tuple[int, int, Any]] = []
    for i, row in enumerate(rows):
        for j in row.keys() & places.keys():
            if row[j] is None or None in places[j]:  # missing, or a number
                entries += [(i, place, row[j]) for place in places[j].values()]
            elif row[j] in places[j]:
                entries.append((i, places[j][row[j]], 1))
    *indices, data = np.array(entries, float).reshape(-1, 3).T
    return sparse.csr_array((data, np.array(indices, int)), (len(rows), len(columns))), columns


def _values_of(rows: SparseRows, column: int, kind: Any) -> np.ndarray:
    absent: Any = None if kind == "STRING" else 0.0
    if isinstance(kind, list):
        absent = kind[0]
    values = (row.get(column, absent) for row in rows)
    whole = (int(v) if isinstance(v, float) and v.is_integer() else v for v in values)
    return np.array(list(whole), object)


def _has_words(kind: Any) -> bool:
    """Whether an attribute is nominal, with values other than numbers or flags."""
    return isinstance(kind, list) and not all(
        value is None or is_number(value) or value.lower() in _FLAGS for value in kind
    )
