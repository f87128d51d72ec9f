"""Find the features, labels and ids among the columns of a table."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kronfw._base.errors import InputError
from kronfw._base.limits import MAX_COLUMNS, check_limit
from kronfw._data import roles
from kronfw._data.dataset import Dataset
from kronfw._data.numbers import MISSING, to_number
from kronfw._data.options import Request

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}


class Layout(NamedTuple):
    """The role of each column, by its number from 0."""

    features: list[int]
    label: int | None
    id: int | None
    left_out: list[int]


class Table:
    """Cells, with the file's row numbers as their index, and the names of the columns if any."""

    def __init__(
        self,
        frame: pd.DataFrame,
        header: list[str] | None,
        notes: Iterable[str] = (),
        decimal: str = ".",
    ) -> None:
        self.names = [*(header or []), *[""] * frame.shape[1]][: frame.shape[1]]
        self._has_header, self._notes, self._decimal = header is not None, tuple(notes), decimal
        columns = {j: _tidy(column) for j, (_, column) in enumerate(frame.items())}
        used = np.zeros(len(frame), bool)
        for j, column in list(columns.items()):
            filled = column.notna().to_numpy()
            used |= filled
            if not filled.any() and not self.names[j]:
                del columns[j]
        if not used.any():
            raise InputError("it has no rows of data.")
        last = int(np.flatnonzero(used)[-1])
        if str(next(iter(columns.values())).iloc[last]).lower().rstrip(":") in _SUMMARIES:
            used[last] = False
            self._notes += (f"Left out, as a summary: row {frame.index[last]}.",)
        self._columns = columns if used.all() else {j: c[used] for j, c in columns.items()}
        self._numbers = {j: _as_numbers(c, decimal) for j, c in self._columns.items()}

    @classmethod
    def from_array(cls, X: np.ndarray, notes: Iterable[str]) -> Table:
        check_limit("the table", X.shape[1], MAX_COLUMNS, "columns")
        return cls(pd.DataFrame(X, index=pd.RangeIndex(1, len(X) + 1), copy=False), None, notes)

    def layout(self, request: Request) -> Layout:
        options = request.options
        ignored = {self._find(key, "read.ignore") for key in options.ignore or ()}
        label = None if request.labels in (None, "none") else self._find(request.labels, "labels")
        id_ = None if options.id in (None, "none") else self._find(options.id, "read.id")
        free = [j for j in self._columns if j not in {label, id_, *ignored}]
        if options.id is None:
            id_ = self._guess_id(free)
        free = [j for j in free if j != id_]
        if request.labels is None and not options.transpose:
            label = self._guess_label(free, request)
        free = [j for j in free if j != label]
        # An id or a label is no measurement, even where it is not used.
        features = [j for j in free if self._numbers[j] is not None and not self._has_role(j)]
        if not features:
            raise InputError(
                f"found no column of numbers to cluster, among {self._list(self._columns)}. "
                "Check read.delimiter=, read.decimal= and read.header=."
            )
        return Layout(features, label, id_, sorted({*free, *ignored} - {*features}))

    def dataset(self, request: Request) -> Dataset:
        options = request.options
        features, label, id_, left_out = self.layout(request)
        X = self._matrix(features)

        notes = [*self._notes, f"Features: {self._list(features)}."]
        if left_out:
            notes.append(f"Left out: {self._list(left_out)}.")
        if options.transpose:
            if label is not None:
                raise InputError("with read.transpose=true, labels= must be a file.")
            ids = np.array([self.names[j] for j in features]) if self._has_header else None
            notes.append("Samples are columns: each of those is a sample.")
            if id_ is not None:
                notes.append(f"Left out, as names of features: {self._list([id_])}.")
            return Dataset("", X.T, ids=ids, notes=tuple(notes))

        y, ids, id_name = None, None, "id"
        if label is not None:
            y = self._classes(label)
            notes.append(f"True labels: {self._list([label])} (if not: labels=none).")
        elif suspects := [j for j in self._ends(features) + left_out if self._could_be_labels(j)]:
            key = self.names[suspects[0]] or suspects[0] + 1
            notes.append(f"If {self._list(suspects[:1])} holds true labels, add labels={key}.")
        if id_ is not None:
            ids, id_name = self._text(id_), self.names[id_].strip("_") or "id"
            notes.append(f"Ids: {self._list([id_])} (if not: read.id=none).")
        if y is None and X.shape[0] < X.shape[1] and options.transpose is None:
            notes.append("Samples are rows (if they are columns: read.transpose=true).")
        return Dataset("", X, y, ids, id_name, notes=tuple(notes))

    def labels(self, points: Dataset) -> np.ndarray:
        columns = list(self._columns)
        if len(self._columns[columns[0]]) == 1:  # All on one line.
            return np.concatenate([self._text(j) for j in columns])
        id_ = self._guess_id(columns) if len(columns) > 1 else None
        rest = [j for j in columns if j != id_]
        found = [j for j in rest if roles.is_label_name(self.names[j])] or rest
        if len(found) > 1:
            raise InputError(f"cannot tell which holds the labels, of {self._list(found)}.")
        y = self._classes(found[0])
        if id_ is not None and points.ids is not None:
            return y[self._match(id_, points.ids)]
        # A column of words does not show whether its first is a header, but the count does.
        unseen_header = not self._has_header and self._numbers[found[0]] is None
        return y[1:] if unseen_header and len(y) == points.X.shape[0] + 1 else y

    def _match(self, id_: int, wanted: np.ndarray) -> np.ndarray:
        ids = pd.Index(self._text(id_))
        if np.array_equal(ids, wanted):
            return np.arange(len(ids))
        if ids.has_duplicates:
            raise InputError(f"it has the id {ids[ids.duplicated()][0]} more than once.")
        rows = ids.get_indexer(wanted)
        if (rows < 0).any():
            raise InputError(
                f"it has no label for the id {wanted[rows.argmin()]}. "
                "To pair points and labels by their order, add read.id=none."
            )
        return rows

    def _find(self, key: Any, option: str) -> int:
        j = roles.find_column(key, self.names)
        if j is None or j not in self._columns:
            raise InputError(
                f"{option}={key} is not a column{' or a file' if option == 'labels' else ''}. "
                f"It has {self._list(self._columns, 20)}; numbers count from 1."
            )
        return j

    def _guess_id(self, free: list[int]) -> int | None:
        named = [j for j in free if roles.is_id_name(self.names[j]) and self._is_discrete(j)]
        text = [j for j in free if self._numbers[j] is None and not self._has_role(j)]
        serial = free[:1] if len(free) > 1 and self._is_serial(free[0], free[1:]) else []
        found = (j for j in [*named, *serial, *text] if self._columns[j].is_unique)
        return next(found, named[0] if named else None)

    def _is_serial(self, j: int, others: list[int]) -> bool:
        """Whether a first column numbers the rows."""
        values = self._numbers[j]
        if values is None or not roles.is_whole(values) or roles.is_label_name(self.names[j]):
            return False
        counts_up = len(values) > 2 and bool((np.diff(values) == 1).all())
        stands_out = not self.names[j] or (len(values) >= 10 and self._are_measured(others))
        return (
            counts_up
            or (self._has_header and stands_out)
            or bool(self._columns[j].astype(str).str.match(r"0\d").any())
        )

    def _guess_label(self, free: list[int], request: Request) -> int | None:
        names = {j: roles.plain(self.names[j]) for j in free}
        named = [j for j in free if roles.is_label_name(names[j]) and self._is_discrete(j)]
        if "x" not in names.values():  # Beside an x, a y is a coordinate.
            named += [j for j in free if names[j] == "y" and self._could_be_labels(j)]
        if named := [j for j in named if self._columns[j].count()]:
            return named[0]
        text = [j for j in free if self._numbers[j] is None and self._could_be_labels(j)]
        if text or len(free) < 3 or any(not name.isdigit() for name in names.values() if name):
            return text[0] if len(text) == 1 else None
        # With no names, an end column must differ in kind from the rest, or be one pixel too many.
        pixels = len(free) - 1
        shape = request.image_shape or (max(8, math.isqrt(pixels)),) * 2
        for j in filter(self._could_be_labels, self._ends(free)):
            if pixels == math.prod(shape) or self._are_measured(k for k in free if k != j):
                return None if request.image_shape and pixels != math.prod(shape) else j
        return None

    def _ends(self, columns: list[int]) -> list[int]:
        """The first and last column, if discrete; the more evenly spread comes first."""
        ends = [j for j in {*columns[:1], *columns[-1:]} if self._is_discrete(j)]
        return sorted(ends, key=lambda j: (self._columns[j].value_counts().max(), j))

    def _is_discrete(self, j: int) -> bool:
        values = self._numbers[j]
        return values is None or roles.is_whole(values)

    def _are_measured(self, columns: Iterable[int]) -> bool:
        """Whether nearly all of the numeric ones among these columns have fractions."""
        numeric = [j for j in columns if self._numbers[j] is not None and not self._has_role(j)]
        return 4 * sum(map(self._is_discrete, numeric)) < len(numeric)

    def _could_be_labels(self, j: int) -> bool:
        return self._is_discrete(j) and roles.looks_like_classes(self._columns[j].factorize()[0])

    def _has_role(self, j: int) -> bool:
        return roles.role_of(self.names[j]) is not None and self._is_discrete(j)

    def _matrix(self, features: list[int]) -> np.ndarray:
        columns: list[Any] = [self._numbers[j] for j in features]
        faults = [
            (int(np.isfinite(values).argmin()), j)
            for j, values in zip(features, columns, strict=True)
            if not np.isfinite(values).all()
        ]
        if faults:
            raise self._bad_cell(*min(faults))
        dtype = np.result_type(*{values.dtype for values in columns})
        if dtype.kind == "i" and all(v.min() >= 0 and v.max() <= 255 for v in columns):
            dtype = np.dtype(np.uint8)
        return np.stack(columns, dtype=dtype, casting="unsafe").T

    def _classes(self, j: int) -> np.ndarray:
        column, values = self._columns[j], self._numbers[j]
        if column.hasnans:
            raise self._bad_cell(int(column.isna().argmax()), j)
        if values is None or not np.isfinite(values).all():
            # Names that look the same are one class, whatever their spaces and accents are made of.
            codes, names = column.astype("string").factorize()
            return names.str.normalize("NFC").str.replace("\xa0", " ").to_numpy(object)[codes]
        return values.astype(np.int64) if roles.is_whole(values) else values

    def _text(self, j: int) -> np.ndarray:
        column = self._columns[j]
        # A blank row turns a column of integers into floats.
        if column.dtype.kind == "f" and self._is_discrete(j) and column.abs().max() < 2**63:
            column = column.astype("Int64")
        return column.astype("string").fillna("").to_numpy(object)

    def _bad_cell(self, position: int, j: int) -> InputError:
        column = self._columns[j]
        cell = column.iloc[position]
        problem = "is empty or NaN" if pd.isna(cell) else f"is {cell!s:.40}, not a finite number"
        advice = f"Correct it, remove the row, or add read.ignore={self.names[j] or j + 1}."
        readings = {mark: to_number(str(cell), mark) is not None for mark in ".,"}
        if any(readings.values()) and not readings[self._decimal]:
            advice = "Use one decimal mark throughout; read.decimal=point or comma chooses it."
        return InputError(f"row {column.index[position]}, {self._list([j])} {problem}. {advice}")

    def _list(self, columns: Iterable[int], limit: int = 8) -> str:
        items = [f"{j + 1} ({self.names[j]})" if self.names[j] else f"{j + 1}" for j in columns]
        return f"column{'s' * (len(items) > 1)} {roles.listing(items, limit)}"


def _tidy(column: pd.Series) -> pd.Series:
    """Leave numbers alone. Make all else trimmed text, in which a blank is missing."""
    if column.dtype.kind in "iuf":
        return column
    text = column.astype("string").str.strip()
    return text.mask(text == "")


def _as_numbers(column: pd.Series, decimal: str) -> np.ndarray | None:
    """The column's numbers, with NaN for a cell that is none; or None if it is text or empty."""
    if not column.count():
        return None
    if column.dtype.kind in "iuf":
        return column.to_numpy()
    known = column[~column.str.lower().isin(MISSING)].dropna()
    sample = known.iloc[:: max(1, len(known) // 1000)]
    if 2 * sum(to_number(cell, decimal) is None for cell in sample) >= max(1, len(sample)):
        return None
    if not column.hasnans and column.str.fullmatch(r"-?[0-9]{1,18}").all():
        return column.astype("int64[pyarrow]").to_numpy(np.int64)
    codes, cells = column.fillna("").factorize()
    return np.array([to_number(cell, decimal) for cell in cells], float)[codes]
