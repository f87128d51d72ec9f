"""Takes the rows through the views, as far as each is worth it, and chooses a candidate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kronfw._base.context import Context, together
from kronfw._base.progress import Stopwatch
from kronfw._fit.algorithm import Effort, ViewFit, algorithm_1, partitioned
from kronfw._fit.blocks import neighbour_search
from kronfw._fit.metric import FEW_AXES
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.plateau import is_on_plateau
from kronfw._fit.preprocessing import Variants
from kronfw._fit.rows import Rows, Sample
from kronfw._fit.selection.candidates import Candidate, Selection, candidates, margins, of_flats
from kronfw._fit.selection.evidence import Evidence
from kronfw._fit.view_fits import ViewFitter, flats_among
from kronfw._fit.views import View, views_to_try
from kronfw._framework.parts import Method
from kronfw._framework.settings import automatic_k

_NEAR = 1.0  # in score: the full search seldom lifts a draft by more
_DECISIVE_GAP = 10  # from the Laplacian's nth eigenvalue to the next


def scout_for(method: Method, context: Context) -> tuple[Method, Context]:
    """Return what compares the views. A costly solver then solves only the one that wins."""
    if method.is_costly and len(views_to_try(method, context)) > 1:
        return neighbour_search(method), replace(context, k=automatic_k(context.n_samples))
    return method, context


def select(
    rows: Rows,
    views: Sequence[View],
    variants: Variants,
    like: Flats | None,
    method: Method,
    context: Context,
) -> Selection:
    """Fit the first view, and unless it is decisive draft the others. Finish those that come near.

    With known classes, every view is finished. ``like`` has flats that were found already.
    """
    fitter = ViewFitter(rows, views, variants, context.expected_clusters, method, context)
    in_full = rows.known is not None

    def examine(fit: ViewFit) -> tuple[bool, Candidate | None]:
        falls_apart = is_decisive(fit)
        flats = _flats_of(fit, fitter, like, falls_apart, context)
        return not in_full and (falls_apart or bool(flats and flats.is_clear)), flats

    fits, flats = fitter.fit((Effort.FULL, Effort.FULL if in_full else Effort.DRAFT), examine)
    return _with_leaders_finished(_scored(fits, flats, fitter, method, context), method, context)


def select_within(fit: ViewFit, fitter: ViewFitter, method: Method, context: Context) -> Selection:
    """Cut a graph that is known to fall into the clusters, and score its candidates."""
    own = replace(fit.context, n_clusters=context.n_clusters)
    fit = partitioned(replace(fit, context=own, seconds={}), method)
    return _scored([fit], _flats_of(fit, fitter, None, True, context), fitter, method, context)


def refit(
    rows: Rows,
    sample: Sample,
    winners: list[Candidate],
    evidence: Evidence,
    method: Method,
    context: Context,
    stage: Stopwatch,
) -> Selection:
    """Repeat each winner's view and refinement on all rows, and choose among its partitions."""
    fits = []
    found = []
    n = context.expected_clusters
    for winner in winners:
        old = winner.fit
        with stage("features"):
            points = old.projection.points(rows.filled, context)
        # Thin subspaces are parted ever more cleanly as their points get denser.
        is_thin = old.view.metric is None and winner.flatness > 0
        clear = is_thin or old.cut_graph.spectrum.has_eigengap(n)
        fit = algorithm_1(old.view, old.projection, points, n, method, context, is_clear=clear)
        stage.take_over(fit.seconds, None)
        fits.append(fit)
        with stage("refine"):
            found += _refined_again(rows, winner, fit, method, context)
    with stage("refine"):
        if sample.ids is not None:
            evidence = evidence.for_all_rows(sample.ids, fits[0])
        if method.is_costly:  # the graphs that stood in for it have no say in its answer
            graph = fits[0].graph
            evidence = replace(evidence, near=graph, flat=graph, pixels=evidence.pixels and graph)
        return Selection.among(fits, evidence, found)


def is_decisive(fit: ViewFit) -> bool:
    """Whether the graph all but falls into exactly n pieces."""
    spectrum = fit.cut_graph.spectrum
    n = fit.context.expected_clusters
    if fit.view.among_images:
        return False  # they fall apart as cleanly by pose or light as by class
    if fit.view.metric is None and fit.points.shape[1] <= FEW_AXES:
        return False  # there, any cloud is cut cleanly by direction
    if spectrum.n_components >= n:
        return spectrum.n_components == n
    costs = 1 - spectrum.values
    if len(costs) <= n:
        return is_on_plateau(n, fit)
    return bool(costs[n] > _DECISIVE_GAP * costs[n - 1])


def _flats_of(
    fit: ViewFit, fitter: ViewFitter, like: Flats | None, falls_apart: bool, context: Context
) -> Candidate | None:
    """Clusters that a graph parts so cleanly hide no flats that cross."""
    if not fitter.seeks_flats:
        return None
    source = flats_among(fitter.rows, fit, context)
    return of_flats(fit, source, fit.partitions[0], context, like, may_hide=not falls_apart)


def _refined_again(
    rows: Rows, winner: Candidate, fit: ViewFit, method: Method, context: Context
) -> list[Candidate]:
    ways = [winner.margin]
    if winner.found:
        source = flats_among(rows, fit, context)
        flats = of_flats(fit, source, fit.partitions[0], context, winner.found.flats)
        if flats:
            return [flats]
    # Large blocks are less pure than a sample's, and a costly solver had no part in the win.
    is_unlike = fit.block_graph is not None or method.is_costly
    if winner.found or (is_unlike and winner.margin == np.inf):
        ways = margins(fit, method.refine)
    return candidates([(fit, margin) for margin in ways], context)


def _scored(
    fits: list[ViewFit],
    flats: Candidate | None,
    fitter: ViewFitter,
    method: Method,
    context: Context,
) -> Selection:
    pairs = [(fit, margin) for fit in fits for margin in margins(fit, method.refine)]
    if flats and flats.is_clear and len(fits) == 1:
        pairs = []
    found, evidence = together(
        context,
        lambda: candidates(pairs, context),
        lambda: Evidence.of(
            fits, fitter, context.expected_clusters, flats.found if flats else None, context
        ),
    )
    return Selection.among(fits, evidence, [*found, flats] if flats else found)


def _with_leaders_finished(drafted: Selection, method: Method, context: Context) -> Selection:
    """Give the full search and the refinements to each draft that comes near the finished views."""
    bests = drafted.best_by_view().values()
    to_beat = max((score for best, score in bests if not best.fit.is_draft), default=-np.inf)
    leaders = [best.fit for best, score in bests if best.fit.is_draft and score + _NEAR >= to_beat]
    if not leaders:
        return drafted
    finished = {f.view.name: f for f in context.map(lambda f: partitioned(f, method), leaders)}
    pairs = [(fit, margin) for fit in finished.values() for margin in margins(fit, method.refine)]
    found = candidates(pairs, context)
    found += [old for old in drafted.candidates if old.fit.view.name not in finished]
    fits = [finished.get(fit.view.name, fit) for fit in drafted.fits]
    names = [fit.view.name for fit in fits]
    found.sort(key=lambda each: (each.found is not None, names.index(each.fit.view.name)))
    return Selection.among(fits, drafted.evidence, found)
