"""Clusters as flats: a mixture of factor analysers, with Student's tails and gross errors.

This is the fitted model and its E step. ``flats_fit.py`` has the M step.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from kronfw._base.rows import dense, unit_rows
from kronfw._fit.mixtures.columns import Columns
from kronfw._fit.mixtures.damaged_rows import DamagedRows, RowFits
from kronfw._fit.mixtures.em import Claims, ClusterModel
from kronfw._fit.mixtures.screen import cheapest_flats

LEAST_BACKGROUND = 1e-3  # so a row that fits no cluster is never sure of one
_RIVALS = 6  # flats that compete for a whole row
_CRUDE_RIVALS = 8  # for a damaged one, whose first guess is crude
_ROBUST_RIVALS = 3  # that get all the robust steps
_BLUR = 0.2  # of a column's variance: the error of a crude guess
_MISFIT = 25.0  # times the usual squared distance
_BACKGROUND_TAILS = 8.0  # at most, since outliers may be far
_MOST_LOG_FACTOR = 100.0  # keeps the costs finite


@dataclass(frozen=True)
class FlatClaims(Claims):
    """``squares`` has each rival's squared Mahalanobis distance, over ``counts`` sound entries.

    If rows are damaged, ``fits`` has each one against its likeliest flat, in the rows' own units.
    """

    squares: np.ndarray
    counts: np.ndarray
    fits: RowFits | None = None

    @cached_property
    def misfits(self) -> np.ndarray:
        """Mark the rows that lie far from even their likeliest flat."""
        is_far = self.of_best(self.squares / np.maximum(self.counts, 1)) > _MISFIT
        return np.asarray(is_far | self.are_outliers)


@dataclass(frozen=True)
class Flats(ClusterModel):
    """Each cluster spreads along some axes, and has noise along all the others.

    Attributes
    ----------
    columns : Columns
    affine : bool
        Otherwise every flat passes through the origin.
    units : ndarray of shape (width,)
        In these, the noise is alike in every column. The means, axes and variances are in them.
    means : ndarray of shape (n_clusters, width)
    axes : ndarray of shape (n_axes, width)
        Orthonormal rows for each cluster in turn, ``dimensions`` of them.
    variances : ndarray of shape (n_axes,)
    dimensions, noises, sizes : ndarray of shape (n_clusters,)
    cliffs : ndarray of shape (n_clusters,)
        The number of axes above a tenfold fall in the spectrum, or 0 if there is none.
    are_thin : ndarray of shape (n_clusters,)
        Whether all below the cliff is noise that is nearly white.
    spectra : ndarray of shape (n_clusters, n_shown)
    tails : float
        The degrees of freedom of Student's t.
    error_share : float
        Of the entries: those that are gross errors.
    background : float
        The share of the rows that belong to no cluster.
    frame : ndarray of shape (n_features, width), optional
        If set, the model is of directions: rows are put on these axes, and given length 1.
    typical : ndarray of shape (n_clusters,), optional
        The usual squared distance for each column. Confidence falls for rows beyond it.
    trust : float
        What every confidence is multiplied by.
    next_units : ndarray of shape (width,), optional
        Those that the residuals suggest for the next M step.
    """

    columns: Columns
    affine: bool
    units: np.ndarray
    means: np.ndarray
    axes: np.ndarray
    variances: np.ndarray
    dimensions: np.ndarray
    noises: np.ndarray
    sizes: np.ndarray
    cliffs: np.ndarray
    are_thin: np.ndarray
    spectra: np.ndarray
    tails: float
    error_share: float = 0.0
    background: float = LEAST_BACKGROUND
    frame: np.ndarray | None = None
    typical: np.ndarray | None = None
    trust: float = 1.0
    next_units: np.ndarray | None = None

    @classmethod
    def unfitted(cls, columns: Columns, affine: bool, error_share: float = 0.0) -> Flats:
        width = len(columns.spreads)
        units = columns.spreads
        rows = np.zeros((0, width))
        none = np.zeros(0, int)
        flats = cls(
            columns, affine, units, rows, rows, none, none, none, none, none, none, none, 1.0
        )
        return replace(flats, tails=least_tails(width), error_share=error_share)

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each cluster's axes start."""
        return np.concatenate([[0], np.cumsum(self.dimensions)]).astype(np.int64)

    @cached_property
    def owners(self) -> np.ndarray:
        """The cluster of each axis."""
        return np.repeat(np.arange(len(self)), self.dimensions)

    @cached_property
    def loadings(self) -> np.ndarray:
        return self.axes * np.sqrt((self.variances - self.noises[self.owners]).clip(0))[:, None]

    @property
    def origin(self) -> np.ndarray:
        return self.columns.centres * self.affine

    def for_search(self) -> Flats:
        """Heavy tails and little background let a flat reach for the rows that it lacks."""
        return replace(self, tails=least_tails(len(self.units)), background=LEAST_BACKGROUND)

    def of_cluster(self, per_axis: np.ndarray, cluster: int) -> np.ndarray:
        return per_axis[self.starts[cluster] : self.starts[cluster + 1]]

    def scaled(self, rows: np.ndarray) -> np.ndarray:
        return (rows - self.origin) / self.units

    def coordinates(self, rows: Any) -> np.ndarray:
        """Return the rows as `claims` takes them."""
        rows = rows if self.frame is None else unit_rows(rows @ self.frame)
        return np.asarray(dense(rows), np.float64)

    def claims(self, rows: np.ndarray, labels: np.ndarray | None = None) -> FlatClaims:
        """Take an E step. A row's own label is always among its rivals."""
        labels = np.full(len(rows), -1) if labels is None else labels.astype(np.int64)
        if self.error_share or np.isnan(rows).any():
            return self._damaged_claims(rows, labels)
        rows = np.asfortranarray(rows)  # NumPy is slow along a short axis
        rivals, squares, offsets = self._screened(self.scaled(rows), labels, 0.0, _RIVALS)
        scores = offsets[rivals] + log_student(squares, rows.shape[1], self.tails)
        return FlatClaims(rivals, scores, self._background(rows), squares, np.array(rows.shape[1]))

    def repaired(self, rows: Any, labels: np.ndarray | None = None) -> np.ndarray:
        """Replace each missing or corrupt entry with that of the row's flat, or its likeliest."""
        found = dense(rows).astype(np.result_type(rows.dtype, np.float32))
        some = np.flatnonzero(np.isnan(found).any(axis=1) | (self.error_share > 0))
        damaged = found[some].astype(np.float64)
        if not len(some):
            return found
        if labels is None:
            claims = self.claims(damaged)
            fits = claims.fits
            are_outliers = claims.are_outliers
        else:
            fits = self._fits(damaged, labels[some].clip(0))
            are_outliers = labels[some] < 0
        assert fits is not None
        is_kept = fits.is_sound | (are_outliers[:, None] & ~np.isnan(damaged))
        found[some] = np.where(is_kept, damaged, fits.points)
        return found

    def discounted(self, factor: float) -> Self:
        return replace(self, trust=self.trust * factor)

    def assign(self, rows: Any) -> np.ndarray:
        return self.confirm(rows, np.full(rows.shape[0], -1), None, 0.0)

    def likeliest(self, rows: Any) -> np.ndarray:
        """Return only the labels of whole rows, which takes no logarithm."""
        scaled = self.scaled(np.asfortranarray(self.coordinates(rows)))
        return np.asarray(self._screened(scaled, np.full(len(scaled), -1), 0.0, 1)[0][0])

    def memberships(self, rows: Any) -> np.ndarray:
        return self.claims(self.coordinates(rows)).memberships(len(self))

    def excludes(self, rows: Any) -> np.ndarray:
        return self.claims(self.coordinates(rows)).are_outliers

    def confirm(self, rows: Any, labels: np.ndarray, support: Any, margin: float) -> np.ndarray:
        """The confidence is the label's posterior, less for a row that lies far out."""
        rows = self.coordinates(rows)
        if not np.isnan(rows).any():
            return self._confirmed(rows, labels, margin)
        is_holed = np.isnan(rows).any(axis=1)
        found = np.empty((len(rows), 2))
        for some in (is_holed, ~is_holed):  # whole rows are far quicker
            if some.any():
                found[some] = self._confirmed(rows[some], labels[some], margin)
        return found

    def _confirmed(self, rows: np.ndarray, labels: np.ndarray, margin: float) -> np.ndarray:
        claims = self.claims(rows, labels if margin else None)
        held = claims.held(labels, margin * len(self.units)) if margin else claims
        usual = held.of_best(claims.counts) if claims.counts.ndim else claims.counts
        if self.typical is not None:
            usual = usual * self.typical[held.labels]
        nearness = np.minimum(usual / (held.of_best(claims.squares) + 1e-300), 1)
        return np.column_stack([held.labels, self.trust * held.of_best(claims.shares) * nearness])

    @cached_property
    def _log_priors(self) -> np.ndarray:
        return np.log((1 - self.background) * self.sizes / self.sizes.sum())

    def _background(self, rows: np.ndarray) -> np.ndarray:
        """An outlier's entries are independent, and spread as their columns are."""
        scores = (rows - self.columns.centres) / self.columns.spreads
        logs = np.log(self.columns.spreads)
        counts: Any = rows.shape[1]
        volumes = logs.sum()
        is_missing = np.isnan(scores)
        if is_missing.any():
            scores[is_missing] = 0
            counts = counts - is_missing.sum(axis=1)
            volumes = volumes - is_missing @ logs
        squares = np.einsum("ij,ij->i", scores, scores)
        densities = log_student(squares, counts, min(self.tails, _BACKGROUND_TAILS)) - volumes
        return np.log(self.background) + densities

    def _screened(
        self, scaled: np.ndarray, labels: np.ndarray, blur: float, most: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the likeliest flats, the squared distances from them, and each flat's offset."""
        width = scaled.shape[1]
        noises = self.noises + blur
        variances = self.variances + blur
        volumes = (width - self.dimensions) * np.log(noises) + 2 * np.log(self.units).sum()
        volumes += np.bincount(self.owners, np.log(variances), len(self))
        offsets = self._log_priors - volumes / 2
        power = (self.tails + width) / 2
        # (tails + distance²) times this factor ranks as the density does, with no logarithm.
        factors = np.exp(np.minimum((offsets.max() - offsets) / power, _MOST_LOG_FACTOR))
        axes = self.axes * np.sqrt((1 / noises[self.owners] - 1 / variances).clip(0))[:, None]
        flats = self.means, axes, self.starts, 1 / noises, factors, float(self.tails)
        return *cheapest_flats(scaled, *flats, labels, most), offsets

    def _damaged_claims(self, rows: np.ndarray, labels: np.ndarray) -> FlatClaims:
        """The likelihood is that of the sound entries, times the chance of the errors."""
        damaged = self._damaged(rows)
        crude = self.scaled(self.columns.shrunk(rows, damaged.trust))
        blur = self._widest * _BLUR
        rivals = self._screened(crude, labels, blur, _CRUDE_RIVALS)[0]
        as_errors = np.zeros(rows.shape)
        if self.error_share:
            as_errors = np.log(self.error_share) + self.columns.log_cauchy(rows)
        gains = np.log((1 - self.error_share) / self.units) - as_errors
        if self.error_share and len(rivals) > _ROBUST_RIVALS:
            # One solve with the first weights tells which flats deserve all the steps.
            rough = replace(damaged, hottest=0.0).scores(rivals, gains, self.noises + blur)
            costs = np.where(rivals == labels, -np.inf, rough.squares + rough.volumes)
            rivals = np.take_along_axis(rivals, np.argsort(costs, axis=0)[:_ROBUST_RIVALS], axis=0)
        squares, volumes, counts, gains = damaged.scores(rivals, gains, self.noises)
        scores = self._log_priors[rivals] - volumes / 2 + log_student(squares, counts, self.tails)
        scores += gains + as_errors.sum(axis=1)
        best = scores.argmax(axis=0)
        fits = self._unscaled(damaged.fits(rivals[best, np.arange(len(rows))], True))
        return FlatClaims(rivals, scores, self._background(rows), squares, counts, fits)

    def with_fits(self, claims: FlatClaims, rows: np.ndarray) -> FlatClaims:
        """Fit any damaged rows again, after a change to the claims."""
        if claims.fits is None:
            return claims
        return replace(claims, fits=self._fits(rows, claims.labels, studentised=True))

    def crude(self, rows: Any) -> Any:
        """Return the rows with each doubtful entry drawn towards its column's median."""
        if sparse.issparse(rows) or not (self.error_share or np.isnan(rows).any()):
            return rows
        return self.columns.shrunk(rows, self.columns.trust(rows, self.error_share > 0))

    def _fits(self, rows: np.ndarray, labels: np.ndarray, studentised: bool = False) -> RowFits:
        return self._unscaled(self._damaged(rows).fits(labels, studentised))

    def _damaged(self, rows: np.ndarray) -> DamagedRows:
        trust = self.columns.trust(rows, self.error_share > 0)
        flats = self.means, self.loadings, self.starts, self.noises
        return DamagedRows(self.scaled(rows), trust, *flats, self._widest * (self.error_share > 0))

    def _unscaled(self, fits: RowFits) -> RowFits:
        points = self.origin + fits.points * self.units
        return fits._replace(points=points, residuals=fits.residuals * self.units)

    @cached_property
    def _widest(self) -> float:
        """The variance of a column over all the rows."""
        return float(np.mean(np.square(self.columns.spreads / self.units)))


def least_tails(width: int) -> float:
    """With heavier ones, a small cluster in many columns would collapse onto a few of its rows."""
    return 1 + width / 4


def log_student(squares: np.ndarray, counts: Any, tails: Any) -> np.ndarray:
    """Return the log density of Student's t in so many dimensions, for a scatter of volume 1."""
    power = (tails + counts) / 2
    constant = gammaln(power) - gammaln(tails / 2) - counts / 2 * np.log(tails * np.pi)
    return constant - power * np.log(1 + squares / tails)
