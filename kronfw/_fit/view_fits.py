"""Takes some rows through each view: its features, its metric, and Algorithm 1."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from threading import Lock
from typing import Any, TypeVar

import numpy as np

from kronfw._base.context import Context, together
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
from kronfw._fit.mixtures.search import Source
from kronfw._fit.preprocessing import Projection, Variants
from kronfw._fit.rows import Rows
from kronfw._fit.views import View
from kronfw._framework.contracts import checked_features
from kronfw._framework.parts import Method
from kronfw._framework.parts.features import Features

_SAMPLE = 6_000  # many times the number of axes that are kept
_FEW_ROWS = 6_000

Finding = TypeVar("Finding")


@dataclass
class _Described:
    """The rows in one kind of features. Views of regions add the rest."""

    features: Features
    rows: Any = None
    pca: PCA | None = None
    lock: Lock = field(default_factory=Lock)


class ViewFitter:
    """Fits views to some rows. Views that have the same features share the work on them.

    If only graphs are wanted, ``n_clusters`` may be a guess, and the axes for another count.
    """

    def __init__(
        self,
        rows: Rows,
        views: Sequence[View],
        variants: Variants,
        n_clusters: int,
        method: Method,
        context: Context,
        *,
        axes_for: int | None = None,
    ) -> None:
        self.rows = rows
        self._views = views
        self._variants = variants
        self._n = n_clusters
        self._method = method
        self._context = context
        self._n_axes = n_axes(axes_for or n_clusters)
        self._described = [_Described(features) for features in variants.values()]

    @property
    def seeks_flats(self) -> bool:
        """Flats are also what repairs damaged rows, in any view."""
        if self._method.refine is False or self._context.sample_shape:
            return False
        return self.rows.are_damaged or any(v.seeks_flats for v in self._views)

    def fit(
        self, efforts: tuple[Effort, Effort], examine: Callable[[ViewFit], tuple[bool, Finding]]
    ) -> tuple[list[ViewFit], Finding]:
        """Fit the first view with the first effort, and the others unless `examine` says enough.

        On few rows, idle cores fit the others meanwhile, unless the first is likely to be enough.
        """
        first, *others = self._likeliest_first()

        def examined() -> tuple[ViewFit, bool, Finding]:
            fit = self._fit(first, efforts[0])
            return fit, *examine(fit)

        tasks = [partial(self._fit, view, efforts[1]) for view in others]
        is_small = self.rows.filled.shape[0] <= _FEW_ROWS and first.metric is not None
        if (is_small or first.among_images) and self._context.n_jobs > 1:
            (fit, is_enough, finding), *rest = together(self._context, examined, *tasks)
        else:
            fit, is_enough, finding = examined()
            rest = [] if is_enough else together(self._context, *tasks)
        return [fit] if is_enough else [fit, *rest], finding

    def _likeliest_first(self) -> list[View]:
        """Rows on both sides of the origin most likely lie on subspaces. The first wins ties."""
        views = list(self._views)
        flat = next((view for view in views if view.metric is None), views[0])
        if flat is views[0] or not is_two_sided(self._describe(flat).rows, self._context):
            return views
        return [flat, *(view for view in views if view is not flat)]

    def positions(self, fits: Sequence[ViewFit], rows: np.ndarray) -> np.ndarray | None:
        """Return these rows' principal components in the first view of regions, if there is one."""
        for fit in fits:
            if fit.view.metric:
                described = self._describe(fit.view)
                assert described.pca is not None
                return described.pca.scores(described.rows[rows])[:, : self._n_axes]
        return None

    def _describe(self, view: View) -> _Described:
        described = next(d for d in self._described if d.features is self._variants[view.variant])
        with described.lock:
            if described.rows is None:
                described.rows = checked_features(
                    described.features, self.rows.filled, self._context
                )
            if view.metric and described.pca is None:
                sample = sample_rows(described.rows, _SAMPLE, self._context)
                axes = view.metric.axes or self._n_axes
                described.pca = PCA.of(sample, axes, self._context.seed)
        return described

    def _fit(self, view: View, effort: Effort) -> ViewFit:
        described = self._describe(view)
        # With a seed of its own, a view does not repeat the neighbours that the others missed.
        seed = (self._context.seed + sum(view.name.encode())) % 2**32
        context = replace(self._context, seed=seed)
        lift = view.metric and self._lift(view, view.metric, described, context)
        return self._run(view, described, lift, context, effort)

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


def flats_among(rows: Rows, fit: ViewFit, context: Context, pool: Rows | None = None) -> Source:
    """Return the rows in which flats are sought: as given, unless the features would bend those."""
    projection = fit.projection
    if projection.keeps_flats:
        return Source(rows.given, rows.may_be_corrupt, pool and pool.given)
    if projection.lift is None:
        return Source(fit.points)
    return Source(checked_features(projection.features, rows.filled, context))
