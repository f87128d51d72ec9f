"""Gives each column of a table its role: a feature, the texts, the labels, the ids, or none."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kronfw._base import roles
from kronfw._base.errors import InputError
from kronfw._data.columns import Columns
from kronfw._data.options import Request

_ID_OVER_VALUES = 100  # distinct integers this many times larger than the rest are ids


class Layout(NamedTuple):
    """``features`` includes the ``categories``. With ``text``, there are none.

    ``ids`` has one column, or the levels of an index, or none.
    """

    features: list[int]
    categories: list[int]
    text: int | None
    label: int | None
    ids: list[int]
    left_out: list[int]
    known: int | None

    @property
    def numbers(self) -> list[int]:
        return sorted({*self.features} - {*self.categories})


@dataclass(frozen=True)
class Roles:
    """The guesses about one table. ``index`` names the columns that its format stores as ids."""

    table: Columns
    index: Sequence[str] = ()

    def layout(self, request: Request) -> Layout:
        table, options = self.table, request.options

        def given(key: object, option: str) -> int | None:
            return None if key in (None, "none") else table.find(key, option)

        ignored = {j for key in options.ignore or () for j in self._named(key)}
        label, text = given(request.labels, "labels"), given(options.text, "read.text")
        id_, known = given(options.id, "read.id"), given(request.known, "known")
        fitted = self._fitted(request, ignored)
        index = [] if options.id == "none" else self.index_columns()
        taken = {label, id_, text, known, *index, *ignored}
        free = [j for j in table.cells if j not in taken]
        if options.id is None and not index:
            id_ = self.guess_id(free)
            id_ = None if id_ in fitted else id_
        ids = index if id_ is None else [id_]
        free = [j for j in free if j != id_]
        if request.labels is None and not options.transpose:
            levels = [j for j in index if roles.is_label_name(table.names[j]) and len(index) > 1]
            levels = [j for j in levels if j != known]
            label = self._guess_label(free + levels, request)
            label = None if label in fitted else label
        free = [j for j in free if j != label]

        if fitted:
            text = next((j for j, kind in fitted.items() if kind == "texts"), text)
            features = sorted(fitted.keys() - {text})
            categories = [j for j in features if fitted[j] == "categories"]
        else:
            features, categories, text = self._guess_features(free, text, request)
        left_out = sorted({*free, *ignored, *index} - {*features, *ids, text, label, known})
        return Layout(features, categories, text, label, ids, left_out, known)

    def _fitted(self, request: Request, ignored: set[int]) -> dict[int, str]:
        """Return the kind of each of a saved model's columns, if the table has them all."""
        table, kinds = self.table, request.fitted or {}
        columns = [j for j in table.cells if table.names[j] in kinds and j not in ignored]
        roles.refuse_repeated([table.names[j] for j in columns])
        if len(columns) < len(kinds):
            return {}

        def guess(j: int) -> str:
            return "categories" if table.numbers[j] is None else "numbers"

        return {j: kinds[table.names[j]] or guess(j) for j in columns}

    def _guess_features(
        self, free: list[int], text: int | None, request: Request
    ) -> tuple[list[int], list[int], int | None]:
        """Return the features, the categories among them, and the column of texts."""
        table, options = self.table, request.options
        # An id or label column is never a feature, even if it is not used.
        usable = [j for j in free if not self._has_role(j) and j not in table.dates]
        features = [j for j in usable if table.numbers[j] is not None]
        words = [j for j in usable if table.numbers[j] is None and table.cells[j].count()]
        if text is None and (not features or request.takes == "texts"):
            text = self._guess_text(words)
        vectors = [j for j in features if table.vector_of(j)]
        categories = [j for j in words if roles.is_category(table.words(j))]
        if text is not None or vectors or options.transpose or request.image_shape:
            features, categories = [] if text is not None else vectors or features, []
        if text is None and not features and not categories:
            if len(table.rows) == 1 and not table.has_header:
                raise InputError("it has only a header, and no rows of data.")
            raise InputError(
                f"found no column of numbers, categories or prose in {table.listing(table.cells)}. "
                "Check read.delimiter=, read.decimal= and read.header=, or give read.text=."
            )
        return sorted(features + categories), categories, text

    def index_columns(self) -> list[int]:
        return [self.table.find(name, "read.id") for name in self.index]

    def guess_id(self, free: list[int]) -> int | None:
        table = self.table
        named = [j for j in free if roles.is_id_name(table.names[j]) and table.is_discrete(j)]
        # An "index" with fractions is a measurement, but an "id" such as 1.10 is still an id.
        plainly = [j for j in free if roles.plain(table.names[j]) in ("id", "sample_id")]
        text = [j for j in free if table.numbers[j] is None and not self._has_role(j)]
        text = [j for j in text if not self.is_prose(j) and len(table.cells) > 1]
        serial = free[:1] if len(free) > 1 and self._is_serial(free[0], free[1:]) else []
        found = (j for j in [*named, *plainly, *serial, *text] if table.cells[j].is_unique)
        large = free[:1] if len(free) > 1 and self._is_large_id(free[0], free[1:]) else []
        return next(found, next(iter(named + large), None))

    def suspects(self, layout: Layout) -> list[int]:
        """Return the columns that could be true labels, though they were not taken as such."""
        columns = layout.categories + self._ends(layout.features) + layout.left_out
        return [j for j in columns if self._could_be_labels(j)]

    def is_prose(self, j: int) -> bool:
        return self.table.numbers[j] is None and roles.is_prose(self.table.cells[j])

    def _named(self, key: str | int) -> list[int]:
        places = [j for j in self.table.cells if self.table.vector_of(j) == key]
        return places or [self.table.find(key, "read.ignore")]

    def _guess_text(self, words: list[int]) -> int | None:
        prose = [j for j in words if self.is_prose(j)]
        if len(prose) > 1:
            key = self.table.names[prose[-1]] or prose[-1] + 1
            raise InputError(
                f"{self.table.listing(prose)} hold prose. Choose one, as with read.text={key}."
            )
        titles = [j for j in words if not roles.is_category(self.table.cells[j])]
        lone = len(words) == 1 and len(self.table.rows) > 1
        return next(iter(prose or (titles if lone else [])), None)

    def _is_serial(self, j: int, others: list[int]) -> bool:
        """Whether a first column numbers the rows."""
        table, values = self.table, self.table.numbers[j]
        if values is None or not roles.is_whole(values) or roles.is_label_name(table.names[j]):
            return False
        counts_up = len(values) > 2 and bool((np.diff(values) == 1).all())
        measured = len(values) >= 10 and self._are_measured(others)
        ascends = bool((np.diff(values) > 0).all())
        return (
            counts_up
            or (table.has_header and not table.names[j])
            or (measured and (table.has_header or ascends))
            or bool(table.cells[j].astype(str).str.match(r"0\d").any())
        )

    def _is_large_id(self, j: int, others: list[int]) -> bool:
        """Whether a first column with no name holds numbers such as a patient's."""
        table, values = self.table, self.table.numbers[j]
        if values is None or table.names[j] or len(values) < 10 or not roles.is_whole(values):
            return False
        rest = [x for k in others if (x := table.numbers[k]) is not None]
        usual = max((np.nanmedian(abs(x)) for x in rest), default=np.inf)
        distinct = table.cells[j].nunique() > 0.8 * len(values)
        return bool(distinct and np.nanmedian(values) > _ID_OVER_VALUES * usual)

    def _guess_label(self, free: list[int], request: Request) -> int | None:
        table = self.table
        names = {j: roles.plain(table.names[j]) for j in free}
        named = [j for j in free if roles.is_label_name(names[j]) and table.is_discrete(j)]
        if "x" not in names.values():  # Beside an x, a y is a coordinate.
            named += [j for j in free if names[j] == "y" and self._could_be_labels(j)]
        if named := [j for j in named if table.cells[j].count()]:
            return named[0]
        text = [j for j in free if table.codes(j) is None and self._could_be_labels(j)]
        text = [j for j in text if not self.is_prose(j) and len(table.cells) > 1]
        if text or len(free) < 3 or any(not name.isdigit() for name in names.values() if name):
            return text[0] if len(text) == 1 and not table.is_ordered(text[0]) else None
        # With no names, an end column must differ in kind from the rest, or be one pixel too many.
        pixels = len(free) - 1
        shape = request.image_shape or (max(8, math.isqrt(pixels)),) * 2
        for j in filter(self._could_be_labels, self._ends(free)):
            if pixels == math.prod(shape) or self._are_measured(k for k in free if k != j):
                return None if request.image_shape and pixels != math.prod(shape) else j
        return None

    def _ends(self, columns: list[int]) -> list[int]:
        """The first and last column, if discrete; the more evenly spread comes first."""
        ends = [j for j in {*columns[:1], *columns[-1:]} if self.table.is_discrete(j)]
        return sorted(ends, key=lambda j: (self.table.cells[j].value_counts().max(), j))

    def _are_measured(self, columns: Iterable[int]) -> bool:
        """Whether nearly all of the numeric ones among these columns have fractions."""
        numbers = self.table.numbers
        numeric = [j for j in columns if numbers[j] is not None and not self._has_role(j)]
        return 4 * sum(map(self.table.is_discrete, numeric)) < len(numeric)

    def _could_be_labels(self, j: int) -> bool:
        if j in self.table.dates:
            return False
        codes = self.table.cells[j].factorize()[0]
        return self.table.is_discrete(j) and roles.looks_like_classes(codes[codes >= 0])

    def _has_role(self, j: int) -> bool:
        return roles.role_of(self.table.names[j]) is not None and self.table.is_discrete(j)
