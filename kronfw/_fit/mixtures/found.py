"""The flats that a search found, as model selection and the fitted estimator see them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, sample_groups
from kronfw._fit.mixtures.attempt import CLEAR, Attempt
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.flats_fit import FlatsFit, are_points
from kronfw._fit.pooling import FEWEST, topped_up

MOST = 0.8  # of the rows
_ALL = 0.95
_QUOTA = 1_000  # of each cluster


@dataclass(frozen=True)
class FoundFlats:
    """Flats among the rows of X. ``attempt`` is their fit to a sample."""

    X: Any
    attempt: Attempt
    context: Context

    @property
    def flats(self) -> Flats:
        return self.attempt.flats

    @cached_property
    def labels(self) -> np.ndarray:
        return self._assigned[:, 0].astype(np.int32)

    @property
    def thinness(self) -> float:
        return self.attempt.mean_of(self.attempt.thinness) * (len(self.flats) > 1)

    @property
    def flatness(self) -> float:
        """The thinness, compressed: that the clusters are flats matters more than how thin."""
        return self.attempt.mean_of(np.log1p(self.attempt.thinness)) * (len(self.flats) > 1)

    @property
    def merge_gap(self) -> float:
        """The log of how much more the weakest flat is worth than a mere piece is."""
        return float(np.log(self.attempt.worths.min())) if self.attempt.thinness.all() else 0.0

    @property
    def are_clear(self) -> bool:
        """Whether nearly all rows lie on several flats, so thin that no other model can compete."""
        is_clear = (self.attempt.thinness > CLEAR) | are_points(self.flats.spectra)
        return len(self.flats) > 1 and self.attempt.mean_of(is_clear) > _ALL

    @property
    def is_one_flat(self) -> bool:
        return len(self.flats) == 1 and bool(self.attempt.thinness[0] > 0)

    @property
    def hold_most_rows(self) -> bool:
        return self.attempt.mean_of(self.attempt.are_flat) > MOST

    @property
    def are_all_thin(self) -> bool:
        return self.hold_most_rows and bool(self.flats.are_thin.all())

    def model(self, labels: np.ndarray) -> tuple[Flats, np.ndarray]:
        """Return the flats of the final labels, and each row's confidence.

        Those are fitted anew if known classes changed them, or a cluster must borrow rows.
        """
        if np.array_equal(labels, self.labels) and self.flats.sizes.min() >= FEWEST:
            return self.flats, self._assigned[:, 1]
        filled = map_rows(self.flats.repaired, self.X, self.context)
        groups = topped_up(filled, sample_groups(labels, _QUOTA, self.context))
        owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        rows = filled[np.concatenate(groups)].astype(np.float64)
        flats = FlatsFit(rows, self.context).started(self.flats, owners, rows)
        confirm = partial(flats.confirm, support=None, margin=np.inf)
        return flats, map_rows(confirm, self.X, self.context, labels)[:, 1]

    @cached_property
    def _assigned(self) -> np.ndarray:
        return np.asarray(map_rows(self.flats.assign, self.X, self.context))
