"""A whole fit: set outliers aside, count, select on a sample, repair, refit, and diagnose."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import map_rows, narrowed
from kronfw._fit import repair, sampling
from kronfw._fit.diagnosis import Result, diagnosed
from kronfw._fit.outliers import OutlierDetector
from kronfw._fit.preprocessing import Variants, fit_variants
from kronfw._fit.rows import Rows, Sample
from kronfw._fit.selection.candidates import Selection
from kronfw._fit.selection.choice import refit, scout_for, select, select_within
from kronfw._fit.selection.count import Count, choose_count
from kronfw._fit.steering import contenders, rescored, steer
from kronfw._fit.views import View, views_to_try
from kronfw._framework.parts import Method

_TOLERATED_CHANGES = 0, 0.01  # of the rows, before a first and a second new fit


def cluster(
    rows: Rows, method: Method, context: Context, stage: Stopwatch, blank: np.ndarray
) -> Result:
    """``blank`` marks the rows that had no value at all."""
    if not method.outliers:
        return _cluster_rest(rows, blank, method, context, stage)
    with stage("outliers"):
        X = rows.filled
        detector = OutlierDetector.of(X[~blank] if blank.any() else X, method, context)
        outliers = np.asarray(detector.excludes(X, context))
    found = _cluster_rest(rows, blank | outliers, method, context, stage)

    # Flats know their outliers better than neighbours do, and better again after a new fit.
    for tolerated in _TOLERATED_CHANGES:
        flats = found.best.found
        if not (flats and flats.are_all_thin and found.best.projection.reads_input):
            break
        with stage("outliers"):
            excluded = map_rows(flats.flats.excludes, rows.given, context)
        changed = np.mean((excluded != outliers) & ~blank)
        if 0 < changed <= tolerated:
            break
        detector = replace(detector, flats=flats.flats)
        if not changed:
            break
        outliers = excluded
        found = _cluster_rest(rows, blank | outliers, method, context, stage)
    return replace(found, detector=detector)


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
    scout, scouting = scout_for(method, context)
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
        return diagnosed(rows, steered, selection, sample, tried, count, method, context)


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
