"""From the user's rows to the points of a view, with the work that views can share done once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, sample_rows
from kronfw._fit.lift import Axes, Lift
from kronfw._fit.views import View
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.features import Features

_AXES_SAMPLE = 6_000


@dataclass(frozen=True)
class Reading:
    """Fitted features, and for a centred view the lift that follows them."""

    features: Features
    lift: Lift | None = None

    def points(self, X: Any, context: Context) -> Any:
        return checked_features(self.features, X, context, then=self.lift)


class Reader:
    """Fits each variant of the features when it is first needed, and keeps the trial's points."""

    def __init__(self, X: Any, trial: Any, features: Features, context: Context) -> None:
        self._X, self._trial, self._features, self._context = X, trial, features, context
        self.n_rows: int = trial.shape[0]
        self._fitted: dict[str | None, tuple[Features, Any]] = {}
        self._axes: dict[tuple[int, int], Axes] = {}

    def read(self, view: View, n_clusters: int) -> tuple[Reading, Any]:
        """Return the view's reading, and its points for the rows of the trial."""
        features, points = self._variant(view.variant)
        if not view.is_centred:
            return Reading(features), points
        lift = Lift.of(self.axes(view, n_clusters), view)
        return Reading(features, lift), map_rows(lift, points, self._context)

    def axes(self, view: View, n_clusters: int) -> Axes:
        features, points = self._variant(view.variant)
        if (key := (id(features), n_clusters)) not in self._axes:
            sample = np.asarray(sample_rows(points, _AXES_SAMPLE, self._context))
            self._axes[key] = Axes.of(sample, n_clusters, self._context.seed)
        return self._axes[key]

    def adds_nothing(self, view: View) -> bool:
        """Whether this is the unscaled view of features that scale nothing."""
        same = view.variant == "unscaled"
        return same and self._variant("unscaled")[0] is self._variant("positions")[0]

    def _variant(self, name: str | None) -> tuple[Features, Any]:
        if name not in self._fitted:
            # Only fitted positions know whether they scale anything.
            parent = "positions" if name == "unscaled" else None
            asked = self._variant(parent)[0] if parent else self._features
            features = asked.variant(name, self._context) if name else asked
            if features is None:
                return self._variant(parent)
            fit_features(features, self._X, self._context)
            self._fitted[name] = features, checked_features(features, self._trial, self._context)
        return self._fitted[name]
