"""A whole fit: count, choose a view, run Algorithm 1 in it on all rows, and weigh the result."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import narrowed, sample_numbers
from kronfw._fit.algorithm import Attempt, algorithm_1
from kronfw._fit.count.choice import Count, find_count
from kronfw._fit.evidence import Evidence, firmness, weigh_evidence
from kronfw._fit.exemplars import portraits
from kronfw._fit.graph import Graph
from kronfw._fit.judge import Jury, Verdict, first_best, modularity
from kronfw._fit.outliers import Screen
from kronfw._fit.reading import Reader
from kronfw._fit.refine import Refined, refine
from kronfw._fit.regions import Regions
from kronfw._fit.subspaces import Subspaces
from kronfw._fit.trial import hold_trial
from kronfw._fit.views import View, views_to_try
from kronfw._framework.parts import Method

_COUNT_SHARE, _COUNT_SAMPLE = 20, (2_500, 12_000)  # a twentieth of the rows, within these bounds
_COUNT_PER_CLUSTER, _LARGEST_COUNT_SAMPLE = 40, 100_000  # a sparser sample hides clusters
_TRIAL, _TRIAL_PER_CLUSTER = 2_000, (30, 100)  # rows: the least in all, and the range for a cluster
_TRIAL_SHARE, _ALWAYS_SAMPLED = 50, 30_000  # seven views of a fiftieth cost far less than the fit
_REFINEMENT_COST = 0.01  # of modularity: a refinement that loses more has fitted its own model
WEAK = 0.35  # a stability below this earns a warning


@dataclass(frozen=True)
class Clustering:
    """All that a fit finds. The labels, confidence and graph are by row; ``notes`` are warnings.

    ``margin`` is the log likelihood by which a subspace had to win, to overrule the graph.
    """

    labels: np.ndarray
    confidence: np.ndarray
    stability: float
    exemplars: list[np.ndarray]
    likeness: np.ndarray
    model: Subspaces | Regions
    attempt: Attempt
    graph: Graph
    notes: list[str]
    count_scores: dict[int, float]
    margin: float
    screen: Screen | None = None


def cluster(X: Any, method: Method, context: Context, stage: Stopwatch) -> Clustering:
    if not method.outliers:
        return _cluster_all(X, method, context, stage)
    with stage("outliers"):
        screen = Screen.of(X, method, context)
        outside = screen.excludes(X, context)
        kept, places = np.flatnonzero(~outside), np.cumsum(~outside) - 1
    found = _cluster_all(
        X[kept], method, replace(narrowed(context, kept), n_samples=len(kept)), stage
    )
    return replace(
        found,
        labels=np.where(outside, -1, found.labels[places]),
        confidence=np.where(outside, 0.0, found.confidence[places]),
        graph=replace(found.graph, nodes=np.where(outside, -1, found.graph.nodes[places])),
        screen=screen,
    )


def _cluster_all(X: Any, method: Method, context: Context, stage: Stopwatch) -> Clustering:
    views, reader = views_to_try(method, context), Reader(X, method.features, context)
    scores: dict[int, float] = {}
    if (wanted := context.n_clusters) is None:
        with stage("count"):
            wanted, scores = _count(views, reader, method, context)[:2]
    context, views = replace(context, n_clusters=wanted), views[:1] if wanted == 1 else views

    with stage("choose"):
        reader.focus(_trial_rows(wanted, context) if len(views) > 1 else slice(None))
        jury, verdict = hold_trial(views, reader, method, narrowed(context, reader.rows))
    if sampled := reader.n_rows < context.n_samples:
        verdict = _on_all_rows(X, reader.rows, jury, verdict, method, context, stage)
    attempt = verdict.attempt
    stage.take_over(attempt.seconds, None if sampled else "choose")

    with stage("refine"):
        labels, refined = _refined(verdict, jury, reader.rows, method, context)
    with stage("evidence"):
        evidence = weigh_evidence(labels, verdict, jury, reader, method, context)
        if scores and wanted == 1:
            evidence = evidence._replace(stability=0.0, stands_out=False)
        confidence, model = _model(attempt, labels, refined, evidence, context)
        exemplars, likeness = portraits(attempt.points, labels, confidence, context)
    return Clustering(
        labels[attempt.originals],
        confidence[attempt.originals],
        evidence.stability,
        [attempt.row_ids[points] for points in exemplars],
        likeness,
        model,
        attempt,
        replace(attempt.graph, nodes=attempt.graph.nodes[attempt.originals]),
        attempt.notes
        + _idle_factors(attempt, context.k)
        + _doubts(labels.max() + 1, wanted, evidence),
        scores,
        refined.margin if refined else np.inf,
    )


def _some_rows(size: int, context: Context) -> Any:
    """Return the numbers of a sample, or a slice of all rows where a sample would save little."""
    n = context.n_samples
    return sample_numbers(n, size, context) if n > 2 * size else slice(None)


def _trial_rows(n_clusters: int, context: Context) -> Any:
    least, most = (max(_TRIAL, each * n_clusters) for each in _TRIAL_PER_CLUSTER)
    if context.n_samples <= 2 * most and context.n_samples <= _ALWAYS_SAMPLED:
        return slice(None)
    return _some_rows(int(np.clip(context.n_samples // _TRIAL_SHARE, least, most)), context)


def _count(views: list[View], reader: Reader, method: Method, context: Context) -> Count:
    size = int(np.clip(context.n_samples // _COUNT_SHARE, *_COUNT_SAMPLE))
    while True:
        rows = _some_rows(size, context)
        reader.focus(rows)
        count = find_count(views, reader, method, narrowed(context, rows))
        if isinstance(rows, slice) or size >= min(
            count.n * _COUNT_PER_CLUSTER, _LARGEST_COUNT_SAMPLE
        ):
            return count
        size = min(4 * size, _LARGEST_COUNT_SAMPLE)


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
    spares = not verdict.attempt.graph.spectrum.has_gap(context.n_clusters or 1)
    attempt = algorithm_1(view, reading, points, method, context, spares)
    if all(np.array_equal(labels, attempt.proposals[0]) for labels in attempt.proposals):
        return verdict._replace(attempt=attempt, proposal=0)
    offered = [labels[attempt.originals] for labels in attempt.proposals]
    scores = [jury.score(labels[rows]) + modularity(attempt, labels) / 2 for labels in offered]
    return Verdict(attempt, first_best(scores, 0.0))


def _refined(
    verdict: Verdict, jury: Jury, rows: Any, method: Method, context: Context
) -> tuple[np.ndarray, Refined | None]:
    """Return the final labels of the points, and their subspaces if those describe them."""
    attempt = verdict.attempt
    labels = attempt.proposals[verdict.proposal].astype(np.int64)
    if attempt.view.is_centred:
        return labels, None
    refined = refine(attempt.points, labels, attempt.graph, method.refine, context)
    contested = attempt.regime.signed and any(a.view.is_centred for a in jury.attempts)
    if method.refine is None and contested and not verdict.by_likelihood:
        before, after = (jury.score(x[attempt.originals][rows]) for x in (labels, refined.labels))
        if after < before - _REFINEMENT_COST:
            return np.where(labels < 0, refined.labels, labels), None
    return refined.labels, refined


def _model(
    attempt: Attempt,
    labels: np.ndarray,
    refined: Refined | None,
    evidence: Evidence,
    context: Context,
) -> tuple[np.ndarray, Subspaces | Regions]:
    """Return each point's confidence, and the model that labels new points."""
    trust = evidence.stability**0.5
    if refined is not None:
        return trust * refined.confidence, replace(refined.subspaces, trust=trust)
    confidence = trust * firmness(attempt, labels, context) * (1 + evidence.agreement) / 2
    return confidence, Regions.of(attempt.points, labels, confidence, context)


def _idle_factors(attempt: Attempt, k: int) -> list[str]:
    """Say so where blocks could not shrink as far as k asks."""
    sizes, n = attempt.graph.solution.factor_sizes, len(attempt.row_ids)
    if len(sizes) != 1 or not 1 < (side := sizes[0][0]) < n:
        return []
    enough = max(math.ceil(math.log(n, side) - 1e-9), 2)
    return [
        f"k={k} gives the same fit as k={enough}: blocks shrink no further than {side} points."
    ] * (k > enough)


def _doubts(found: int, wanted: int, evidence: Evidence) -> list[str]:
    if found < wanted:
        return [f"Found only {found} distinct clusters, of the {wanted} asked for."]
    if not evidence.stands_out and wanted == 1:
        return [
            "Found no structure: a shapeless cloud is cut as cleanly as this data, so it is one "
            "cluster. Give n_clusters to split it anyway."
        ]
    if evidence.stands_out and evidence.stability >= WEAK:
        return []
    doubt = (
        "other evidence gives different ones" if evidence.stands_out else "noise is cut as cleanly"
    )
    return [f"These clusters may be arbitrary: {doubt}. The stability is {evidence.stability:.2f}."]
