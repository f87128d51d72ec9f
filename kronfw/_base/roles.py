"""The rules that give columns their roles, in files and in data frames alike."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kronfw._base.column_types import is_category, is_prose
from kronfw._base.errors import InputError
from kronfw._base.listing import listing

_LABEL = re.compile(
    r"((true|gt|ground)_?)?(labels?|class(es)?|targets?|truth|gnd|gt|species|category|clusters?"
    r"|cell_?types?)"
    r"(_?(id|name|label|true))?"
)
_ID = re.compile(
    r"(\w+_)?(ids?|uuid)|index|idx|no|nr|key|(row|file|sample|image)?_?(names?|id|number|path)"
    r"|rows?|files?|samples?|unnamed_0|index_level_\d+|null_dask_index|barcodes?"
)


class FeatureColumns(NamedTuple):
    """The columns to cluster, by their numbers from 0. With ``text``, there are no others."""

    numbers: list[int]
    categories: list[int]
    text: int | None = None

    @property
    def used(self) -> list[int]:
        if self.text is not None:
            return [self.text]
        return sorted(self.numbers + self.categories)


def choose_features(
    names: Sequence[str],
    *,
    numbers: list[int],
    vectors: list[int],
    words: Mapping[int, Any],
    prefer_text: bool,
) -> FeatureColumns:
    """Take the one column of prose, if preferred; else vectors; else numbers and categories.

    ``words`` holds the pandas columns that are not numeric.
    """
    if prefer_text:
        texts = [j for j, column in words.items() if is_prose(column)]
        if len(texts) == 1:
            return FeatureColumns([], [], texts[0])
    if vectors:
        return FeatureColumns(vectors, [])
    categories = [j for j in words if not role_of(names[j]) and is_category(words[j])]
    return FeatureColumns(numbers, categories)


def snake_case(name: str) -> str:
    """Spell "Sample ID", "sampleId" and "sample.id" all as "sample_id"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)
    return re.sub(r"[\W_]+", "_", words).strip("_").lower()


def is_label_name(name: str) -> bool:
    return _LABEL.fullmatch(snake_case(name)) is not None


def is_id_name(name: str) -> bool:
    return _ID.fullmatch(snake_case(name)) is not None and not is_label_name(name)


def role_of(name: str) -> str | None:
    """Return "id" or "label" if a column of this name would be taken for one."""
    if is_label_name(name):
        return "label"
    return "id" if is_id_name(name) else None


def find_column(key: str | int, names: list[str]) -> int | None:
    """Look a column up by name, then by name in any case, then by number from 1 or from the end."""
    text = str(key)
    if text in names:
        return names.index(text)
    folded = [name.casefold() for name in names]
    if text.casefold() in folded:
        return folded.index(text.casefold())
    if re.fullmatch(r"-?\d+", text) and 1 <= abs(int(text)) <= len(names):
        number = int(text)
        return number - 1 if number > 0 else len(names) + number
    return None


def refuse_repeated(names: Sequence[str]) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(f"Several columns have the name {listing(repeated)}. Keep one of each.")
