"""Takes some rows through each view: its features, its metric, and Algorithm 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, sample_rows
from kronfw._fit.algorithm import ViewFit, algorithm_1
from kronfw._fit.hyperparameters import is_two_sided
from kronfw._fit.metric import (
    PCA,
    Lift,
    Metric,
    locality_preserving_axes,
    n_axes,
    rounding_errors,
)
from kronfw._fit.models import Flats, Subspaces
from kronfw._fit.models.flats import MOST_AXES, MOST_FLATS
from kronfw._fit.preprocessing import Projection, Variants
from kronfw._fit.views import View
from kronfw._framework.contracts import checked_features
from kronfw._framework.features import Features
from kronfw._framework.parts import Method

_SAMPLE = 6_000  # many times the number of axes that are kept
_MOST_UNSEEN = 0.01  # of the variance, which may lie outside the axes in which flats are sought


@dataclass
class _Described:
    """The rows in one kind of features. Views of regions add the rest."""

    features: Features
    rows: np.ndarray
    pca: PCA | None = None


class ViewFitter:
    """Fits views to the rows of X. Views that have the same features share the work on them.

    With ``graph_only`` there are no partitions, and ``n_clusters`` may be a guess. The axes
    may then be for another count.
    """

    def __init__(
        self,
        X: Any,
        variants: Variants,
        n_clusters: int,
        method: Method,
        context: Context,
        *,
        axes_for: int | None = None,
        graph_only: bool = False,
    ) -> None:
        self._X, self._variants, self._n = X, variants, n_clusters
        self._method, self._context, self._graph_only = method, context, graph_only
        self._n_axes = n_axes(axes_for or n_clusters)
        self._described: list[_Described] = []

    def likeliest_first(self, views: Sequence[View]) -> list[View]:
        """Rows on both sides of the origin most likely lie on subspaces. The first wins ties."""
        flat = next((view for view in views if view.model is Subspaces), None)
        if flat is None or flat is views[0]:
            return list(views)
        if not is_two_sided(self._describe(flat).rows, self._context):
            return list(views)
        return [flat, *(view for view in views if view is not flat)]

    def fit(self, views: Sequence[View]) -> list[ViewFit]:
        pairs = [(view, self._describe(view)) for view in views]
        return self._context.map(lambda pair: self._fit(*pair), pairs)

    def positions(self, rows: np.ndarray) -> np.ndarray | None:
        """Return these rows' principal components in the first view of regions, if there is one."""
        for described in self._described:
            if described.pca is not None:
                return described.pca.scores(described.rows[rows])[:, : self._n_axes]
        return None

    def _describe(self, view: View) -> _Described:
        features, context = self._variants[view.variant], self._context
        described = next((d for d in self._described if d.features is features), None)
        if described is None:
            described = _Described(features, checked_features(features, self._X, context))
            self._described.append(described)
        if view.metric and described.pca is None:
            sample = sample_rows(described.rows, _SAMPLE, context)
            described.pca = PCA.of(sample, view.metric.axes or self._n_axes, context.seed)
        return described

    def _fit(self, view: View, described: _Described) -> ViewFit:
        # With a seed of its own, a view does not repeat the neighbours that the others missed.
        seed = (self._context.seed + sum(view.name.encode())) % 2**32
        context = replace(self._context, seed=seed)
        lift = view.metric and self._lift(view, view.metric, described, context)
        fit = self._run(view, described, lift, context, self._graph_only)
        return replace(fit, flats=self._flats(fit, described))

    def _run(
        self, view: View, described: _Described, lift: Any, context: Context, graph_only: bool
    ) -> ViewFit:
        points = map_rows(lift, described.rows, context) if lift else described.rows
        projection = Projection(described.features, lift)
        return algorithm_1(
            view, projection, points, self._n, self._method, context, graph_only=graph_only
        )

    def _lift(self, view: View, metric: Metric, described: _Described, context: Context) -> Lift:
        """In each round, a metric is learned from a pilot graph in the one before it."""
        pca = described.pca
        assert pca is not None
        lift = Lift.of(pca, metric)
        if not metric.rounds:
            return lift
        positions = map_rows(pca.scores, described.rows, context)
        rounding = rounding_errors(described.rows, pca.scaled_axes)
        for number in range(1, metric.rounds + 1):
            own = replace(context, seed=(context.seed + number) % 2**32)
            pilot = self._run(view, described, lift, own, graph_only=True).graph
            nodes = pilot.in_node_order(positions)
            learned = locality_preserving_axes(nodes, pilot.W, rounding, metric.ridge)
            lift = Lift.of(pca, metric, learned)
        return lift

    def _flats(self, fit: ViewFit, described: _Described) -> Flats | None:
        """Return the coordinates for flats, if the view seeks them, and they can be afforded."""
        if not fit.view.seeks_flats or self._n > MOST_FLATS:
            return None
        sample, lift = sample_rows(fit.points, _SAMPLE, self._context), fit.projection.lift
        if lift is None or described.pca is None:
            # On one side of the origin, subspaces show as affine flats.
            return None if fit.hyperparameters.signed else Flats.through_origin(sample)
        if described.pca.share_of(MOST_AXES) < 1 - _MOST_UNSEEN:
            return None
        return Flats.anywhere(sample, rounding_errors(described.rows, lift.basis / lift.height))
