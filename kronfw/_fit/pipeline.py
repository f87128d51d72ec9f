"""A whole fit: set outliers aside, count, select on a sample, repair, refit, and diagnose."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from kronfw._base.context import Context, together
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import map_rows, narrowed
from kronfw._fit import notes, repair, sampling
from kronfw._fit.blocks import neighbour_search, with_stand_ins
from kronfw._fit.exemplars import exemplars_and_likeness
from kronfw._fit.graph import BlockGraph, Graph
from kronfw._fit.mixtures.em import ClusterModel
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.union import Union
from kronfw._fit.null_model import structure
from kronfw._fit.outliers import OutlierDetector
from kronfw._fit.preprocessing import Variants, fit_variants
from kronfw._fit.rows import Rows, Sample
from kronfw._fit.selection.candidates import Candidate, Selection
from kronfw._fit.selection.choice import refit, select, select_within
from kronfw._fit.selection.count import Count, choose_count
from kronfw._fit.stability import stability_of, subsample_agreement
from kronfw._fit.steering import Steered, contenders, rescored, steer
from kronfw._fit.views import View, views_to_try
from kronfw._framework.parts import Method
from kronfw._framework.settings import automatic_k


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
    subspaces: Union
    best: Candidate
    graph: Graph
    block_graph: BlockGraph | None
    view_scores: dict[str, float]
    count_scores: dict[int, float]
    classes: np.ndarray
    label_errors: np.ndarray
    steps: list[str]
    notes: list[str]
    detector: OutlierDetector | None = None


def cluster(
    rows: Rows, method: Method, context: Context, stage: Stopwatch, blank: np.ndarray
) -> Result:
    """``blank`` marks the rows that had no value at all."""
    if not method.outliers:
        return _cluster_rest(rows, blank, method, context, stage)
    with stage("outliers"):
        X = rows.filled
        detector = OutlierDetector.of(X[~blank] if blank.any() else X, method, context)
        lonely = np.asarray(detector.excludes(X, context))
    found = _cluster_rest(rows, blank | lonely, method, context, stage)
    flats = found.best.found
    if not (
        flats
        and flats.hold_most_rows
        and flats.flats.are_thin.all()
        and found.best.projection.reads_input
    ):
        return replace(found, detector=detector)
    with stage("outliers"):  # flats know their outliers better than neighbours do
        outliers = map_rows(flats.flats.excludes, rows.given, context)
    if np.any((outliers != lonely) & ~blank):
        found = _cluster_rest(rows, blank | outliers, method, context, stage)
    return replace(found, detector=replace(detector, flats=flats.flats))


def _cluster_rest(
    rows: Rows, outside: np.ndarray, method: Method, context: Context, stage: Stopwatch
) -> Result:
    """Give the label −1 to the rows that are outside, unless their class is known."""
    if rows.known is not None:
        outside = outside & (rows.known < 0)
    if not outside.any():
        return _cluster_all(rows, method, context, stage)
    kept = np.flatnonzero(~outside)
    places = np.cumsum(~outside) - 1
    inliers = replace(narrowed(context, kept), n_samples=len(kept))
    found = _cluster_all(rows.take(kept), method, inliers, stage)
    return replace(
        found,
        labels=np.where(outside, -1, found.labels[places]),
        confidence=np.where(outside, 0.0, found.confidence[places]),
        graph=found.graph.among(kept, len(outside)),
        block_graph=found.block_graph and found.block_graph.among(kept, len(outside)),
    )


def _cluster_all(rows: Rows, method: Method, context: Context, stage: Stopwatch) -> Result:
    scout, scouting = _scout(method, context)
    guessed = rows
    if method.refine is not False and not context.sample_shape and not context.one_scale:
        with stage("intake"):
            guessed = repair.with_far_entries_shrunk(rows, context)

    count, sample, tried = _count_and_select(guessed, None, scout, scouting, stage)

    with stage("intake"):
        repaired = repair.repaired(rows, tried.best, context)
    if repaired and tried.best.found:
        rows = repaired
        count = count._replace(separated=None, flats=tried.best.found.flats)
        count, sample, tried = _count_and_select(rows, count, scout, scouting, stage)
    elif guessed is not rows:  # the suspicion was false
        count, sample, tried = _count_and_select(rows, None, scout, scouting, stage)
    context = replace(context, n_clusters=count.n)

    if sample.is_whole and scout is method:
        selection = tried
        stage.take_over(tried.best.fit.seconds | {"refine": tried.best.seconds}, "choose")
    else:
        winners = [tried.best] if rows.known is None else contenders(tried)
        selection = refit(rows, sample, winners, tried.evidence, method, context, stage)
        selection = rescored(selection, rows.known)

    with stage("known"):
        steered = steer(selection, rows.known, method.counts[0], context)

    with stage("evidence"):
        return _diagnosed(rows, steered, selection, sample, tried, count, method, context)


def _scout(method: Method, context: Context) -> tuple[Method, Context]:
    """Return what compares the views. A costly solver then solves only the one that wins."""
    if method.is_costly and len(views_to_try(method, context)) > 1:
        return neighbour_search(method), replace(context, k=automatic_k(context.n_samples))
    return method, context


def _count_and_select(
    rows: Rows, count: Count | None, method: Method, context: Context, stage: Stopwatch
) -> tuple[Count, Sample, Selection]:
    views = views_to_try(method, context)
    with stage("features"):
        variants = fit_variants(method.features, [v.variant for v in views], rows.filled, context)
    with stage("count"):
        count = count or choose_count(rows, views, variants, method, context)
    views = views[:1] if count.n == 1 else views
    context = replace(context, n_clusters=count.n)
    with stage("choose"):
        return count, *_select(rows, count, views, variants, method, context)


def _select(
    rows: Rows,
    count: Count,
    views: list[View],
    variants: Variants,
    method: Method,
    context: Context,
) -> tuple[Sample, Selection]:
    if count.separated and rows.known is None:  # its graph need not be built again
        return Sample(), select_within(count.separated.fit, count.separated.fitter, method, context)
    sample = _sample(rows.known, method, context) if len(views) > 1 else Sample()
    some = rows if sample.is_whole else rows.take(sample.ids)
    selection = select(some, views, variants, count.flats, method, sample.context(context))
    return sample, rescored(selection, some.known)


def _sample(known: np.ndarray | None, method: Method, context: Context) -> Sample:
    n = context.expected_clusters
    sizes = sampling.SELECTION
    # A closed form is cheap, so it can afford the larger sample.
    size = sizes.size(n) if method.gains else sizes.size_to_solve(n, context)
    sample = Sample.of_size(size, context)
    if known is None or sample.ids is None:
        return sample
    return Sample(
        np.union1d(sample.ids, context.rng().permutation(np.flatnonzero(known >= 0))[:size])
    )


def _diagnosed(
    rows: Rows,
    steered: Steered,
    selection: Selection,
    sample: Sample,
    tried: Selection,
    count: Count,
    method: Method,
    context: Context,
) -> Result:
    """``tried`` is the selection on the ``sample``."""
    best = selection.best
    labels = steered.labels.astype(np.int64)
    fit = best.fit
    graph = with_stand_ins(fit.graph, fit.cut_graph.nodes, labels)
    lead, repeats, (model, confidence) = together(
        context,
        lambda: _structure(rows, sample, tried, count, *_scout(method, context)),
        lambda: subsample_agreement(best, sample, tried, method, context),
        lambda: best.model(labels, graph, context),
    )
    stability, agreement = stability_of(labels, sample, tried, repeats, lead, count.was_given)
    stability = stability if method.diagnose else np.nan
    trust = np.nan_to_num(stability, nan=1.0) ** 0.5
    confidence = confidence * trust * (1 + agreement) / 2
    model = model.discounted(trust)
    if isinstance(model, Flats) and best.projection.reads_input:
        subspaces = Union(model)
    else:
        subspaces = Union.of_clusters(rows.filled, labels, context)
    exemplars, likeness = exemplars_and_likeness(fit.points, labels, confidence, context)
    ids = np.arange(len(labels)) if context.row_ids is None else context.row_ids
    compared = (selection if len(selection.fits) > 1 else tried).best_by_view()
    return Result(
        labels=labels,
        confidence=confidence,
        stability=stability,
        exemplars=[ids[some] for some in exemplars],
        likeness=likeness,
        model=model,
        subspaces=subspaces,
        best=best,
        graph=graph,
        block_graph=fit.block_graph,
        view_scores={name: round(score, 3) for name, (_, score) in compared.items()},
        count_scores=count.scores,
        classes=steered.classes,
        label_errors=ids[steered.label_errors],
        steps=notes.steps_of(best, method, rows.known is not None),
        notes=notes.on_graph(fit, context)
        + notes.on_clusters(len(exemplars), count, stability, lead),
    )


def _structure(
    rows: Rows, sample: Sample, tried: Selection, count: Count, method: Method, context: Context
) -> float:
    """Return how far the clusters stand out. The null model is for regions of vectors."""
    if count.structure is not None:
        return count.structure
    best = tried.best
    has_regions = any(fit.view.metric for fit in tried.fits) and not context.sample_shape
    has_choices = 1 < best.labels.max() + 1 < best.fit.graph.W.shape[0]
    if not (method.diagnose and has_regions and has_choices):
        return np.inf
    X = rows.filled if sample.is_whole else rows.filled[sample.ids]
    return structure(X, best.fit, tried.evidence, best.labels, method, context)
