"""Mends missing and corrupt entries, by a mixture of flats in which each entry has a weight.

A missing entry has the weight 0. One that may be corrupt has Geman and McClure's, 1/(1 + r²/4σ²)².
As σ² is lowered step by step, the errors lose their pull before the fit can settle on them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import dense, principal_axes, renumbered, rows_by_label
from kronfw._fit.noise import CLIFF
from kronfw._fit.ppca.damage import Bulk
from kronfw._fit.ppca.estimate import LEAST_GAP, Estimate, holds_the_origin, noise_edge
from kronfw._fit.ppca.subspace import Subspace, least_noise, posterior
from kronfw._fit.ppca.union import Union

MOST_FLATS = 100  # every damaged row is tried on each
_MOST_AXES = 30
_COOLING = 0.4  # σ² keeps at least this share of itself in a step
_ROUNDS, _STEPS = 12, 4  # rows change flats between rounds
_STALLED = 0.8  # a round that leaves this share of σ² has found nothing new
_RIVALS = 2  # of a row that may be corrupt, only so many flats get all the steps
_CORRUPT = 5.0  # in σ: an entry so far from its flat is replaced
_HIDDEN_EVERY, _FEWEST_HIDDEN = 3, 20  # rows; and entries, to judge by
_FORETOLD = 0.5  # the error there, over that of the mean
_FEW_ERRORS = 0.005  # of the entries: with no more, the suspicion was false
_COLDEST = 1e-8  # of a column's variance


@dataclass(frozen=True)
class Mender:
    """``bulk`` is set if entries may be corrupt."""

    flats: Union
    bulk: Bulk | None = None

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """Replace the missing and the corrupt entries with those of each row's likeliest flat."""
        mended = dense(rows).astype(np.result_type(rows.dtype, np.float32))
        some = np.flatnonzero(np.isnan(mended).any(axis=1) | (self.bulk is not None))
        damaged = mended[some].astype(np.float64)
        labels, fits = self.likeliest(damaged)
        limits = _CORRUPT * np.sqrt(self.flats.noises[labels, None]) if self.bulk else np.inf
        mended[some] = np.where(abs(damaged - fits) <= limits, damaged, fits)
        return mended

    def likeliest(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's flat, and its point on that flat."""
        costs = np.array([self.fit(flat, rows, steps=1)[1] for flat in self.flats])
        ranked = np.argsort(costs, axis=0, kind="stable")[: _RIVALS if self.bulk else 1]
        labels, fits, least = ranked[0].copy(), np.zeros(rows.shape), np.full(len(rows), np.inf)
        for cluster, flat in enumerate(self.flats):
            some = np.flatnonzero(np.any(ranked == cluster, axis=0))
            fit, cost = self.fit(flat, rows[some])
            wins = cost < least[some]
            labels[some[wins]], fits[some[wins]], least[some[wins]] = cluster, fit[wins], cost[wins]
        return labels, fits

    def fit(self, flat: Subspace, rows: np.ndarray, steps: int = 99) -> tuple[np.ndarray, ...]:
        """Return each row's point on the flat, and −2·log of the row's likelihood."""
        seen, rows, noise = ~np.isnan(rows), np.nan_to_num(rows), least_noise(flat)
        if self.bulk is None:
            fits, costs = posterior(flat, rows, seen / noise)
            return fits, costs + np.sum(seen * ((rows - fits) ** 2 / noise + np.log(noise)), axis=1)
        wide = np.mean(self.bulk.spreads**2)
        variance, weights = wide, seen * self.bulk.weights(rows)
        for _ in range(steps):
            variance = max(_COOLING * variance, noise)
            fits, costs = posterior(flat, rows, weights / variance)
            squares = np.square(rows - fits)
            weights = seen * _weights(squares, variance)
            if variance == noise:
                break
        # An entry is either near the flat, or as likely as any other of a wide range.
        entries = np.minimum(squares / variance + np.log(variance / wide), 2 * np.log(_CORRUPT * 4))
        return fits, costs + np.sum(seen * entries, axis=1)


def fit_mender(
    rows: np.ndarray, start: np.ndarray, labels: np.ndarray, bulk: Bulk | None, context: Context
) -> Mender | None:
    """Return None unless the clusters prove to be flats. ``start`` has guesses for the damage."""
    hidden, given, rows = _hidden(rows, context), rows, rows.copy()
    filled, noises = start.astype(np.float64), np.full(len(rows), np.inf)
    rows[hidden], filled[hidden] = np.nan, filled.mean(axis=0)[hidden[1]]
    weights = ~np.isnan(rows) * (np.nan_to_num(bulk.weights(rows)) if bulk else 1.0)

    def improved(members: np.ndarray) -> Estimate:
        state = rows[members], filled[members], weights[members], np.median(noises[members])
        return _improved(*state, is_robust=bulk is not None)

    for _ in range(_ROUNDS):
        flats = Union.of(context.map(improved, rows_by_label(renumbered(labels))))
        if not flats.are_flats.any() and np.median(flats.dimensions) == _MOST_AXES:
            return None
        mender = Mender(flats, bulk)
        labels, fits = mender.likeliest(rows)
        before, noises = noises, flats.noises[labels]
        squares = np.square(np.nan_to_num(rows) - fits)
        weights = ~np.isnan(rows) * (_weights(squares, noises[:, None]) if bulk else 1.0)
        filled = fits + weights * (np.nan_to_num(rows) - fits)
        is_decided = flats.are_flats.all() or not flats.are_flats.any()
        if is_decided and noises.mean() > _STALLED * before.mean():
            break
    is_sound = (
        flats.are_flats.all()
        and len(hidden[0]) > 0
        and _foretells(mender, given[hidden[0]], hidden[1])
    )
    if not is_sound:
        return None
    if bulk and np.mean((squares > _CORRUPT**2 * noises[:, None])[~np.isnan(rows)]) > _FEW_ERRORS:
        return mender
    return Mender(flats) if np.isnan(given).any() else None


def _hidden(rows: np.ndarray, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """Pick an entry in some of the rows, which the fit does not see."""
    is_seen = ~np.isnan(rows[::_HIDDEN_EVERY])
    some = np.flatnonzero(is_seen.sum(axis=1) > 1)
    columns = np.argmax(context.rng().random(is_seen.shape) * is_seen, axis=1)
    return some * _HIDDEN_EVERY, columns[some]


def _foretells(mender: Mender, rows: np.ndarray, columns: np.ndarray) -> bool:
    """Whether the hidden entries lie much nearer to their flats than to their clusters' means.

    The cliff alone is no proof, as a fit that fills and weighs the entries can make its own.
    """
    labels, counts = mender.likeliest(rows)[0], np.count_nonzero(~np.isnan(rows), axis=1)
    errors, deviations = [], []
    scales = np.ma.masked_invalid(rows).std(axis=0).filled(0) + 1e-100  # so that no unit matters
    for cluster, flat in enumerate(mender.flats):
        members = (labels == cluster) & (counts > len(flat.basis))
        some, hidden = rows[members], (np.arange(members.sum()), columns[members])
        values, some[hidden] = some[hidden], np.nan
        errors += list((values - mender.fit(flat, some)[0][hidden]) / scales[hidden[1]])
        deviations += list((values - flat.mean[hidden[1]]) / scales[hidden[1]])
    if len(errors) < _FEWEST_HIDDEN:
        return False
    share = 0.5 if mender.bulk else 0.9  # the rest may be corrupt, or on another flat
    error, deviation = (np.quantile(np.abs(x), share) for x in (errors, deviations))
    return bool(error < _FORETOLD * deviation)


def _improved(
    rows: np.ndarray, filled: np.ndarray, weights: np.ndarray, noise: float, is_robust: bool
) -> Estimate:
    """Fit a flat to the filled rows, and fill them from it, a few times."""
    seen, rows = ~np.isnan(rows), np.nan_to_num(rows)
    (n, width), counts = rows.shape, seen.sum(axis=1)
    for _ in range(_STEPS):
        squares, axes = principal_axes(filled - (mean := filled.mean(axis=0)))
        variances = np.append(squares / n, 0)
        d = min(_axes_above_noise(variances, noise, n, width), _MOST_AXES, width - 1, n // 2)
        if np.isinf(noise):
            noise = (variances[d:].sum() + _COLDEST * variances.sum()) / (width - d) + 1e-200
        flat = Subspace(mean, axes[:, :d].T, variances[:d], noise)
        fits, _ = posterior(flat, rows, weights / noise)
        fits += _column_corrections((fits - mean) @ flat.basis.T, rows - fits, weights)
        squares, is_telling = np.square(rows - fits), seen & (counts > d)[:, None]
        if is_telling.any():  # a row's residuals lack the d that its coordinates took
            scaled = squares * (counts / np.maximum(counts - d, 1))[:, None]
            measured = 1.48**2 * np.median(scaled[is_telling]) / max(1 - d / (n * seen.mean()), 0.1)
            noise = max(measured, _COOLING * noise, _COLDEST * variances.sum() / width, 1e-200)
        weights = seen * (_weights(squares, noise) if is_robust else 1.0)
        filled = fits + weights * (rows - fits)
    is_flat = d > 0 and variances[d - 1] > CLIFF * max(variances[d], noise)
    flat = replace(flat, noise=noise)
    if is_flat and holds_the_origin(flat, n * seen.mean(), width):
        squares, axes = principal_axes(filled)
        flat = Subspace(0 * mean, axes[:, :d].T, squares[:d] / n, noise)
    return Estimate(flat, bool(is_flat), np.inf, np.zeros(0))


def _column_corrections(
    coordinates: np.ndarray, residuals: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Regress each column on the coordinates. Filling alone would take many steps to get there."""
    Z = np.c_[coordinates, np.ones(len(coordinates))]
    outer = (Z[:, :, None] * Z[:, None]).reshape(len(Z), -1)
    ridge = np.diag(np.square(Z).mean(axis=0) + 1e-200)  # as much as one row
    grams = (weights.T @ outer).reshape(-1, *ridge.shape) + ridge
    return Z @ np.linalg.solve(grams, ((weights * residuals).T @ Z)[:, :, None])[:, :, 0].T


def _axes_above_noise(variances: np.ndarray, noise: float, n: int, width: int) -> int:
    """Weights hide part of an axis that the flat lacks, so the spectrum's own tail counts too."""
    tails = np.cumsum(variances[::-1])[::-1] / np.maximum(width - np.arange(len(variances)), 1)
    noise = min(noise, tails[0] + 1e-200)
    is_above = variances > np.minimum(noise, tails) * noise_edge(n, width)
    # Where a flat fills most of the space, its axes stand out only by the gap below them.
    shown = variances[: min(width, n // 2 + 1, _MOST_AXES + 1)]
    gaps = np.append(shown[:-1] / np.maximum(shown[1:], noise / CLIFF), 0)
    widest = int(gaps.argmax()) + 1 if gaps.max() > LEAST_GAP else 1
    if gaps.max() > CLIFF and variances[widest] < LEAST_GAP * noise * noise_edge(n, width):
        return widest  # a faint axis can keep itself alive, through the entries that it fills
    return max(int(np.argmin(is_above & (variances > noise))), widest)


def _weights(squares: np.ndarray, variance: float | np.ndarray) -> np.ndarray:
    return 1 / np.square(1 + np.minimum(squares / (4 * variance), 1e100))
