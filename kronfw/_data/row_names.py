"""The names by which files and messages refer to the samples."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from kronfw._data.dataset import Dataset
from kronfw._data.numbers import to_number
from kronfw._data.output import unescaped

ROW = "row"  # the header of a column of row numbers


@dataclass(frozen=True)
class RowNames:
    """A name for each sample: its id, or else its number from 1."""

    title: str
    values: list[str]
    are_numbers: bool = False

    @classmethod
    def numbers(cls, dataset: Dataset) -> RowNames:
        return cls(ROW, list(map(str, range(1, dataset.X.shape[0] + 1))), are_numbers=True)

    @classmethod
    def ids(cls, dataset: Dataset) -> RowNames:
        if dataset.ids is None:
            return cls.numbers(dataset)
        return cls(dataset.id_name, [str(value).strip() for value in dataset.ids])

    @classmethod
    def best(cls, dataset: Dataset) -> RowNames:
        """The ids, if they tell every sample apart."""
        ids = cls.ids(dataset)
        return ids if ids.are_distinct else cls.numbers(dataset)

    @property
    def are_distinct(self) -> bool:
        return len(self._rows) == len(self.values)

    @property
    def count_up(self) -> bool:
        """Whether they only number the rows, so that a deleted row may have shifted them."""
        n = len(self.values)
        return any(self.values == list(map(str, range(first, first + n))) for first in (0, 1))

    def find(self, cell: str) -> int | None:
        """Return the one sample of this name. pandas writes 4 as 4.0, beside an empty cell."""
        spellings = [unescaped(cell), cell, re.sub(r"^(\d+)[.,]0+$", r"\1", cell)]
        number = to_number(cell, ".") if self.are_numbers else None
        if number is not None:
            spellings.append(f"{number:.15g}")
        return next((self._rows[name] for name in spellings if name in self._rows), None)

    @cached_property
    def _rows(self) -> dict[str, int]:
        counts = Counter(self.values)
        return {name: row for row, name in enumerate(self.values) if name and counts[name] == 1}
