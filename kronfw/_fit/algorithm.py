"""The paper's Algorithm 1, which the plugins carry out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import narrowed, renumbered
from kronfw._fit.components import join_components
from kronfw._fit.duplicates import distinct_rows
from kronfw._fit.graph import Graph, strongest_links
from kronfw._fit.hyperparameters import Hyperparameters, choose_hyperparameters
from kronfw._fit.models import Flats
from kronfw._fit.preprocessing import Projection
from kronfw._fit.spectrum import spectrum_of
from kronfw._fit.views import View
from kronfw._framework.contracts import (
    checked_affinity,
    checked_draft,
    checked_partitions,
    checked_solution,
)
from kronfw._framework.parts import Matrix, Method, Solution


class Effort(Enum):
    """How far Algorithm 1 goes. For a graph alone, ``n_clusters`` may be a guess."""

    GRAPH = auto()  # steps 1 to 3, and the graph is made sparse
    DRAFT = auto()  # the partitioner's draft too, if it has one
    FULL = auto()


@dataclass(frozen=True)
class ViewFit:
    """What came of one view. Each partition has a label per row, or −1 for a row left out.

    ``context`` is the one that its parts get. ``is_thinned`` says that the affinity was dense, and
    has lost its weak links. ``flats`` is set where flats are sought among the points.
    """

    view: View
    projection: Projection
    points: Any
    hyperparameters: Hyperparameters
    context: Context
    graph: Graph
    seconds: dict[str, float]
    is_thinned: bool
    partitions: Sequence[np.ndarray] = ()
    is_draft: bool = False
    flats: Flats | None = None


def algorithm_1(
    view: View,
    projection: Projection,
    points: Any,
    n_clusters: int,
    method: Method,
    context: Context,
    effort: Effort = Effort.FULL,
    *,
    is_clear: bool = False,
) -> ViewFit:
    """Cluster the points. Duplicates are solved once."""
    stage, context = Stopwatch(), replace(context, sample_shape=projection.sample_shape)
    with stage("features"):
        distinct, copy_of, context = without_duplicates(points, context)
    with stage("choose"):
        n = min(n_clusters, len(distinct))
        chosen = choose_hyperparameters(distinct, view.q, view.rule, n, method, context)
        context = replace(
            chosen.added_to(context, len(distinct)), n_clusters=context.n_clusters and n
        )
    solution, W, nodes = affinity_graph(distinct, chosen, method, context, stage)  # steps 1 to 3
    with stage("spectral"):
        if is_thinned := effort is Effort.GRAPH and not sparse.issparse(W):
            W = strongest_links(W, chosen.q)
        graph = Graph(solution, W, spectrum_of(method.spectral, W, 1, context), nodes[copy_of])
    fit = ViewFit(view, projection, points, chosen, context, graph, stage.seconds, is_thinned)
    if effort is Effort.GRAPH:
        return fit
    if effort is Effort.DRAFT and 0 < graph.spectrum.n_components < n < W.shape[0]:
        with stage("partition"):
            draft = checked_draft(method.partition, W, context)
        if draft is not None:
            return replace(fit, partitions=[renumbered(draft[graph.nodes])], is_draft=True)
    return partitioned(fit, method, is_clear)


def partitioned(fit: ViewFit, method: Method, is_clear: bool = False) -> ViewFit:
    """Take steps 4 to 6.

    ``is_clear`` says that a sample's clusters were, so that spare eigenvectors would be of no use.
    """
    graph, context, n = fit.graph, fit.context, fit.context.expected_clusters
    stage = Stopwatch()
    stage.take_over(fit.seconds, None)
    with stage("spectral"):
        n_vectors = method.partition.n_eigenvectors(graph.W, n)
        n_vectors = min(n_vectors, n + 1) if is_clear else n_vectors
        components = graph.spectrum.components
        spectrum = spectrum_of(method.spectral, graph.W, n_vectors, context, components)
        graph = replace(graph, spectrum=spectrum)
    with stage("partition"):
        partitions = _partitions(graph, fit.points, n, method, context)
    return replace(fit, graph=graph, partitions=partitions, seconds=stage.seconds, is_draft=False)


def without_duplicates(points: Any, context: Context) -> tuple[Any, np.ndarray, Context]:
    """Return the distinct points, each row's position among them, and their context."""
    rows, copy_of = distinct_rows(points, context)
    return points[rows], copy_of, narrowed(context, rows)


def affinity_graph(
    points: Any, chosen: Hyperparameters, method: Method, context: Context, stage: Stopwatch
) -> tuple[Solution, Matrix, np.ndarray]:
    """Return C, W and each point's node."""
    nodes = np.arange(len(points), dtype=np.int32)
    with stage("solve"):
        solution = checked_solution(method, points, chosen.weight(len(points)), context)
    with stage("affinity"):
        W = checked_affinity(method.affinity, solution.C, context)
        if solution.order is not None:
            nodes[solution.order] = nodes.copy()
    return solution, W, nodes


def _partitions(
    graph: Graph, points: Any, n: int, method: Method, context: Context
) -> list[np.ndarray]:
    spectrum = graph.spectrum
    if n == graph.W.shape[0]:
        return [graph.nodes]
    if n == 1 or spectrum.n_components == 0:
        return [np.zeros_like(graph.nodes)]
    if spectrum.n_components > n:
        return [join_components(points, spectrum.components[graph.nodes], n, context)]
    found = checked_partitions(method.partition, graph.W, spectrum, context)
    return [renumbered(labels[graph.nodes]) for labels in found]
