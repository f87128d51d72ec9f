"""The rows of a fit, and a sample of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import narrowed, sample_numbers, take_rows


@dataclass(frozen=True)
class Rows:
    """The numbers as ``given``, and ``filled``: with a guess for each damaged entry.

    ``known`` has a class for each row, or −1. Rows that ``may_be_corrupt`` showed gross errors.
    """

    given: Any
    filled: Any
    known: np.ndarray | None = None
    may_be_corrupt: bool = False

    def take(self, ids: np.ndarray | None) -> Rows:
        """Return these rows, or with None all, in this process's memory."""
        filled = take_rows(self.filled, ids)
        given = filled if self.given is self.filled else take_rows(self.given, ids)
        known = self.known if self.known is None or ids is None else self.known[ids]
        return replace(self, given=given, filled=filled, known=known)

    @property
    def are_damaged(self) -> bool:
        return self.given is not self.filled


@dataclass(frozen=True)
class Sample:
    """The numbers of some rows. None stands for all of them."""

    ids: np.ndarray | None = None

    @classmethod
    def of_size(cls, size: int, context: Context) -> Sample:
        """Take all the rows where a sample would save little."""
        n = context.n_samples
        return cls() if n <= 2 * size else cls(sample_numbers(n, size, context))

    @property
    def is_whole(self) -> bool:
        return self.ids is None

    @property
    def index(self) -> Any:
        return slice(None) if self.ids is None else self.ids

    def context(self, context: Context) -> Context:
        return narrowed(context, self.index)
