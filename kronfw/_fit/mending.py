"""Looks for flats behind damaged rows, before the fit: a pilot fit, and then their own models."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import narrowed, sample_numbers, take_rows
from kronfw._fit import sampling
from kronfw._fit.pipeline import cluster
from kronfw._fit.ppca.damage import Bulk
from kronfw._fit.ppca.mender import MOST_FLATS, Mender, fit_mender
from kronfw._framework.parts import Method

_LEAST_WHOLE = 0.25  # of the rows


def find_mender(
    X: Any,
    impute: Callable[[np.ndarray], np.ndarray] | None,
    may_be_corrupt: bool,
    method: Method,
    context: Context,
) -> Mender | None:
    """Return None if the clusters are no flats. ``impute`` is set if entries are missing."""
    n, size = X.shape[0], sampling.SELECTION.size(context.expected_clusters)
    ids = sample_numbers(n, min(size, n), context)
    rows = np.asarray(take_rows(X, ids), np.float64)
    has_values = ~np.isnan(rows).all(axis=1)
    rows, ids = rows[has_values], ids[has_values]
    if not 2 * context.expected_clusters < len(rows) or context.expected_clusters > MOST_FLATS:
        return None
    bulk = Bulk.of(rows) if may_be_corrupt else None
    start = bulk.shrunk(rows) if bulk else rows
    start = impute(start) if impute else start
    pilot = replace(method, outliers=False, diagnose=False)
    # Whole rows are the better start, where there are enough of them.
    is_whole = ~np.isnan(rows).any(axis=1)
    is_enough = is_whole.sum() >= max(_LEAST_WHOLE * len(rows), 2 * context.expected_clusters)
    some, labels = np.flatnonzero(is_whole | ~is_enough), np.full(len(rows), -1)
    context = replace(narrowed(context, ids[some]), n_samples=len(some))
    with threadpool_limits(1):
        labels[some] = cluster(start[some], pilot, context, Stopwatch()).labels
        return fit_mender(rows, start, labels, bulk, context) if labels.max() < MOST_FLATS else None
