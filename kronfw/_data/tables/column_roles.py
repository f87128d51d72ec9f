"""Gives each column of a table its role: a feature, the texts, the labels, the ids, or none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from kronfw._base import roles
from kronfw._base.column_types import is_category
from kronfw._base.errors import InputError
from kronfw._data.options import Request
from kronfw._data.tables.columns import Columns
from kronfw._data.tables.guesses import guess_id, guess_label, has_role


class ColumnRoles(NamedTuple):
    """Columns by their numbers from 0. ``ids`` has one, or the levels of an index, or none."""

    numbers: list[int]
    categories: list[int]
    text: int | None
    label: int | None
    ids: list[int]
    known: int | None
    left_out: list[int]

    @property
    def features(self) -> list[int]:
        return sorted(self.numbers + self.categories)


def assign_roles(table: Columns, index: Sequence[int], request: Request) -> ColumnRoles:
    """Follow the user, then a saved model, and guess the rest.

    ``index`` has the columns that the format stores as ids.
    """
    options = request.options
    ignored = {j for key in options.ignore or () for j in _ignored_by(table, key)}
    label = _given(table, request.labels, "labels")
    text = _given(table, options.text, "read.text")
    id_ = _given(table, options.id, "read.id")
    known = _given(table, request.known, "known")
    if id_ is not None and not table.cells[id_].count():
        raise InputError(f"read.id={options.id} holds no text or numbers. Choose another column.")
    fitted = _fitted_kinds(table, request, ignored)
    if options.id == "none":
        index = []
    taken = {label, id_, text, known, *index, *ignored}
    free = [j for j in table.cells if j not in taken]

    if options.id is None and not index:
        guess = guess_id(table, free)
        id_ = None if guess in fitted else guess
    ids = list(index) if id_ is None else [id_]
    free = [j for j in free if j != id_]

    if request.labels is None and not options.transpose:
        levels = [j for j in _label_levels(table, index) if j != known]
        guess = guess_label(table, free + levels, request.image_shape)
        label = None if guess in fitted else guess
    free = [j for j in free if j != label]

    if fitted:
        numbers, categories, text = _fitted_features(fitted, text)
    elif text is None:
        numbers, categories, text = _guess_features(table, free, request)
    else:
        numbers = []
        categories = []
    used = {*numbers, *categories, *ids, text, label, known}
    left_out = sorted(j for j in {*free, *ignored, *index} if j not in used)
    return ColumnRoles(numbers, categories, text, label, ids, known, left_out)


def _given(table: Columns, key: str | int | None, option: str) -> int | None:
    return None if key in (None, "none") else table.find(key, option)


def _ignored_by(table: Columns, key: str | int) -> list[int]:
    entries = [j for j in table.cells if table.vector_of(j) == key]
    return entries or [table.find(key, "read.ignore")]


def _label_levels(table: Columns, index: Sequence[int]) -> list[int]:
    """One level of an index of several may be the labels too."""
    if len(index) < 2:
        return []
    return [j for j in index if roles.is_label_name(table.names[j])]


def _fitted_kinds(table: Columns, request: Request, ignored: set[int]) -> dict[int, str]:
    """Return the kind of each of a saved model's columns, if the table has them all."""
    kinds = request.fitted or {}
    columns = [j for j in table.cells if table.names[j] in kinds and j not in ignored]
    roles.refuse_repeated([table.names[j] for j in columns])
    if len(columns) < len(kinds):
        return {}

    def guess(j: int) -> str:
        return "categories" if table.numbers[j] is None else "numbers"

    return {j: kinds[table.names[j]] or guess(j) for j in columns}


def _fitted_features(kinds: dict[int, str], text: int | None) -> roles.FeatureColumns:
    text = next((j for j, kind in kinds.items() if kind == "texts"), text)
    features = [j for j in kinds if j != text]
    numbers = [j for j in features if kinds[j] != "categories"]
    categories = [j for j in features if kinds[j] == "categories"]
    return roles.FeatureColumns(numbers, categories, text)


def _guess_features(table: Columns, free: list[int], request: Request) -> roles.FeatureColumns:
    # An id or label column is never a feature, even if it is not used.
    usable = [j for j in free if not has_role(table, j) and j not in table.dates]
    numbers = [j for j in usable if table.numbers[j] is not None]
    words = [j for j in usable if table.numbers[j] is None and table.cells[j].count()]
    prefer_text = not numbers or request.takes == "texts"
    if prefer_text and _are_short_texts(table, words):
        return roles.FeatureColumns([], [], text=words[0])
    if prefer_text:
        _refuse_several_texts(table, words)
    features = roles.choose_features(
        table.names,
        numbers=numbers,
        vectors=[j for j in numbers if table.vector_of(j)],
        words={j: table.words(j) for j in words},
        prefer_text=prefer_text,
    )
    if request.options.transpose or request.image_shape:
        features = features._replace(categories=[])
    if features.used:
        return features
    if len(table.rows) == 1 and not table.has_header:
        raise InputError("it has only a header, and no rows of data.")
    raise InputError(
        f"found no column of numbers, categories or prose in {table.listing(table.cells)}. "
        "Check read.delimiter=, read.decimal= and read.header=, or give read.text=."
    )


def _are_short_texts(table: Columns, words: list[int]) -> bool:
    """Texts that are too short to be prose, such as titles, count if they are the only words."""
    return len(words) == 1 and len(table.rows) > 1 and not is_category(table.cells[words[0]])


def _refuse_several_texts(table: Columns, words: list[int]) -> None:
    prose = [j for j in words if table.is_prose(j)]
    if len(prose) > 1:
        raise InputError(
            f"{table.listing(prose)} hold prose. "
            f"Choose one, as with read.text={table.key(prose[-1])}."
        )
