"""The M step for flats."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._fit.mixtures import residuals, units
from kronfw._fit.mixtures.em import Claims, settle
from kronfw._fit.mixtures.flats import LEAST_BACKGROUND, FlatClaims, Flats, least_tails, log_student
from kronfw._fit.mixtures.spectra import Group, Spectra

EXACT = 1e-9  # of a column's variance: the noise that an exact flat is given
_RESOLVED = 1e-13  # of a row's squared length, in double precision
_LEAST_SHARE = 0.01  # of a row; a smaller one is left out
_ROWS_PER_AXIS = 2  # so many show a full covariance
_PRIOR_VALUES = 4  # that say that a cluster's noise is like the others'
_DAMAGED_STEPS = 30  # at most
_WORK_PER_TASK = 2**24  # in products
_LEAST_PER_TASK = 2_000  # rows, since each task prepares all the flats
_PER_ROW = "rivals", "scores", "background", "squares"
_JITTER = 2e-3  # in nats an entry, of medians and of the verdicts on errors


@dataclass(frozen=True)
class FlatsFit:
    """Fits flats to some rows.

    Attributes
    ----------
    is_searching : bool
        A search keeps heavy tails and spare axes. Otherwise the tails and the background are
        estimated too, and each flat ends at its cliff.
    learns_units : bool
        Whether each column gets a noise of its own.
    labels, margin
        A row stays with its label, unless it gains the margin for each column.
    """

    rows: Any
    context: Context
    is_searching: bool = False
    learns_units: bool = True
    labels: np.ndarray | None = None
    margin: float = 0.0

    def started(self, flats: Flats, labels: np.ndarray, filled: Any = None) -> Flats:
        """Fit each cluster. ``filled`` has the rows with a guess for any damage."""
        filled = flats.crude(self.rows) if filled is None else filled
        return replace(self, rows=filled).maximised(flats, Claims.of_labels(labels))

    def settled(
        self, flats: Flats, claims: FlatClaims, steps: int, least_gain: float
    ) -> tuple[Flats, FlatClaims]:
        if claims.fits is not None:  # the noise needs more steps to cool
            steps = min(3 * steps, _DAMAGED_STEPS)
            least_gain = max(least_gain, _JITTER * len(flats.units))
        return settle(self.maximised, self.claims_of, flats, claims, steps, least_gain)

    def claims_of(self, flats: Flats) -> FlatClaims:
        if self.labels is not None and self.margin and len(flats) > self.labels.max():
            claims = flats.claims(self.rows, self.labels)
            claims = claims.held(self.labels, self.margin * len(flats.units))
            return flats.with_fits(claims, self.rows)
        products = (len(flats) + len(flats.axes)) * len(flats.units)
        size = max(_WORK_PER_TASK // products, _LEAST_PER_TASK)
        if len(self.rows) <= size or flats.error_share or np.isnan(self.rows).any():
            return flats.claims(self.rows)
        parts = self.context.map_slices(lambda s: flats.claims(self.rows[s]), len(self.rows), size)
        joined: Any = {key: np.hstack([vars(part)[key] for part in parts]) for key in _PER_ROW}
        return replace(parts[0], **joined)

    def maximised(self, old: Flats, claims: Claims) -> Flats:
        """A cluster that no row claims is dropped."""
        new = old if old.next_units is None else replace(old, units=old.next_units, next_units=None)
        if not isinstance(claims, FlatClaims):
            _, sizes, groups = _groups(claims.rivals, claims.shares, claims.shares)
            return self._of_groups(new, self.rows, groups, sizes)
        if not self.is_searching:
            new = _with_likeliest_tails(new, claims)
        shares = _shares(old, claims)
        if not np.any(shares > _LEAST_SHARE):  # all the rows are in the background
            return self.started(new, np.zeros(len(self.rows), int))
        # Student's t gives a far row less weight.
        weights = shares * (new.tails + claims.counts) / (new.tails + claims.squares)
        clusters, sizes, groups = _groups(claims.rivals, shares, weights)
        if claims.fits is None:
            return self._of_groups(new, self.rows, groups, sizes)

        noise = residuals.measured(old, claims)
        own = units.rescaled(old, noise.of_columns) if self.learns_units else old.units
        new = replace(new, units=own, error_share=noise.error_share)
        filled = residuals.filled(old, claims, self.rows)
        return self._of_groups(new, filled, groups, sizes, noise.of_clusters[clusters], noise.lost)

    def _of_groups(
        self,
        flats: Flats,
        rows: Any,
        groups: list[Group],
        sizes: np.ndarray,
        noises: np.ndarray | None = None,
        lost: float = 0.0,
    ) -> Flats:
        """Given ``noises`` were measured before the rows were filled, which ``lost`` some of it."""
        scaled = rows / flats.units[0] if sparse.issparse(rows) else flats.scaled(rows)
        rounding = flats.columns.rounding / flats.units**2
        spectra = Spectra.of(scaled, groups, flats.affine, rounding, self.context)
        lengths = np.sum(spectra.diagonals + np.square(spectra.means), axis=1)
        floors = EXACT * np.mean(np.square(flats.columns.bulks / flats.units)) + _RESOLVED * lengths
        spectra = spectra.thickened(floors if noises is None else floors + lost * noises)

        freedoms = np.maximum(sizes - flats.affine, 0.5)
        dimensions, cliffs, are_thin = self._dimensions(
            spectra, freedoms, rounding, flats.error_share > 0
        )
        if noises is None:
            noises = spectra.noises(freedoms)[np.arange(len(sizes)), dimensions]
            if self.learns_units:
                # Past a cliff all is noise, which may only seem uneven in the wrong units.
                along = np.where(cliffs > 0, cliffs, dimensions)
                found = units.column_noises(spectra, along, cliffs > 0, sizes, floors, flats.units)
                flats = replace(flats, next_units=units.rescaled(flats, found))
        counts = (freedoms - dimensions).clip(0) * (rows.shape[1] - dimensions)
        noises = _pooled(np.maximum(noises, floors), sizes, counts)
        is_kept = np.arange(spectra.variances.shape[1]) < dimensions[:, None]
        return replace(
            flats,
            means=spectra.means,
            axes=spectra.axes[is_kept[:, : spectra.axes.shape[1]]],
            variances=np.maximum(spectra.variances, noises[:, None])[is_kept],
            dimensions=dimensions,
            noises=noises,
            sizes=sizes,
            cliffs=cliffs,
            are_thin=are_thin,
            spectra=spectra.variances,
        )

    def _dimensions(
        self, spectra: Spectra, freedoms: np.ndarray, rounding: np.ndarray, has_errors: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the dimensions, the cliffs, and which clusters are thin."""
        ranks = spectra.ranks(freedoms)
        width = spectra.means.shape[1]
        if has_errors:  # among more axes, an error could not be told from the rest of its row
            ranks = ranks.clip(max=width // 2)
        cliffs = spectra.cliffs(spectra.without_rounding(ranks, rounding))
        are_thin = (cliffs > 0) & spectra.are_white_below(cliffs, freedoms)
        if not self.is_searching:
            return np.where(are_thin, cliffs, ranks), cliffs, are_thin
        # Flats that cross first show as slight differences between the weakest axes.
        is_open = (cliffs == 0) & (freedoms >= _ROWS_PER_AXIS * width) & (not has_errors)
        is_open &= ~are_points(spectra.variances)
        return np.where(is_open, min(spectra.axes.shape[1], width) - 1, ranks), cliffs, are_thin


def are_points(spectra: np.ndarray) -> np.ndarray:
    """Copies of one row have nothing but the floor in their spectrum."""
    return np.asarray(spectra[:, 0] < 1.01 * spectra[:, -1])


def _shares(flats: Flats, claims: FlatClaims) -> np.ndarray:
    """Only a flat leaves rows to the background. Any other cluster has yet to find its shape."""
    is_open = ~flats.are_thin[claims.labels] & (claims.of_best(claims.scores) > -np.inf)
    if is_open.any():
        claims = replace(claims, background=np.where(is_open, -np.inf, claims.background))
    if claims.fits is None:
        return claims.shares
    # A damaged row is filled from one flat only.
    return np.asarray(claims.shares.sum(axis=0) * (claims.rivals == claims.labels))


def _groups(
    rivals: np.ndarray, shares: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[Group]]:
    """Return the clusters that have rows, their sizes, and their rows."""
    places, members = np.nonzero(shares > _LEAST_SHARE)
    owners = rivals[places, members]
    order = np.argsort(owners.astype(np.min_scalar_type(owners.max())), kind="stable")
    places = places[order]
    members = members[order]
    counts = np.bincount(owners)
    clusters = np.flatnonzero(counts)
    bounds = np.concatenate([[0], np.cumsum(counts[clusters])])
    sizes = np.add.reduceat(shares[places, members], bounds[:-1])
    weights = weights[places, members]
    weights /= np.repeat(np.add.reduceat(weights, bounds[:-1]), counts[clusters])
    return clusters, sizes, [(members[a:b], weights[a:b]) for a, b in pairwise(bounds.tolist())]


def _with_likeliest_tails(flats: Flats, claims: FlatClaims) -> Flats:
    """The background is estimated too, where most rows are on flats, which are unlike it."""
    counts = claims.of_best(claims.counts) if claims.counts.ndim else claims.counts
    shares = claims.shares.sum(axis=0)
    grid = least_tails(len(flats.units)) * 4.0 ** np.arange(4)
    likelihoods = log_student(claims.of_best(claims.squares), counts, grid[:, None]) @ shares
    flats = replace(flats, tails=float(grid[likelihoods.argmax()]))
    if flats.sizes @ flats.are_thin < flats.sizes.sum() / 2:
        return flats
    return replace(flats, background=float(np.clip(1 - shares.mean(), LEAST_BACKGROUND, 0.9)))


def _pooled(noises: np.ndarray, sizes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A few residuals say little about a cluster's noise."""
    logs = np.log(noises)
    usual = sizes @ logs / sizes.sum()
    return np.asarray(np.exp((counts * logs + _PRIOR_VALUES * usual) / (counts + _PRIOR_VALUES)))
