"""Guesses for corrupt entries: a crude one before the flats are known, and then theirs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.rows import dense, map_rows, sample_numbers, sample_rows
from kronfw._fit.mixtures.columns import Columns
from kronfw._fit.mixtures.spectra import NARROW
from kronfw._fit.rows import Rows
from kronfw._fit.selection.candidates import Candidate

_ROWS_SEEN = 1_000


def with_far_entries_shrunk(rows: Rows, context: Context) -> Rows:
    """Gross errors would decide who is whose neighbour. Without signs of any, nothing changes."""
    X = rows.given
    width = rows.given.shape[1]
    if sparse.issparse(X) and X.nnz < X.shape[0] * width / 2:
        return rows
    sample = sample_rows(X, _ROWS_SEEN, context)
    some = np.asarray(dense(sample[:, sample_numbers(width, min(width, NARROW), context)]), float)
    if not Columns.of(some).show_gross_errors(some):
        return rows
    columns = Columns.of(np.asarray(dense(sample), float))

    def shrunk(part: Any) -> np.ndarray:
        return columns.shrunk(dense(part), columns.trust(dense(part), True))

    return replace(rows, filled=map_rows(shrunk, rows.filled, context), may_be_corrupt=True)


def repaired(rows: Rows, best: Candidate, context: Context) -> Rows | None:
    """Fill the damaged entries from the flats. Return None if there are no flats, or no damage."""
    found = best.found
    if found is None or not best.projection.reads_input or not found.hold_most_rows:
        return None
    if not (found.flats.error_share or rows.are_damaged):
        return None
    return replace(rows, filled=map_rows(found.flats.repaired, rows.given, context))
