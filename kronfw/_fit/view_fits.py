"""Takes some rows through each view: its features, its metric, and Algorithm 1."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from threading import Event, Lock
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, sample_rows
from kronfw._fit.algorithm import Effort, ViewFit, algorithm_1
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
_FEW_ROWS = 6_000
_MOST_UNSEEN = 0.01  # of the variance, which may lie outside the axes in which flats are sought


@dataclass
class _Described:
    """The rows in one kind of features. Views of regions add the rest."""

    features: Features
    rows: Any = None
    pca: PCA | None = None
    lock: Lock = field(default_factory=Lock)


class ViewFitter:
    """Fits views to the rows of X. Views that have the same features share the work on them.

    If only graphs are wanted, ``n_clusters`` may be a guess, and the axes for another count.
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
    ) -> None:
        self._X, self._variants, self._n = X, variants, n_clusters
        self._method, self._context = method, context
        self._n_axes = n_axes(axes_for or n_clusters)
        self._described = [_Described(features) for features in variants.values()]

    def likeliest_first(self, views: Sequence[View]) -> list[View]:
        """Rows on both sides of the origin most likely lie on subspaces. The first wins ties."""
        flat = next((view for view in views if view.model is Subspaces), None)
        if flat is None or flat is views[0]:
            return list(views)
        if not is_two_sided(self._describe(flat).rows, self._context):
            return list(views)
        return [flat, *(view for view in views if view is not flat)]

    def fit(
        self,
        views: Sequence[View],
        efforts: tuple[Effort, Effort],
        is_enough: Callable[[ViewFit], bool],
    ) -> list[ViewFit]:
        """Fit the first view with the first effort, and unless that is enough, the rest.

        On few rows, idle cores start on the rest meanwhile, and their work may be thrown away. On
        many, the first view has work for every core; but that of images is never enough.
        """
        settled = Event()

        def fitted(view: View) -> ViewFit | None:
            if settled.is_set():
                return None
            fit = self._fit(view, self._describe(view), efforts[view is not views[0]])
            if view is views[0] and len(views) > 1 and is_enough(fit):
                settled.set()
            return fit

        alone = int(self._X.shape[0] > _FEW_ROWS and not views[0].among_images)
        found = [*map(fitted, views[:alone]), *self._context.map(fitted, views[alone:])]
        fits = [fit for fit in found if fit is not None]
        return fits[:1] if settled.is_set() else fits

    def positions(self, fits: Sequence[ViewFit], rows: np.ndarray) -> np.ndarray | None:
        """Return these rows' principal components in the first view of regions, if there is one."""
        for fit in fits:
            if fit.view.metric and (described := self._describe(fit.view)).pca is not None:
                return described.pca.scores(described.rows[rows])[:, : self._n_axes]
        return None

    def _describe(self, view: View) -> _Described:
        described = next(d for d in self._described if d.features is self._variants[view.variant])
        with described.lock:
            if described.rows is None:
                described.rows = checked_features(described.features, self._X, self._context)
            if view.metric and described.pca is None:
                sample = sample_rows(described.rows, _SAMPLE, self._context)
                axes = view.metric.axes or self._n_axes
                described.pca = PCA.of(sample, axes, self._context.seed)
        return described

    def _fit(self, view: View, described: _Described, effort: Effort) -> ViewFit:
        # With a seed of its own, a view does not repeat the neighbours that the others missed.
        seed = (self._context.seed + sum(view.name.encode())) % 2**32
        context = replace(self._context, seed=seed)
        lift = view.metric and self._lift(view, view.metric, described, context)
        fit = self._run(view, described, lift, context, effort)
        return replace(fit, flats=self._flats(fit, described))

    def _run(
        self, view: View, described: _Described, lift: Any, context: Context, effort: Effort
    ) -> ViewFit:
        points = map_rows(lift, described.rows, context) if lift else described.rows
        projection = Projection(described.features, lift)
        return algorithm_1(view, projection, points, self._n, self._method, context, effort)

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
            pilot = self._run(view, described, lift, own, Effort.GRAPH).graph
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
