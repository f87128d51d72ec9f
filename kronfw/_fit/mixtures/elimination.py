"""Splits clusters into too many flats, and eliminates the spare ones.

Flats that cross share their neighbours, so no cut of a graph parts them, and EM alone stalls. But
among too many pieces, some settle on true flats. Where n is None, the count is free.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kronfw._base.axes import principal_axes
from kronfw._base.rows import renumbered, unit_rows
from kronfw._fit.mixtures.attempt import CLEAR, CLEAR_WORTH, LEAST_WORTH, NEARLY_ALL, Attempt
from kronfw._fit.mixtures.flats import FlatClaims

_PIECES_PER_CLUSTER = 4  # enough for some to settle on each flat
_MOST_SPARE = 100  # pieces; it bounds the cost among many clusters
_ROUNDS = 4  # of splitting and eliminating
_LEAST_GAIN = 0.02  # in nats a row, for another round
_LEAST_LEAD = 0.8  # in nats, for each row of one cluster
_FEW_SPARE = 0.8  # the share of the pieces that elimination leaves
_PACE = 1 / 3  # this share of the surplus goes at once


def improved(start: Attempt, n: int | None) -> Attempt:
    """Eliminate and split in turn, while that gains."""
    best = _eliminated(start, n)
    for _ in range(_ROUNDS):
        if best.is_complete(n):
            break
        # A curved sheet would gain from every split, and with errors each is costly.
        is_doubtful = len(best.flats) > 1 and best.mean_of(best.are_flat) < 1 / 3
        if is_doubtful and (not n or best.flats.error_share):
            break
        pieces = _split(best, n or len(best.flats) + 1)
        tried = _eliminated(pieces, n, rival=best)
        if not n and len(tried.flats) > _FEW_SPARE * len(pieces.flats) > len(start.flats) / 2:
            return replace(tried, is_saturated=True)
        gain = tried.merit - best.merit if len(best.flats) >= (n or 1) else np.inf
        if gain > 0 and len(tried.flats) >= (n or 1):
            best = tried
        if gain < _LEAST_GAIN or not np.any(best.thinness > CLEAR):
            break
    return best


def finished(start: Attempt, n: int | None) -> Attempt:
    """Let the tails and the background go free. With no n, that may take a cluster's place."""
    if start.is_saturated or not start.fit.is_searching:
        return start
    found = _freed(start)
    if not n:
        return found if found.are_distinct.all() else _eliminated(found, None)
    if found.flats.are_thin.all() or np.mean(found.thinness > CLEAR) < 0.5:
        return found
    # A thick cluster among flats may be a flat that has taken in the outliers.
    tried = _eliminated(_freed(_split(found, n)), n, rival=found)
    return tried if len(tried.flats) == n and tried.merit > found.merit else found


def _freed(start: Attempt) -> Attempt:
    return Attempt.of(replace(start.fit, is_searching=False), start.flats, start.claims)


def _eliminated(start: Attempt, n: int | None, rival: Attempt | None = None) -> Attempt:
    """Remove clusters until n are left. With no n, return the best mixture on the way.

    Fewer clusters fit no better, so a ``rival`` of n wins as soon as it is nearly as likely.
    """
    best = found = start
    if rival and len(rival.flats) != n:
        rival = None
    while len(found.flats) > (n or 1):
        if rival and not _may_beat(found, rival):
            return rival
        had_spare = found.worths.min() <= LEAST_WORTH
        found = Attempt.of(found.fit, found.flats, _without_weakest(found, n))
        if n or found.merit > best.merit or best.worths.min() <= 0:
            best = found
        elif not had_spare:
            break
    return best


def _may_beat(pieces: Attempt, rival: Attempt) -> bool:
    """Some of their lead is owed to the spare pieces, and will go with them."""
    spare_share = 1 - len(rival.flats) / len(pieces.flats)
    return pieces.fitness - rival.fitness > _LEAST_LEAD * spare_share / len(rival.flats)


def _without_weakest(attempt: Attempt, n: int | None) -> FlatClaims:
    """Remove the cluster that is worth least, and others while they seem spare."""
    worths = attempt.worths
    surplus = len(attempt.flats) - (n or 1)
    most = max(int(_PACE * surplus), 1)
    spare = np.inf if n else max(LEAST_WORTH, _PACE * worths.max())
    are_found = worths.max() > CLEAR_WORTH and attempt.flats.are_thin.mean() > NEARLY_ALL
    if are_found and worths.min() < LEAST_WORTH:  # the twins of flats can all go at once
        most = surplus
        spare = LEAST_WORTH
    claims = attempt.stretched
    removed = list[int]()
    while len(removed) < most and (not removed or worths.min() <= spare):
        removed.append(int(worths.argmin()))
        claims = claims.without(removed[-1])
        worths = attempt.worths_by(claims)
        worths[removed] = np.inf
    return attempt.flats.with_fits(claims, attempt.fit.rows)


def _split(attempt: Attempt, n: int) -> Attempt:
    """Start again from pieces of the clusters, and of the rows that fit none."""
    fit = replace(attempt.fit, is_searching=True)
    flats = attempt.flats.for_search()
    claims = attempt.claims
    labels = renumbered(np.where(claims.misfits, len(flats), claims.labels))
    is_placed = ~claims.misfits & (flats.cliffs > 0)[claims.labels]
    filled = np.where(is_placed[:, None], attempt.filled, flats.crude(fit.rows))
    points = flats.scaled(filled)
    if flats.affine:
        points = np.c_[points / (points.std() or 1.0), np.ones(len(points))]
    least = 2 * (int(np.median(flats.dimensions)) + 1 + flats.affine)
    count = max(min(_PIECES_PER_CLUSTER * n, n + _MOST_SPARE, len(points) // least), n)
    # The rows that no flat explains get half of the pieces, however few they are.
    urgency = np.where(is_placed, 1, max(is_placed.sum() / max((~is_placed).sum(), 1), 1))
    pieces = _bisected(unit_rows(points), labels, count, urgency, least)
    return Attempt.of(fit, fit.started(flats, pieces, filled))


def _bisected(
    points: np.ndarray, labels: np.ndarray, n: int, urgency: np.ndarray, least: int
) -> np.ndarray:
    """Halve the largest cluster until there are n. A point and its opposite stay together."""
    labels = labels.copy()
    for new in range(labels.max() + 1, n):
        sizes = np.bincount(labels)
        weighted = np.where(sizes >= 2 * least, np.bincount(labels, urgency), sizes)
        rows = np.flatnonzero(labels == weighted.argmax())
        members = points[rows]
        leading = members @ principal_axes(members)[1][:, :2]
        order = np.argsort(leading.prod(axis=1), kind="stable")
        labels[rows[order[: len(rows) // 2]]] = new
    return labels
