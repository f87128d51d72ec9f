"""From the user's rows to the points of a view, with the work that views can share done once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, sample_rows
from kronfw._fit.lift import Axes, Lift
from kronfw._fit.views import View
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.features import Features

_AXES_SAMPLE = 6_000  # many times the number of axes that are kept


@dataclass(frozen=True)
class Reading:
    """Fitted features, and for a centred view the lift that follows them."""

    features: Features
    lift: Lift | None = None

    def points(self, X: Any, context: Context) -> Any:
        return checked_features(self.features, X, context, then=self.lift)


class Reader:
    """Fits each variant of the features when first needed, and keeps the points of some rows."""

    def __init__(self, X: Any, features: Features, context: Context) -> None:
        self._X, self._features, self._context = X, features, context
        self._fitted: dict[str | None, Features] = {}
        self._points: dict[int, Any] = {}
        self._axes: dict[tuple[int, int], Axes] = {}
        self.rows: Any = slice(None)
        self._in_focus = X

    @property
    def n_rows(self) -> int:
        return int(self._in_focus.shape[0])

    def focus(self, rows: Any) -> None:
        """Choose the rows that `read` gives points for: a slice of all, or their numbers."""
        chosen = self._X if isinstance(rows, slice) else self._X[rows]
        if chosen is not self._in_focus:
            self.rows, self._in_focus, self._points, self._axes = rows, chosen, {}, {}

    def prepare(self, views: Sequence[View]) -> None:
        """Fit the views' features side by side, where they are apart from the user's own."""
        names = {"directions", "positions"} & {str(view.variant) for view in views}
        if all(self._features.variant(name, self._context) for name in names):
            self._context.map(self.variant, sorted(names))

    def read(self, view: View, n_clusters: int) -> tuple[Reading, Any]:
        """Return the view's reading, and its points for the rows in focus."""
        features, points = self.variant(view.variant)
        if not view.is_centred:
            return Reading(features), points
        lift = Lift.of(self.axes(view, n_clusters), view)
        return Reading(features, lift), map_rows(lift, points, self._context)

    def axes(self, view: View, n_clusters: int) -> Axes:
        features, points = self.variant(view.variant)
        if (key := (id(features), n_clusters)) not in self._axes:
            sample = np.asarray(sample_rows(points, _AXES_SAMPLE, self._context))
            self._axes[key] = Axes.of(sample, n_clusters, self._context.seed)
        return self._axes[key]

    def adds_nothing(self, view: View) -> bool:
        """Whether this is the unscaled view of features that scale nothing."""
        same = view.variant == "unscaled"
        return same and self._fit("unscaled") is self._fit("positions")

    def variant(self, name: str | None) -> tuple[Features, Any]:
        features = self._fit(name)
        if id(features) not in self._points:
            self._points[id(features)] = checked_features(features, self._in_focus, self._context)
        return features, self._points[id(features)]

    def _fit(self, name: str | None) -> Features:
        if name not in self._fitted:
            # Only fitted positions know whether they scale anything.
            parent = "positions" if name == "unscaled" else None
            asked = self._fit(parent) if parent else self._features
            features = asked.variant(name, self._context) if name else asked
            if features is None:
                return self._fit(parent)
            fit_features(features, self._X, self._context)
            self._fitted[name] = features
        return self._fitted[name]
