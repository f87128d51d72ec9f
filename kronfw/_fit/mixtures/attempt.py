"""A mixture of flats on a sample of rows, and the verdicts on it that steer a search."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kronfw._base.rows import rows_by_label
from kronfw._fit.mixtures import residuals
from kronfw._fit.mixtures.curvature import is_curved
from kronfw._fit.mixtures.flats import FlatClaims, Flats
from kronfw._fit.mixtures.flats_fit import EXACT, FlatsFit
from kronfw._fit.mixtures.spectra import n_parameters
from kronfw._fit.noise import CLIFF

LEAST_WORTH = 2.0  # in nats for each of a cluster's rows; mere pieces of a cloud have about 1
CLEAR_WORTH = 10.0  # which no piece of a flat has
CLEAR = 0.4  # a thinness that leaves no doubt
NEARLY_ALL = 0.9
_SEARCH_STEPS = 12  # of EM, at most
_SEARCH_GAIN = 1e-2  # in nats a row
_LAST_STEPS = 50  # of EM, once the search is over
_LAST_GAIN = 4e-4  # in nats, for each row and column
_PER_ENTROPY = 0.5  # the charge for the partition, which keeps one flat whole
_PER_PARAMETER = 2.0  # in nats: twice Akaike's charge
_ROWS_CHECKED = 150


@dataclass(frozen=True)
class Attempt:
    """It ``is_saturated`` if there seem to be more flats than the sample can show."""

    fit: FlatsFit
    flats: Flats
    claims: FlatClaims
    is_saturated: bool = False

    @classmethod
    def of(cls, fit: FlatsFit, flats: Flats, claims: FlatClaims | None = None) -> Attempt:
        """Run EM from these claims, or else from the flats' own."""
        steps = _SEARCH_STEPS if fit.is_searching else _LAST_STEPS
        gain = _SEARCH_GAIN if fit.is_searching else _LAST_GAIN * len(flats.units)
        return cls(fit, *fit.settled(flats, claims or fit.claims_of(flats), steps, gain))

    @classmethod
    def from_labels(
        cls, fit: FlatsFit, flats: Flats, labels: np.ndarray, filled: np.ndarray | None = None
    ) -> Attempt:
        """Clusters that are distinct flats from the start need no search."""
        flats = fit.started(flats, labels, filled)
        first = cls(fit, flats, fit.claims_of(flats))
        if min(flats.are_thin.mean(), np.mean(first.claims.labels == labels)) > NEARLY_ALL:
            last = cls.of(replace(fit, is_searching=False), flats, first.claims)
            if last.is_complete(len(flats)):
                return last
        return cls.of(fit, flats, first.claims)

    @cached_property
    def merit(self) -> float:
        """The likelihood of a row, less charges for the parameters and for the partition."""
        shares = self.flats.sizes / self.flats.sizes.sum()
        likelihood = self.claims.likelihood - self._charges.sum() / len(self.fit.rows)
        return float(likelihood + _PER_ENTROPY * shares @ np.log(shares))

    @cached_property
    def fitness(self) -> float:
        """The likelihood of a row, less the half nat that any parameter gains by chance."""
        by_chance = self._charges.sum() / _PER_PARAMETER / 2
        return float(self.claims.likelihood - by_chance / len(self.fit.rows))

    @cached_property
    def filled(self) -> np.ndarray:
        return residuals.filled(self.flats, self.claims, self.fit.rows)

    @cached_property
    def stretched(self) -> FlatClaims:
        """The claims if each flat reached across all the rows. Two pieces of one are then alike."""
        flats = self.flats
        if not flats.cliffs.any():
            return self.claims
        is_along = np.arange(len(flats.axes)) < (flats.starts[:-1] + flats.cliffs)[flats.owners]
        noises = np.where(flats.cliffs > 0, 2 * flats.noises, flats.noises)
        variances = np.max([flats.variances, self._across * is_along, noises[flats.owners]], axis=0)
        tails = float(len(flats.units))
        return self.fit.claims_of(replace(flats, variances=variances, noises=noises, tails=tails))

    @cached_property
    def worths(self) -> np.ndarray:
        worths = self.worths_by(self.claims)
        return worths if worths.min() > CLEAR_WORTH else self.worths_by(self.stretched)

    def worths_by(self, claims: FlatClaims) -> np.ndarray:
        """Return what each cluster gains for each of its rows, beyond what overfitting does."""
        flats = self.flats
        sizes = np.maximum(claims.totals(claims.shares, len(flats)), 1)
        worths = (claims.losses(len(flats)) - self._charges) / sizes
        return np.where(flats.sizes < 2 * flats.dimensions + 4, np.minimum(worths, 0), worths)

    @cached_property
    def are_flat(self) -> np.ndarray:
        """Say which clusters are thin, and are no pieces of a curved sheet."""
        flats = self.flats
        found = self.flats.are_thin.copy()
        if not found.any():
            return found
        labels = np.where(self.claims.misfits, -1, self.claims.labels)
        found &= np.bincount(labels + 1, minlength=len(flats) + 1)[1:] > flats.cliffs + 2
        dither = 100 * EXACT * np.sum(np.square(flats.columns.bulks / flats.units))
        for cluster, members in enumerate(rows_by_label(labels)):
            if found[cluster]:
                offsets = flats.scaled(self.filled[members[:_ROWS_CHECKED]]) - flats.means[cluster]
                found[cluster] = not is_curved(offsets, self._axes_of(cluster), dither)
        return found

    @cached_property
    def are_distinct(self) -> np.ndarray:
        """Say which clusters are whole flats, and no pieces of one."""
        return (
            self.are_flat & (self.worths >= LEAST_WORTH) if self.are_flat.any() else self.are_flat
        )

    @cached_property
    def thinness(self) -> np.ndarray:
        """The log of each distinct flat's fall in spread, past what cutting gives by itself.

        A piece of a curved sheet is thinner in proportion as it is shorter than the whole, and n
        pieces in d dimensions are n^(1/d) times shorter.
        """
        flats = self.flats
        found = np.zeros(len(self.flats))
        for cluster in np.flatnonzero(self.are_distinct).tolist():
            d = flats.cliffs[cluster]
            longest = flats.starts[cluster]
            width = min(flats.spectra[cluster, d - 1], self._distance_of_others(cluster))
            fall = np.log(width / flats.noises[cluster] / CLIFF) / 2
            shortness = np.log(max(self._across[longest] / flats.variances[longest], 1)) / 2
            found[cluster] = max(fall - min(shortness, np.log(len(flats)) / d), 0)
        return found

    def is_complete(self, n: int | None) -> bool:
        """Whether these are n distinct flats. Among many, one may seem curved by chance."""
        if len(self.flats) != n or self.are_distinct.mean() <= NEARLY_ALL:
            return False
        return bool(self.worths.min() >= LEAST_WORTH)

    def mean_of(self, per_cluster: np.ndarray) -> float:
        """Return the mean over the rows."""
        return float(self.flats.sizes @ per_cluster / self.flats.sizes.sum())

    def _axes_of(self, cluster: int) -> np.ndarray:
        return self.flats.of_cluster(self.flats.axes, cluster)[: self.flats.cliffs[cluster]]

    def _distance_of_others(self, cluster: int) -> float:
        """Return the variance of the other rows off a flat.

        It is small where the flat is thin only as all rows are, as with a column that is a sum.
        """
        flats = self.flats
        axes = self._axes_of(cluster)
        rows, labels = self._few_rows
        offsets = rows[labels != cluster] - flats.means[cluster]
        if not len(offsets):
            return np.inf
        along = offsets @ axes.T
        square = np.square(offsets - along @ axes).sum() / len(offsets)
        free = rows.shape[1] - len(axes)
        noise = flats.noises[cluster]
        # The axes are a little tilted, which shows in rows that are far along them.
        reach = np.square(along).mean(axis=0) @ (1 / flats.spectra[cluster, : len(axes)])
        expected = free * noise * (1 + (1 + reach) / flats.sizes[cluster])
        # Another flat differs from this one along no more axes than it has.
        return float(noise + max(square - expected, 0) / min(free, len(axes)))

    @cached_property
    def _few_rows(self) -> tuple[np.ndarray, np.ndarray]:
        step = len(self.filled) // _ROWS_CHECKED + 1
        return self.flats.scaled(self.filled[::step]), self.claims.labels[::step]

    @cached_property
    def _across(self) -> np.ndarray:
        """The mean square of all the rows along each axis, from its flat's centre."""
        flats = self.flats
        centres = np.einsum("ij,ij->i", flats.axes, flats.means[flats.owners])
        return np.asarray(np.square(self._few_rows[0] @ flats.axes.T - centres).mean(axis=0))

    @cached_property
    def _charges(self) -> np.ndarray:
        width = len(self.flats.units)
        counts = n_parameters(self.flats.dimensions, width) + width * self.flats.affine + 2
        return np.asarray(_PER_PARAMETER * counts)
