"""The paper's Algorithm 1, which the plugins carry out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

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
from kronfw._framework.contracts import checked_affinity, checked_partitions, checked_solution
from kronfw._framework.parts import Matrix, Method, Solution


@dataclass(frozen=True)
class ViewFit:
    """What came of one view. Each partition has a label per row, or −1 for a row left out.

    ``flats`` is set where flats are sought among the points.
    """

    view: View
    projection: Projection
    points: Any
    hyperparameters: Hyperparameters
    graph: Graph
    partitions: list[np.ndarray]
    seconds: dict[str, float]
    flats: Flats | None = None


def algorithm_1(
    view: View,
    projection: Projection,
    points: Any,
    n_clusters: int,
    method: Method,
    context: Context,
    *,
    graph_only: bool = False,
    has_eigengap: bool = False,
) -> ViewFit:
    """Cluster the points. Duplicates are solved once.

    With ``graph_only``, stop after step 3, with a sparse graph; ``n_clusters`` may then be a guess.
    ``has_eigengap`` says that a sample had one, so that spare eigenvectors would be of no use.
    """
    stage, context = Stopwatch(), replace(context, sample_shape=projection.sample_shape)
    with stage("features"):
        distinct, copy_of, context = without_duplicates(points, context)
        n = min(n_clusters, len(distinct))
        chosen = choose_hyperparameters(distinct, view.q, view.rule, n, method, context)
        context = replace(
            chosen.added_to(context, len(distinct)), n_clusters=context.n_clusters and n
        )
    solution, W, nodes = affinity_graph(distinct, chosen, method, context, stage)  # steps 1 to 3
    with stage("spectral"):  # steps 4 and 5
        if graph_only:
            W, n_vectors = strongest_links(W, chosen.q), 1
        else:
            n_vectors = method.partition.n_eigenvectors(W, n)
            n_vectors = min(n_vectors, n + 1) if has_eigengap else n_vectors
        spectrum = spectrum_of(method.spectral, W, n_vectors, context)
        graph = Graph(solution, W, spectrum, nodes[copy_of])
    with stage("partition"):  # step 6
        partitions = [] if graph_only else _partitions(graph, points, n, method, context)
    return ViewFit(view, projection, points, chosen, graph, partitions, stage.seconds)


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
