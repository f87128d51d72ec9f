"""Weka's ARFF, dense or sparse."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from kronfw import InputError
from kronfw.readers import Cells, Points, check_array, role_of
from kronfw_plugins.readers.cells import is_number, listed
from kronfw_plugins.readers.decoding import Text

_NAME = r"""'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|[^\s'"]\S*"""
_TYPED = re.compile(rf"^(@attribute ({_NAME})\s+)(date|integer|real|numeric)\b.*", re.I | re.M)
_WEIGHT = re.compile(r",\s*\{\s*[\d.eE+-]+\s*\}\s*$", re.M)

Attributes = list[tuple[str, Any]]


def matches(lines: list[str]) -> bool:
    first = next((line for line in map(str.strip, lines) if line[:1] not in "%"), None)
    return lines[0][:1] == "%" if first is None else first.lower().startswith("@relation")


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
    rows, attributes = found["data"], found["attributes"]
    if is_sparse:
        return _sparse(rows, attributes, labels, [id, *as_written])
    frame = pd.DataFrame(rows, range(1, len(rows) + 1), range(len(attributes)))
    if verbatim:  # whole numbers are written back with no fraction
        frame = frame.convert_dtypes(convert_string=False, convert_floating=False)
    grades = []
    for j, (name, kind) in enumerate(attributes):
        if isinstance(kind, list) and not _is_scale(kind):
            frame[j] = pd.Categorical(frame[j], [v for v in dict.fromkeys(kind) if v is not None])
        elif isinstance(kind, list) and len(kind) > 2 and not role_of(name):
            grades.append(name)
    notes = [f"Declared nominal, but taken as ordinal, as their values count up: {listed(grades)}."]
    names = [name for name, _ in attributes]
    return Cells(frame, names, [*text.notes, *notes * bool(grades)], exact=True)


def _is_scale(values: list[str]) -> bool:
    """ARFF has no ordinal type, so grades are declared as {0,1,2,3} or {1,2,3,4,5}."""
    return any({*values} == {str(first + k) for k in range(len(values))} for first in (0, 1))


def _sparse(
    rows: list[dict[int, Any]], attributes: Attributes, labels: Any, taken: list[Any]
) -> Points:
    """A nominal attribute gets an indicator for each value but its first, which rows leave out."""
    names = [name for name, _ in attributes]

    def values_of(j: int) -> np.ndarray:
        kind = attributes[j][1]
        absent = kind[0] if isinstance(kind, list) else None if kind == "STRING" else 0.0
        values = (row.get(j, absent) for row in rows)
        whole = (int(v) if isinstance(v, float) and v.is_integer() else v for v in values)
        return np.array(list(whole), object)

    # In word counts, "class" and "name" are words like any other.
    others = {
        j
        for j, (name, kind) in enumerate(attributes)
        if kind == "STRING" or name in taken or (_has_words(kind) and role_of(name))
    }
    nominal = [j for j, (_, kind) in enumerate(attributes) if isinstance(kind, list)]
    nominal = [j for j in nominal if names[j] == labels or names[j] not in taken]
    named = [j for j in nominal if role_of(names[j]) == "label"]
    worded = [j for j in nominal if _has_words(attributes[j][1])]
    guesses = (
        [j for j in named if j in worded] or named[-1:] or (worded if len(worded) == 1 else [])
    )
    others.update(guesses)

    columns: list[str] = []
    places: dict[int, dict[Any, int]] = {}
    for j, (name, kind) in enumerate(attributes):
        if j not in others:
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
    *at, values = np.array(entries, float).reshape(-1, 3).T
    X = sparse.csr_array((values, np.array(at, int)), (len(rows), len(columns)))
    annotations = {names[j]: values_of(j) for j in sorted(others)}
    if labels is not None or not guesses or role_of(names[guesses[0]]):
        return Points(X, columns=columns, annotations=annotations)
    note = f"True labels: {names[guesses[0]]} (if not: labels=none)."
    y = annotations[names[guesses[0]]]
    return Points(X, y, notes=[note], columns=columns, annotations=annotations)


def _has_words(kind: Any) -> bool:
    """Whether an attribute is nominal, with values other than numbers or flags."""
    flags = {"t", "f", "y", "n", "true", "false", "yes", "no"}
    return isinstance(kind, list) and not all(
        value is None or is_number(value) or value.lower() in flags for value in kind
    )
