"""The paper's Algorithm 1, and the choices that are made before it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import distinct_rows, sample_rows
from kronfw._fit.count import MAX_GROUPS, score_counts
from kronfw._fit.graph import Graph, build_graph
from kronfw._fit.partition.labels import partition
from kronfw._fit.refine import refine
from kronfw._fit.regimes import Regime, propose_regimes
from kronfw._fit.subspaces import Subspaces
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.parts import Method

_COUNT_SAMPLE = 12_000
_CHOICE_SAMPLE, _CHOICE_SAMPLE_PER_CLUSTER = 2_000, 100
_TIE = 1e-3  # likelihoods this close go to the earlier regime, which is the cheaper


@dataclass(frozen=True)
class Clustering:
    """All that a fit finds. ``notes`` are warnings for the user."""

    labels: np.ndarray
    confidence: np.ndarray
    subspaces: Subspaces
    likelihood: float
    graph: Graph
    regime: Regime
    notes: list[str]
    count_scores: dict[int, float] = field(default_factory=dict)

    @property
    def lam(self) -> float:
        return self.regime.weight(self.graph.W.shape[0])


def cluster(X: Any, method: Method, context: Context, stage: Stopwatch) -> Clustering:
    with stage("features"):
        fit_features(method.features, X, context)
        points, originals = distinct_rows(checked_features(method.features, X, context), context)
        context = replace(context, sample_shape=method.features.sample_shape_)

    scores = {}
    if (wanted := context.n_clusters) is None:
        with stage("count"):
            scores = _count(sample_rows(points, _COUNT_SAMPLE, context), method, context)
            wanted = max(scores, key=lambda count: scores[count])
    context = replace(context, n_clusters=min(wanted, len(points)))

    with stage("choose"):
        regimes = propose_regimes(points, method, context)
        size = max(_CHOICE_SAMPLE, _CHOICE_SAMPLE_PER_CLUSTER * wanted)
        if len(regimes) > 1 and len(points) > 2 * size:
            sample = sample_rows(points, size, context)
            tries = context.map(
                lambda regime: algorithm_1(sample, regime, method, context, Stopwatch()), regimes
            )
            regimes = [_likeliest(tries).regime]

    best = _likeliest([algorithm_1(points, regime, method, context, stage) for regime in regimes])
    if (found := best.labels.max() + 1) < wanted:
        best.notes.append(f"Found only {found} distinct clusters, of the {wanted} asked for.")
    return replace(
        best,
        labels=best.labels[originals],
        confidence=best.confidence[originals],
        graph=replace(best.graph, nodes=best.graph.nodes[originals]),
        count_scores=scores,
    )


def algorithm_1(
    points: Any, regime: Regime, method: Method, context: Context, stage: Stopwatch
) -> Clustering:
    n = context.n_clusters or 1
    graph = build_graph(points, regime, 2 * n + 2, method, context, stage)
    with stage("partition"):
        labels, notes = partition(graph, points, n, context)
    with stage("refine"):
        refined = refine(points, labels, graph, method.refine, context)
    return Clustering(*refined, graph, regime, notes)


def _likeliest(tries: list[Clustering]) -> Clustering:
    least = max(result.likelihood for result in tries) - _TIE
    return next(result for result in tries if result.likelihood >= least)


def _count(points: Any, method: Method, context: Context) -> dict[int, float]:
    regime = propose_regimes(points, method, context)[0]
    graph = build_graph(points, regime, MAX_GROUPS, method, context, Stopwatch())
    return score_counts(graph, points, context)
