"""Runs Algorithm 1 in each view, and lists the partitions that come of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, sample_rows
from kronfw._fit.algorithm import ViewFit, algorithm_1
from kronfw._fit.metric import PCA, Lift, locality_preserving_axes
from kronfw._fit.preprocessing import Projection, Variants
from kronfw._fit.selection.criteria import Evidence, fitted_weights, score
from kronfw._fit.views import VIEWS, View, suited_to
from kronfw._framework.contracts import checked_features
from kronfw._framework.parts import Method

_PCA_SAMPLE = 6_000  # many times the number of axes that are kept
TEMPERATURE = 4.0  # where opinions are pooled, one that trails by this in score counts for 1/e
_TIE = 1e-4  # scores this close differ by rounding, and the earlier one wins
_SAME = 0.002  # partitions that differ in a smaller share of each cluster count as one


@dataclass(frozen=True)
class Candidate:
    """The labels from one of a fit's partitions, after refinement with this margin."""

    fit: ViewFit
    margin: float
    labels: np.ndarray

    @property
    def facts(self) -> dict[str, float]:
        """Points on both sides of the origin speak for a view of subspaces."""
        return {"two_sided": float(not self.fit.hyperparameters.signed)}


@dataclass(frozen=True)
class Selection:
    """The candidates on some rows, and their scores."""

    fits: list[ViewFit]
    evidence: Evidence
    candidates: list[Candidate]
    scores: np.ndarray

    @property
    def best(self) -> Candidate:
        return self.candidates[int(np.argmax(self.scores >= self.scores.max() - _TIE))]

    def preferring_refined(self) -> Selection:
        """Drop each candidate whose refined form is listed too, which is right after it."""
        was_refined = [b.margin < a.margin for a, b in pairwise(self.candidates)]
        kept = np.flatnonzero(~np.array([*was_refined, False]))
        return replace(
            self, candidates=[self.candidates[i] for i in kept], scores=self.scores[kept]
        )

    def best_by_view(self) -> dict[str, tuple[Candidate, float]]:
        """Return each view's best candidate and its score, the highest first."""
        found: dict[str, tuple[Candidate, float]] = {}
        for place in np.argsort(-self.scores, kind="stable"):
            candidate = self.candidates[place]
            found.setdefault(candidate.fit.view.name, (candidate, float(self.scores[place])))
        return found


def select(
    fits: list[ViewFit], evidence: Evidence, refine: bool | None, context: Context
) -> Selection:
    """Score every candidate. One with too few clusters counts only if all have too few."""
    found = [
        c for some in context.map(lambda f: candidates_of(f, refine, context), fits) for c in some
    ]
    most = max(candidate.labels.max() for candidate in found)
    found = [candidate for candidate in found if candidate.labels.max() == most]
    weights = fitted_weights()["partition"]
    scores = context.map(lambda c: score(evidence, c.labels, weights, c.facts), found)
    return Selection(fits, evidence, found, np.array(scores))


def fit_views(
    views: Sequence[View],
    variants: Variants,
    X: Any,
    n_clusters: int,
    method: Method,
    context: Context,
    graph_only: bool = False,
) -> tuple[list[ViewFit], Evidence]:
    """Fit each view to the rows of X. A view that learns its metric waits for its pilot's graph."""
    used = {id(variants[view.variant]): variants[view.variant] for view in views}
    rows = {key: checked_features(features, X, context) for key, features in used.items()}
    views = suited_to(views, rows[id(variants[views[0].variant])])
    pcas = {
        key: PCA.of(sample_rows(rows[key], _PCA_SAMPLE, context), n_clusters, context.seed)
        for key in dict.fromkeys(id(variants[view.variant]) for view in views if view.metric)
    }
    positions = {key: map_rows(pca.scores, rows[key], context) for key, pca in pcas.items()}

    def fit(view: View, only_graph: bool = graph_only) -> list[ViewFit]:
        features, pilots = variants[view.variant], []
        points, lift, learned = rows[key := id(features)], None, None
        if view.metric and view.metric.pilot:
            pilot = VIEWS[view.metric.pilot]
            [*_, first] = pilots = fit(pilot, only_graph or pilot not in views)
            learned = locality_preserving_axes(
                first.graph.in_node_order(positions[key]), first.graph.W
            )
        if view.metric:
            lift = Lift.of(pcas[key], view.metric, learned)
            points = map_rows(lift, points, context)
        # With a seed of its own, a view does not repeat the neighbours that the others missed.
        own = replace(context, seed=(context.seed + sum(view.name.encode())) % 2**32)
        projection = Projection(features, lift)
        return [
            *pilots,
            algorithm_1(view, projection, points, n_clusters, method, own, graph_only=only_graph),
        ]

    pilots = {view.metric.pilot for view in views if view.metric}
    chains = context.map(fit, [view for view in views if view.name not in pilots])
    by_name = {fit.view.name: fit for chain in chains for fit in chain}
    fits = _in_the_better_features([by_name[view.name] for view in views])
    # An affinity that keeps every coefficient links all lifted points alike, so it cannot lead.
    fits.sort(key=lambda fit: fit.hyperparameters.affine and not sparse.issparse(fit.graph.W))
    return fits, Evidence.of(fits, next(iter(positions.values()), None), n_clusters, context)


def candidates_of(fit: ViewFit, refine: bool | None, context: Context) -> list[Candidate]:
    """Return each partition as it is, refined, or for None both. Repeats are left out."""
    margins = {None: [np.inf, fit.view.model.margin], True: [0.0], False: [np.inf]}[refine]
    found: list[Candidate] = []
    for number, labels in enumerate(fit.partitions):
        if not any(_same(labels, earlier) for earlier in fit.partitions[:number]):
            found += [refined(fit, labels, margin, context) for margin in margins]
    return [
        candidate
        for place, candidate in enumerate(found)
        if not any(np.array_equal(candidate.labels, c.labels) for c in found[:place])
    ]


def refined(fit: ViewFit, labels: np.ndarray, margin: float, context: Context) -> Candidate:
    if margin < np.inf or labels.min() < 0:
        labels = fit.view.model.refine(fit.points, labels, margin, context)
    return Candidate(fit, margin, labels.astype(np.int32))


def _in_the_better_features(fits: list[ViewFit]) -> list[ViewFit]:
    """In harsh light, gradients show the light, and every criterion on them favours it.

    So images keep only the view of their pixels, if its partition has the higher modularity on
    the graphs of both kinds of features together.
    """
    flats = [fit for fit in fits if fit.view.name in ("global", "pixels") and fit.partitions]
    if len(flats) < 2:
        return fits
    gradients, pixels = (
        sum(other.graph.modularity(fit.partitions[0].clip(0)) for other in flats) for fit in flats
    )
    return flats[1:] if pixels > gradients + _TIE else fits


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether each cluster of either lies almost wholly in one of the other."""
    width = second.max() + 2
    pairs = (first + 1).astype(np.int64) * width + second + 1
    table = np.bincount(pairs, minlength=(first.max() + 2) * width).reshape(-1, width)
    return all(np.all(table.max(axis) >= (1 - _SAME) * table.sum(axis)) for axis in (0, 1))
