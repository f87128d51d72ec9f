"""Weka's ARFF, dense or sparse."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from kronfw import InputError
from kronfw.readers import Cells, Points, check_array
from kronfw_plugins.readers.decoding import Text

_DATE = re.compile(r"""^(\s*@attribute\s+('.*?'|".*?"|\S+)\s+)date\b.*""", re.I | re.M)


def matches(lines: list[str]) -> bool:
    first = next((line for line in map(str.strip, lines) if line[:1] not in "%"), None)
    return lines[0][:1] == "%" if first is None else first.lower().startswith("@relation")


def parse(text: Text, **_: Any) -> Cells | Points:
    import arff

    with text.open() as file:
        content = _DATE.sub(r"\1string", file.read())  # the library has no dates
    content = re.sub(r"(?im)^\s*(@relation|@attribute)\s+", r"\1 ", content)
    is_sparse = re.search(r"(?m)^\s*\{", content) is not None
    if not is_sparse:
        check_array("it", (text.n_lines, content.lower().count("@attribute")), 8)
    try:
        found = arff.loads(content, return_type=arff.LOD if is_sparse else arff.DENSE)
    except arff.ArffException as error:
        raise InputError(f"it is not valid ARFF. {error!s:.200}") from error
    names = [name for name, _ in found["attributes"]]
    if is_sparse:
        return _sparse(found["data"], found["attributes"])
    frame = pd.DataFrame(found["data"], range(1, len(found["data"]) + 1), range(len(names)))
    return Cells(frame, names, text.notes)


def _sparse(rows: list[dict[int, Any]], attributes: list[tuple[str, Any]]) -> Points:
    """A category that a row leaves out has its first value."""
    numeric = [
        j for j, (_, kind) in enumerate(attributes) if kind in ("NUMERIC", "REAL", "INTEGER")
    ]
    places = {j: place for place, j in enumerate(numeric)}
    cells = [(i, places[j], v) for i, row in enumerate(rows) for j, v in row.items() if j in places]
    *at, values = np.array(cells, float).reshape(-1, 3).T
    X = sparse.csr_array((values, np.array(at, int)), (len(rows), len(numeric)))
    annotations = {
        name: np.array([row.get(j, kind[0]) for row in rows], object)
        for j, (name, kind) in enumerate(attributes)
        if isinstance(kind, list)
    }
    return Points(X, columns=[attributes[j][0] for j in numeric], annotations=annotations)
