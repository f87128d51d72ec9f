"""Looks for flats among the user's rows, from a partition of them. Sampling bounds its cost."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import (
    dense,
    map_rows,
    renumbered,
    sample_groups,
    sample_numbers,
    sample_rows,
)
from kronfw._fit.hyperparameters import is_two_sided
from kronfw._fit.mixtures.attempt import CLEAR, Attempt
from kronfw._fit.mixtures.columns import Columns
from kronfw._fit.mixtures.elimination import finished, improved
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.flats_fit import FlatsFit
from kronfw._fit.mixtures.found import MOST, FoundFlats
from kronfw._fit.mixtures.signs import may_hide_flats, shows_flats
from kronfw._fit.mixtures.spectra import NARROW

_LEAST_ROWS = 1_000  # in the sample
_MOST_ROWS = 4_000  # unless there are many clusters
_ROWS_PER_CLUSTER_AND_COLUMN = 50  # enough to tilt a hyperplane into place
_ROWS_PER_CLUSTER = 60  # at least
_MOST_VALUES = 2**23  # of wide rows
_COLUMNS_OF_WIDE = 64
_POOL = 100_000  # rows, among which those that fit no flat are sought
_FEWEST_MISFITS = 10  # fewer could not be a flat
_MOST_MISFITS = 500  # that join the sample
_RESAMPLINGS = 3  # at most
_GROWTH = 1.5  # a sample must grow by this to be worth a new search
_FIRST_ERROR_SHARE = 0.1


class Source(NamedTuple):
    """The rows in which flats are sought. ``pool`` has more, among which a rare flat may show."""

    X: Any
    may_be_corrupt: bool = False
    pool: Any = None


def seek_flats(
    source: Source,
    labels: np.ndarray,
    n: int | None,
    context: Context,
    like: Flats | None = None,
    may_hide: bool = True,
) -> FoundFlats | None:
    """Fit n flats, or as many as there are. Return None if nothing speaks for any.

    Only rows with a label are a start. ``like`` was found among other rows of the same data.
    Without ``may_hide``, flats are sought only if a cluster looks like one.
    """
    X = source.X
    width = source.X.shape[1]
    has_errors = bool(like.error_share) if like else source.may_be_corrupt
    ids = _sample(labels, n or int(labels.max()) + 1, width, has_errors, context)
    # Flats stay flats in any few of the columns.
    is_narrowed = width > NARROW and like is None
    columns = sample_numbers(width, _COLUMNS_OF_WIDE, context) if is_narrowed else slice(None)
    rows, places = _distinct(X[ids][:, columns])
    if len(rows) < 4 * (n or 1) or width < 2:
        return None

    fit = FlatsFit(rows, context, is_searching=True)
    start = renumbered(labels[ids[places]])
    if like is None:
        found = _first_attempt(fit, start, n, has_errors, may_hide and not is_narrowed)
    else:
        found = _continued(fit, start, n, like)
    if found is None:
        return None
    pool = X if source.pool is None else source.pool
    found = _with_rare_flats(finished(found, n), pool, columns, n)
    if found.is_saturated or (is_narrowed and found.mean_of(found.thinness > 0) < MOST):
        return None
    return FoundFlats(X, _widened(found, X[ids[places]], rows) if is_narrowed else found, context)


def _sample(labels: np.ndarray, n: int, width: int, has_errors: bool, context: Context) -> Any:
    """Steps are costly among errors or many columns, but there only flats of few axes can show."""
    size = (
        0
        if has_errors or width > NARROW
        else min(_ROWS_PER_CLUSTER_AND_COLUMN * width * n, _MOST_ROWS)
    )
    size = min(max(size, _LEAST_ROWS), _MOST_VALUES // width)
    sizes = np.bincount(labels + 1)[1:]
    quotas = np.maximum(sizes * size // sizes.sum(), _ROWS_PER_CLUSTER)
    return np.sort(np.concatenate(sample_groups(labels, quotas, context)))


def _distinct(rows: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows without their copies, which would pass for flats, and their places."""
    rows = np.asarray(dense(rows), np.float64)
    hashes = np.einsum("ij,j->i", np.nan_to_num(rows), np.cos(np.arange(rows.shape[1])))
    places = np.sort(np.unique(hashes, return_index=True)[1])
    return rows[places], places


def _first_attempt(
    fit: FlatsFit, labels: np.ndarray, n: int | None, has_errors: bool, may_hide: bool
) -> Attempt | None:
    """Try subspaces if the rows lie on both sides of the origin, and else or then affine flats."""
    affine = Flats.unfitted(Columns.of(fit.rows), True, _FIRST_ERROR_SHARE * has_errors)
    is_linear = is_two_sided(affine.crude(fit.rows) / affine.columns.spreads, fit.context)
    partitions = [labels, 0 * labels] if is_linear else [labels]  # the whole may be one subspace
    has_signs = has_errors or (may_hide and may_hide_flats(fit, affine, n))
    if not (has_signs or any(shows_flats(fit, affine, each) for each in partitions)):
        return None
    attempts = []
    for blank in [replace(affine, affine=False), affine] if is_linear else [affine]:
        found = _with_errors(improved(Attempt.from_labels(fit, blank, labels), n), n)
        if found.is_saturated or found.mean_of(found.thinness > CLEAR) > MOST:
            return found
        attempts.append(found)
    if not any(attempt.thinness.any() for attempt in attempts):
        return max(attempts, key=lambda attempt: attempt.merit)
    # Subspaces are affine flats too, so those must be clearly thinner.
    return max(attempts, key=lambda each: each.mean_of(each.thinness) - CLEAR * each.flats.affine)


def _continued(fit: FlatsFit, labels: np.ndarray, n: int | None, like: Flats) -> Attempt:
    """Start from the labels, or if they are the worse start from the flats that are known."""
    own = Attempt.from_labels(fit, like.for_search(), labels, like.repaired(fit.rows))
    if own.is_complete(n):
        return own
    return improved(max(own, Attempt.of(fit, like.for_search()), key=lambda each: each.merit), n)


def _with_errors(found: Attempt, n: int | None) -> Attempt:
    """Rows that fit no flat may owe that to a few of their entries."""
    flats = found.flats
    misfits = found.claims.misfits
    if flats.error_share or found.is_saturated or not misfits.any():
        return found
    if (
        2 * np.median(flats.dimensions) + 4 > len(flats.units)
        or found.mean_of(found.are_flat) < 0.5
    ):
        return found
    robust = replace(flats, error_share=misfits.mean() / len(flats.units))
    if robust.claims(found.fit.rows[misfits]).are_outliers.mean() > 0.5:
        return found
    tried = Attempt.of(found.fit, robust)
    return improved(tried, n) if tried.merit > found.merit else found


def _with_rare_flats(found: Attempt, X: Any, columns: Any, n: int | None) -> Attempt:
    """Search again with enough rows of each flat, and with those of X that fit none."""
    context = found.fit.context
    for _ in range(_RESAMPLINGS):
        if found.is_saturated or found.is_complete(n) or found.mean_of(found.are_flat) < 0.5:
            break
        flats = found.flats
        size = min(_POOL, 4 * _MOST_VALUES // X.shape[1])
        pool = sample_rows(X, size, context)[:, columns]
        labels = map_rows(partial(_fitting_labels, flats), pool, context)
        if not n and np.mean(labels < 0) > 0.5:
            return replace(found, is_saturated=True)
        misfits = np.flatnonzero(labels < 0)[:_MOST_MISFITS]
        ids = _sample(labels, len(flats), pool.shape[1], flats.error_share > 0, context)
        has_grown = len(ids) > _GROWTH * len(found.fit.rows)
        if len(misfits) < _FEWEST_MISFITS and not has_grown:
            break
        # Copies count here, as those of one odd row are a cluster.
        rows = np.vstack([_distinct(pool[ids])[0], dense(pool[misfits])])
        kept = Attempt.of(FlatsFit(rows, context, is_searching=True), flats.for_search())
        tried = improved(kept, n)
        if tried is kept and not has_grown:
            break
        found = finished(tried, n)
    return found


def _fitting_labels(flats: Flats, rows: Any) -> np.ndarray:
    claims = flats.claims(flats.coordinates(rows))
    return np.where(claims.misfits, -1, claims.labels)


def _widened(found: Attempt, wide: Any, narrow: np.ndarray) -> Attempt:
    """Fit the same clusters in all the columns."""
    fit = replace(found.fit, rows=np.asarray(dense(wide), np.float64))
    flats = found.flats
    blank = Flats.unfitted(Columns.of(fit.rows), flats.affine, flats.error_share)
    return Attempt.of(fit, fit.started(blank, renumbered(flats.claims(narrow).labels)))
