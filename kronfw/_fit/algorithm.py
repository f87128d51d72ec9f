"""The paper's Algorithm 1, which the plugins carry out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import compact, narrowed, renumbered
from kronfw._fit import sampling
from kronfw._fit.blocks import learn_blocks, neighbour_search
from kronfw._fit.components import join_components
from kronfw._fit.duplicates import distinct_rows
from kronfw._fit.graph import BlockGraph, Graph, first_rows, strongest_links
from kronfw._fit.hyperparameters import Hyperparameters, choose_hyperparameters
from kronfw._fit.preprocessing import Projection
from kronfw._fit.rows import Sample
from kronfw._fit.spectrum import spectrum_of
from kronfw._fit.views import View
from kronfw._framework.contracts import (
    checked_affinity,
    checked_draft,
    checked_partitions,
    checked_solution,
)
from kronfw._framework.parts import Matrix, Method, Solution
from kronfw._framework.settings import automatic_k

AnyGraph = TypeVar("AnyGraph", bound=Graph)
_ROWS_PER_BLOCK = 30  # the least, in the sample whose neighbours are linked


class Effort(Enum):
    """How far Algorithm 1 goes. For a graph alone, ``n_clusters`` may be a guess."""

    GRAPH = auto()  # steps 1 to 3, and the graph is made sparse
    DRAFT = auto()  # the partitioner's draft too, if it has one
    FULL = auto()


@dataclass(frozen=True)
class ViewFit:
    """What came of one view. Each partition has a label per row, or −1 for a row left out.

    ``context`` is the one that its parts get. ``is_thinned`` says that the affinity was dense, and
    has lost its weak links.
    ``distinct`` numbers the rows that are solved, and ``copy_of`` is each row's place among those.

    For a solver on blocks, ``graph`` is that of the neighbours, and the one that is cut is
    ``block_graph``.
    """

    view: View
    projection: Projection
    points: Any
    distinct: Any
    copy_of: np.ndarray
    hyperparameters: Hyperparameters
    context: Context
    graph: Graph
    seconds: dict[str, float]
    is_thinned: bool
    partitions: Sequence[np.ndarray] = ()
    is_draft: bool = False
    block_graph: BlockGraph | None = None

    @property
    def cut_graph(self) -> Graph:
        return self.block_graph or self.graph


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
    stage = Stopwatch()
    context = replace(context, sample_shape=projection.sample_shape)
    with stage("features"):
        distinct, copy_of = distinct_rows(points, context)
        solved = points[distinct]
        context = narrowed(context, distinct)
    with stage("choose"):
        n = min(n_clusters, len(solved))
        chosen = choose_hyperparameters(solved, view.q, view.rule, n, method, context)
        context = chosen.added_to(context, len(solved))
        context = replace(context, n_clusters=context.n_clusters and n)
    linked = _linked_rows(effort, method, context)
    own = linked.context(context)
    # Steps 1 to 3.
    solution, W, nodes = affinity_graph(solved[linked.index], chosen, method, own, stage)
    with stage("spectral"):
        is_thinned = effort is Effort.GRAPH and not sparse.issparse(W)
        if is_thinned:
            W = strongest_links(W, chosen.q)
        graph = Graph(solution, W, spectrum_of(method.spectral, W, 1, context), nodes)
        graph = _for_all_rows(graph, linked, copy_of)
    fit = ViewFit(
        view,
        projection,
        points,
        distinct,
        copy_of,
        chosen,
        context,
        graph,
        stage.seconds,
        is_thinned,
    )
    if effort is Effort.GRAPH:
        return fit
    if effort is Effort.DRAFT and 0 < graph.spectrum.n_components < n < W.shape[0]:
        with stage("partition"):
            draft = checked_draft(method.partition, W, context)
        if draft is not None:
            return replace(fit, partitions=[renumbered(draft[graph.nodes])], is_draft=True)
    return partitioned(fit, method, is_clear)


def partitioned(fit: ViewFit, method: Method, is_clear: bool = False) -> ViewFit:
    """Take steps 4 to 6, after the first three on blocks if the solver works on those.

    ``is_clear`` says that a sample's clusters were, so that spare eigenvectors would be of no use.
    """
    stage = Stopwatch()
    stage.take_over(fit.seconds, None)
    shape = method.solver.block_shape(fit.context)
    if shape:
        graph, context = _block_graph(fit, shape, method, stage)
        graph, partitions = _cut(graph, fit.points, is_clear, method, context, stage)
        fit = replace(fit, block_graph=graph)
    else:
        row_graph, partitions = _cut(fit.graph, fit.points, is_clear, method, fit.context, stage)
        fit = replace(fit, graph=row_graph)
    return replace(fit, partitions=partitions, seconds=stage.seconds, is_draft=False)


def affinity_graph(
    points: Any, chosen: Hyperparameters, method: Method, context: Context, stage: Stopwatch
) -> tuple[Solution, Matrix, np.ndarray]:
    """Return C, W and each point's node. For a solver on blocks, they are the neighbours'."""
    n = len(points)
    context = chosen.added_to(context, n)
    lam = chosen.weight(n)
    solving = "solve"
    linking = "affinity"
    if method.solver.block_shape(context):
        method = neighbour_search(method)
        lam = chosen.ridge * n
        context = replace(context, k=automatic_k(n))
        solving = linking = "order"
    nodes = np.arange(n, dtype=np.int32)
    with stage(solving):
        solution = checked_solution(method, chosen.prepared(points), lam, context)
    with stage(linking):
        W = checked_affinity(method.affinity, solution.C, context)
        if solution.order is not None:
            nodes[solution.order] = nodes.copy()
    return solution, W, nodes


def _linked_rows(effort: Effort, method: Method, context: Context) -> Sample:
    """Return the rows to link. Blocks need only a sample's links, but known classes need all."""
    shape = method.solver.block_shape(context)
    if shape is None or effort is not Effort.FULL or method.has_known:
        return Sample()
    sample = sampling.OTHER_BLOCKS if context.signed else sampling.SUBSPACE_BLOCKS
    size = max(sample.size(context.expected_clusters), _ROWS_PER_BLOCK * shape[0])
    return Sample.of_size(size, context)


def _for_all_rows(graph: Graph, linked: Sample, copy_of: np.ndarray) -> Graph:
    """A copy shares the node of its first. A row that was not linked has none."""
    if linked.ids is None:
        return replace(graph, nodes=graph.nodes[copy_of])
    wide = graph.among(linked.ids, int(copy_of.max()) + 1)
    own_rows = first_rows(copy_of)[linked.ids[graph.own_rows]]
    return replace(wide, nodes=wide.nodes[copy_of], rows=own_rows)


def _block_graph(
    fit: ViewFit, shape: tuple[int, int], method: Method, stage: Stopwatch
) -> tuple[BlockGraph, Context]:
    """Learn the blocks and the factors. Return the first factor's graph, and its context."""
    points = fit.points[fit.distinct]
    neighbours = fit.graph
    context = fit.context
    with stage("order"):
        linked = fit.copy_of[neighbours.own_rows]
        blocks = learn_blocks(points, neighbours, linked, *shape, context)
        context = replace(context, blocks=blocks, edges=neighbours.links(blocks[linked], shape[0]))
    with stage("solve"):
        lam = fit.hyperparameters.weight(len(points))
        solution = checked_solution(method, points, lam, context)
    # C₁ is fitted to whitened rows, so in no view do its coefficients stand for distances.
    context = replace(context, n_samples=shape[0], affine=False, row_ids=None, blocks=None)
    with stage("affinity"):
        W = checked_affinity(method.affinity, solution.C.factors[0].copy(), context)
        W = W @ np.eye(shape[0]) if isinstance(W, LinearOperator) else W
        W = compact(W).astype(np.float32)  # so small a graph can afford any search along its edges
    with stage("spectral"):
        spectrum = spectrum_of(method.spectral, W, 1, context, node_sizes=np.bincount(blocks))
    return BlockGraph(solution, W, spectrum, blocks[fit.copy_of], points=fit.copy_of), context


def _cut(
    graph: AnyGraph, points: Any, is_clear: bool, method: Method, context: Context, stage: Stopwatch
) -> tuple[AnyGraph, list[np.ndarray]]:
    """Return the graph with its eigenvectors, and its partitions."""
    n = context.expected_clusters
    with stage("spectral"):
        n_vectors = method.partition.n_eigenvectors(graph.W, n)
        n_vectors = min(n_vectors, n + 1) if is_clear else n_vectors
        components = graph.spectrum.components
        spectrum = spectrum_of(method.spectral, graph.W, n_vectors, context, components)
        graph = replace(graph, spectrum=spectrum)
    with stage("partition"):
        return graph, _partitions(graph, points, n, method, context)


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
