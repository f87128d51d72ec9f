"""The end of a fit: the model of the final clusters, and how far they can be trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kronfw._base.context import Context, together
from kronfw._fit import notes
from kronfw._fit.blocks import with_stand_ins
from kronfw._fit.exemplars import exemplars_and_likeness
from kronfw._fit.graph import BlockGraph, Graph
from kronfw._fit.mixtures.em import ClusterModel
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.union import UnionOfSubspaces
from kronfw._fit.null_model import structure
from kronfw._fit.outliers import OutlierDetector
from kronfw._fit.rows import Rows, Sample
from kronfw._fit.selection.candidates import Candidate, Selection
from kronfw._fit.selection.choice import scout_for
from kronfw._fit.selection.count import Count
from kronfw._fit.stability import stability_of, subsample_agreement
from kronfw._fit.steering import Steered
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
    subspaces: UnionOfSubspaces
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


def diagnosed(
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
        lambda: _structure(rows, sample, tried, count, *scout_for(method, context)),
        lambda: subsample_agreement(best, sample, tried, method, context),
        lambda: best.model(labels, graph, context),
    )
    stability, agreement = stability_of(labels, sample, tried, repeats, lead, count.was_given)
    stability = stability if method.diagnose else np.nan
    trust = np.nan_to_num(stability, nan=1.0) ** 0.5
    confidence = confidence * trust * (1 + agreement) / 2
    model = model.discounted(trust)
    if isinstance(model, Flats) and best.projection.reads_input:
        subspaces = UnionOfSubspaces(model)
    else:
        subspaces = UnionOfSubspaces.of_clusters(rows.filled, labels, context)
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
