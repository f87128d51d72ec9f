"""A whole fit: preprocess, count, select a model (on a sample, if large), refit, and diagnose."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kronfw._base.context import Context, together
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import map_rows, narrowed, sample_numbers
from kronfw._fit import notes, sampling
from kronfw._fit.algorithm import algorithm_1, partitioned
from kronfw._fit.blocks import with_stand_ins
from kronfw._fit.exemplars import exemplars_and_likeness
from kronfw._fit.graph import BlockGraph, Graph
from kronfw._fit.known import Steered, contenders, rescored, steer
from kronfw._fit.models import ClusterModel
from kronfw._fit.null_model import structure
from kronfw._fit.outliers import OutlierDetector
from kronfw._fit.ppca.union import LazyUnion
from kronfw._fit.preprocessing import Variants, fit_variants
from kronfw._fit.selection.candidates import (
    Candidate,
    Selection,
    candidates,
    refinements,
    select,
    select_within,
)
from kronfw._fit.selection.count import Count, Plain, choose_count
from kronfw._fit.selection.criteria import thinness
from kronfw._fit.stability import stability_of, subsample_agreement
from kronfw._fit.views import View, views_to_try
from kronfw._framework.parts import Method


@dataclass(frozen=True)
class Result:
    """All that a fit found. The labels, confidence and graph are by row; ``notes`` are warnings.

    Cluster c has the known class ``classes[c]``, or −1.
    """

    labels: np.ndarray
    confidence: np.ndarray
    stability: float
    exemplars: list[np.ndarray]
    likeness: np.ndarray
    model: ClusterModel
    subspaces: LazyUnion
    best: Candidate
    graph: Graph
    block_graph: BlockGraph | None
    view_scores: dict[str, float]
    count_scores: dict[int, float]
    classes: np.ndarray
    slips: np.ndarray
    steps: list[str]
    notes: list[str]
    detector: OutlierDetector | None = None


def cluster(
    X: Any,
    method: Method,
    context: Context,
    stage: Stopwatch,
    known: np.ndarray | None = None,
    blank: np.ndarray | None = None,
) -> Result:
    """``known`` has a class for each row, or −1. ``blank`` marks rows that had no value at all."""
    blank = np.zeros(X.shape[0], bool) if blank is None else blank
    if not method.outliers:
        return _cluster_rest(X, blank, known, method, context, stage)
    with stage("outliers"):
        detector = OutlierDetector.of(X[~blank] if blank.any() else X, method, context)
        lonely = detector.excludes(X, context)
    found = _cluster_rest(X, blank | lonely, known, method, context, stage)
    with stage("outliers"):
        sizes = np.bincount(found.labels + 1)[1:]
        shares = None if context.n_clusters else sizes / sizes.sum()  # a given count has no spare
        if (flats := found.subspaces.get().flats(shares)) is None:
            return replace(found, detector=detector)
        strays = map_rows(flats.excludes, X, context, lonely)
    if np.any((strays != lonely) & ~blank):
        found = _cluster_rest(X, blank | strays, known, method, context, stage)
    return replace(found, detector=replace(detector, flats=flats))


def _cluster_rest(
    X: Any, outside: Any, known: Any, method: Method, context: Context, stage: Stopwatch
) -> Result:
    """Give the label −1 to the rows that are outside, unless their class is known."""
    outside = outside if known is None else outside & (known < 0)
    if not outside.any():
        return _cluster_all(X, known, method, context, stage)
    kept, places = np.flatnonzero(~outside), np.cumsum(~outside) - 1
    inliers = replace(narrowed(context, kept), n_samples=len(kept))
    found = _cluster_all(X[kept], None if known is None else known[kept], method, inliers, stage)
    return replace(
        found,
        labels=np.where(outside, -1, found.labels[places]),
        confidence=np.where(outside, 0.0, found.confidence[places]),
        graph=found.graph.among(kept, len(outside)),
        block_graph=found.block_graph and found.block_graph.among(kept, len(outside)),
    )


def _cluster_all(
    X: Any, known: np.ndarray | None, method: Method, context: Context, stage: Stopwatch
) -> Result:
    views = views_to_try(method, context)
    with stage("features"):
        variants = fit_variants(method.features, [view.variant for view in views], X, context)

    count = Count(context.n_clusters or 0, {}, None)
    if context.n_clusters is None:
        with stage("count"):
            count = choose_count(X, views, variants, method, context)
    context = replace(context, n_clusters=count.n)
    if count.n == 1:
        views = views[:1]

    with stage("choose"):
        if count.plain and known is None:
            rows, selection = slice(None), _finish(count.plain, stage, method, context)
        else:
            rows = _sample(known, method, context) if len(views) > 1 else slice(None)
            selection = _select(X, rows, known, views, variants, method, context)
    tried = selection
    if isinstance(rows, slice):
        stage.take_over(tried.best.fit.seconds | {"refine": tried.best.seconds}, "choose")
    else:
        selection = _refit(X, rows, tried, known, method, context, stage)

    best, none = selection.best, np.zeros(0, int)
    steered = Steered(best.labels, np.full(best.labels.max() + 1, -1), none)
    if known is not None:
        with stage("known"):
            steered = steer(selection, known, method.counts[0], context)
    labels, fit = steered.labels.astype(np.int64), best.fit

    with stage("evidence"):
        graph = with_stand_ins(fit.graph, fit.cut_graph.nodes, labels)
        evidence, repeats, (model, confidence), subspaces = together(
            context,
            lambda: _structure(X, rows, tried, count, method, context),
            lambda: subsample_agreement(best, rows, tried, method, context),
            lambda: best.refinement.model.fit(fit.points, labels, graph, context),
            lambda: LazyUnion.of(X, labels, context),
        )
        stability, agreement = stability_of(labels, rows, tried, repeats, evidence, count.was_given)
        stability = stability if method.diagnose else np.nan
        trust = np.nan_to_num(stability, nan=1.0) ** 0.5
        confidence *= trust * (1 + agreement) / 2
        exemplars, likeness = exemplars_and_likeness(fit.points, labels, confidence, context)
    ids = np.arange(len(labels)) if context.row_ids is None else context.row_ids
    compared = (selection if len(selection.fits) > 1 else tried).best_by_view()
    return Result(
        labels=labels,
        confidence=confidence,
        stability=stability,
        exemplars=[ids[some] for some in exemplars],
        likeness=likeness,
        model=model.discounted(trust),
        subspaces=subspaces,
        best=best,
        graph=graph,
        block_graph=fit.block_graph,
        view_scores={name: round(score, 3) for name, (_, score) in compared.items()},
        count_scores=count.scores,
        classes=steered.classes,
        slips=ids[steered.slips],
        steps=notes.steps_of(best, method, known is not None),
        notes=notes.on_graph(fit, context)
        + notes.on_clusters(len(exemplars), count, stability, evidence),
    )


def _sample(known: np.ndarray | None, method: Method, context: Context) -> Any:
    """Return the rows on which to select, or a slice of all where a sample would save little."""
    n, sample = context.expected_clusters, sampling.SELECTION
    size = sample.size(n) if method.gains else sample.size_to_solve(n, context)  # gains are quick
    if context.n_samples <= 2 * size:
        return slice(None)
    rows = sample_numbers(context.n_samples, size, context)
    if known is None:
        return rows
    return np.union1d(rows, context.rng().permutation(np.flatnonzero(known >= 0))[:size])


def _select(
    X: Any,
    rows: Any,
    known: np.ndarray | None,
    views: list[View],
    variants: Variants,
    method: Method,
    context: Context,
) -> Selection:
    context, sample = narrowed(context, rows), _rows_of(X, rows)
    selection = select(sample, views, variants, method, context, in_full=known is not None)
    return selection if known is None else rescored(selection, known[rows])


def _finish(plain: Plain, stage: Stopwatch, method: Method, context: Context) -> Selection:
    """Cut the graph that gave the count."""
    fit = replace(plain.fit, context=replace(plain.fit.context, n_clusters=plain.n), seconds={})
    stage.take_over(plain.fit.seconds, "count")
    return select_within(partitioned(fit, method), plain.fitter, method, context)


def _refit(
    X: Any,
    sample: np.ndarray,
    tried: Selection,
    known: np.ndarray | None,
    method: Method,
    context: Context,
    stage: Stopwatch,
) -> Selection:
    """Repeat the winning view and refinement on all rows, and choose among its partitions again."""
    fits, pairs, n = [], [], context.expected_clusters
    for winner in [tried.best] if known is None else contenders(tried):
        old = winner.fit
        with stage("features"):
            points = old.projection.points(X, context)
        # Thin subspaces are parted ever more cleanly as their points get denser.
        is_thin = old.view.metric is None and thinness(tried.evidence, winner.labels) > 0
        clear = is_thin or old.cut_graph.spectrum.has_eigengap(n)
        fit = algorithm_1(old.view, old.projection, points, n, method, context, is_clear=clear)
        stage.take_over(fit.seconds, None)
        ways = [winner.refinement]
        if fit.block_graph is not None and winner.refinement.margin == np.inf:
            ways = refinements(fit, method.refine)  # large blocks are less pure than a sample's
        pairs += [(fit, way) for way in ways]
        fits.append(fit)
    with stage("refine"):
        evidence = tried.evidence.for_all_rows(sample, fits[0])
        selection = Selection.among(fits, evidence, candidates(pairs, context))
    return selection if known is None else rescored(selection, known)


def _structure(
    X: Any, rows: Any, tried: Selection, count: Count, method: Method, context: Context
) -> float:
    """Return how far the clusters stand out. The null model is for regions of vectors."""
    if count.structure is not None:
        return count.structure
    has_regions = any(fit.view.metric for fit in tried.fits) and not context.sample_shape
    if not (method.diagnose and has_regions and tried.best.labels.max() > 0):
        return np.inf
    best = tried.best
    return structure(_rows_of(X, rows), best.fit, tried.evidence, best.labels, method, context)


def _rows_of(X: Any, rows: Any) -> Any:
    """A slice would copy a sparse array."""
    return X if isinstance(rows, slice) else X[rows]
