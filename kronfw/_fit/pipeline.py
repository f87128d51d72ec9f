"""A whole fit: choose a view, run Algorithm 1 in it on all the rows, and fit a model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kronfw._base.chunked import is_chunked
from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import distinct_rows, sample_numbers, sample_rows
from kronfw._fit.algorithm import Attempt, algorithm_1
from kronfw._fit.count import MAX_GROUPS, score_counts
from kronfw._fit.graph import build_graph
from kronfw._fit.judge import Jury, Verdict, first_best, modularity
from kronfw._fit.reading import Reader
from kronfw._fit.refine import refine
from kronfw._fit.regimes import regime_of
from kronfw._fit.regions import Regions
from kronfw._fit.subspaces import Subspaces
from kronfw._fit.trial import hold_trial
from kronfw._fit.views import VIEWS, View, views_to_try
from kronfw._framework.parts import Method

_COUNT_SAMPLE = 12_000
_TRIAL, _TRIAL_PER_CLUSTER = 2_000, 100
_REFINEMENT_COST = 0.01  # of modularity: a refinement that loses more has fitted its own model


@dataclass(frozen=True)
class Clustering:
    """All that a fit finds, with a label and a confidence per row. ``notes`` are warnings."""

    labels: np.ndarray
    confidence: np.ndarray
    model: Subspaces | Regions
    attempt: Attempt
    notes: list[str]
    count_scores: dict[int, float]


def cluster(X: Any, method: Method, context: Context, stage: Stopwatch) -> Clustering:
    views, scores = views_to_try(method, context), {}
    if (wanted := context.n_clusters) is None:
        with stage("count"):
            scores = _count(X, views, method, context)
            wanted = max(scores, key=lambda count: scores[count])
    context = replace(context, n_clusters=wanted)

    with stage("choose"):
        size = max(_TRIAL, _TRIAL_PER_CLUSTER * wanted)
        sampled = len(views) > 1 and X.shape[0] > 2 * size
        rows = sample_numbers(X.shape[0], size, context) if sampled else slice(None)
        trial = X[rows] if sampled else X
        if len(views) > 1 and is_chunked(trial):
            trial = trial.compute()
        jury, verdict = hold_trial(
            views, Reader(X, trial, method.features, context), method, context
        )
    if sampled:
        verdict = _on_all_rows(X, rows, jury, verdict, method, context, stage)
    stage.take_over(verdict.attempt.seconds, None if sampled else "choose")

    attempt = verdict.attempt
    with stage("refine"):
        labels, confidence, model = _finish(verdict, jury, rows, method, context)
    notes = list(attempt.notes)
    if (found := labels.max() + 1) < wanted:
        notes.append(f"Found only {found} distinct clusters, of the {wanted} asked for.")
    labels, confidence = labels[attempt.originals], confidence[attempt.originals]
    return Clustering(labels, confidence, model, attempt, notes, scores)


def _on_all_rows(
    X: Any,
    rows: Any,
    jury: Jury,
    verdict: Verdict,
    method: Method,
    context: Context,
    stage: Stopwatch,
) -> Verdict:
    view, reading = verdict.attempt.view, verdict.attempt.reading
    with stage("features"):
        points = reading.points(X, context)
    attempt = algorithm_1(view, reading, points, method, context)
    if len(attempt.proposals) == 1:
        return verdict._replace(attempt=attempt)
    offered = [labels[attempt.originals] for labels in attempt.proposals]
    scores = [jury.score(labels[rows]) + modularity(attempt, labels) / 2 for labels in offered]
    return Verdict(attempt, first_best(scores, 0.0))


def _finish(
    verdict: Verdict, jury: Jury, rows: Any, method: Method, context: Context
) -> tuple[np.ndarray, np.ndarray, Subspaces | Regions]:
    attempt = verdict.attempt
    points, labels, graph = attempt.points, attempt.proposals[verdict.proposal], attempt.graph
    if not attempt.view.is_centred:
        refined = refine(points, labels, graph, method.refine, context)
        contested = attempt.regime.signed and any(a.view.is_centred for a in jury.attempts)
        if method.refine is not None or not contested:
            return refined
        before, after = (jury.score(x[attempt.originals][rows]) for x in (labels, refined.labels))
        if after >= before - _REFINEMENT_COST:
            return refined
        labels = np.where(labels < 0, refined.labels, labels)
    confidence = graph.support(labels).astype(np.float64)
    return labels.astype(np.int64), confidence, Regions.of(points, labels, confidence, context)


def _count(X: Any, views: list[View], method: Method, context: Context) -> dict[int, float]:
    view = views[0] if len(views) == 1 else VIEWS["local"]
    reader = Reader(X, sample_rows(X, _COUNT_SAMPLE, context), method.features, context)
    reading, points = reader.read(view, 10)
    points = distinct_rows(points, context)[0]
    context = replace(context, sample_shape=reading.features.sample_shape_)
    regime = regime_of(view, points, method, context)
    graph = build_graph(points, regime, MAX_GROUPS, method, context, Stopwatch())
    return score_counts(graph, points, context)
