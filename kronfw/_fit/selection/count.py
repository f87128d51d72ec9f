"""Chooses the number of clusters: the candidates are the levels of each view's hierarchy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from kronfw._base.context import Context
from kronfw._base.rows import renumbered
from kronfw._fit import sampling
from kronfw._fit.algorithm import Effort, ViewFit
from kronfw._fit.graph import Graph
from kronfw._fit.metric import FEW_AXES, n_axes
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.found import FoundFlats
from kronfw._fit.mixtures.search import seek_flats
from kronfw._fit.null_model import CLEAR_STRUCTURE, NO_STRUCTURE, structure
from kronfw._fit.plateau import plateau_count
from kronfw._fit.preprocessing import Variants
from kronfw._fit.rows import Rows, Sample
from kronfw._fit.selection.criteria import fitted_weights, score
from kronfw._fit.selection.evidence import Evidence, nearest_of
from kronfw._fit.tree import Tree, tree_of
from kronfw._fit.view_fits import ViewFitter, flats_among
from kronfw._fit.views import View
from kronfw._framework.parts import Method

_SAMPLE_SHARE = 20  # the first sample is a twentieth of the rows
_LARGEST_FIRST_SAMPLE = 12_000  # rows
_LARGEST_SAMPLE = 100_000  # rows, once the sample has grown
_FIRST_GUESS = 20  # of the count; it sets the numbers of axes and of neighbours
_CELL_SIZE = 8  # points in a leaf of the hierarchy
_LEAST_SIZE = 4  # points in the mean cluster
_STEP = 1.12  # from one count to the next, as scores change slowly with the count
_CLEAR_GAP = 3.0  # a merge gap that leaves no doubt, and that more axes cannot improve on
_SHARPEST = 4  # levels that are tried besides, for their merge gaps
_FAINT_SHARE = 0.002  # links with less of a cluster's weight make no gap
_FEW_CLUSTERS = 10  # that share is of at least so many
_LEAST_ISLAND = 3  # fewer points are outliers
_FIRST_PIECES = 40  # from which flats are sought
_ROWS_PER_PIECE = 20  # at least
_MOST_PASSES = 8
_COPIES = 4  # rows that come this often may each be a cluster
_FEW_ROWS = 60  # but only if there are so few distinct ones


class Separated(NamedTuple):
    """A first view whose graph clearly falls into the clusters."""

    fit: ViewFit
    fitter: ViewFitter


class Count(NamedTuple):
    """``scores`` are empty, and ``structure`` is None, for a count that was given.

    ``separated`` is set if its graph is of all the rows, and so need not be built again.
    ``flats`` are those that gave the count.
    """

    n: int
    scores: dict[int, float]
    structure: float | None
    separated: Separated | None = None
    flats: Flats | None = None

    @property
    def was_given(self) -> bool:
        return self.structure is None


class Level(NamedTuple):
    """``merge_gap`` is the log of how much more the next merge costs than the last one did."""

    fit: ViewFit
    labels: np.ndarray
    merge_gap: float
    found: FoundFlats | None = None

    @property
    def facts(self) -> dict[str, float]:
        """Clear gaps count alike, as they differ only by the floors of their measures."""
        gap = min(float(self.merge_gap), _CLEAR_GAP)
        return {"merge_gap": gap, "flatness": self.found.flatness if self.found else 0.0}

    @property
    def is_flats(self) -> bool:
        return self.found is not None and self.found.hold_most_rows and self.found.thinness > 0

    @property
    def n(self) -> int:
        return int(self.labels.max()) + 1


@dataclass(frozen=True)
class Levels:
    """Partitions of some rows into many different numbers of clusters, and their scores."""

    fits: list[ViewFit]
    evidence: Evidence
    levels: list[Level]
    scores: list[float]

    @property
    def best(self) -> Level | None:
        return self.levels[int(np.argmax(self.scores))] if self.levels else None


def choose_count(
    rows: Rows, views: Sequence[View], variants: Variants, method: Method, context: Context
) -> Count:
    """Start on a sample and with few axes, and take more while the count asks for them."""
    if context.n_clusters:
        return Count(context.n_clusters, {}, None)
    size = min(context.n_samples // _SAMPLE_SHARE, _LARGEST_FIRST_SAMPLE)
    size = max(size, sampling.COUNT.rows)
    guess = 0
    for passes_left in reversed(range(_MOST_PASSES)):
        sample = Sample.of_size(size, context)
        levels = levels_of(rows, sample, views, variants, guess, method, context)
        if isinstance(levels, Count):
            return levels
        found = levels
        best = found.best
        can_grow = not sample.is_whole and size < _LARGEST_SAMPLE
        n = best.n if best else 1
        too_sparse = can_grow and size < sampling.COUNT.size(n)
        too_narrow = n_axes(guess) <= found.evidence.positions.shape[1] < n_axes(n) / 1.3
        too_narrow = too_narrow and best is not None and best.merge_gap < _CLEAR_GAP
        guess = max(n, guess + 1)
        if passes_left and (too_sparse or too_narrow) and not (best and best.is_flats):
            size = min(4 * size, _LARGEST_SAMPLE) if too_sparse else size
            continue
        X = rows.filled if sample.is_whole else rows.filled[sample.ids]
        lead = 0.0
        if best:
            own = sample.context(context)
            lead = structure(X, best.fit, found.evidence, best.labels, method, own)
        # Among very many clusters, a sample has too few points of each to show any.
        is_blurred = lead < CLEAR_STRUCTURE or not best or _are_unions(best, found.evidence)
        if not (is_blurred and can_grow):
            break
        size = _LARGEST_SAMPLE
    return _count_of(found, lead, X.shape[0], method)


def _count_of(found: Levels, lead: float, n_rows: int, method: Method) -> Count:
    by_count: dict[int, float] = {}
    for level, value in zip(found.levels, found.scores, strict=True):
        by_count[level.n] = max(round(float(value), 3), by_count.get(level.n, -np.inf))
    scores = dict(sorted(by_count.items()))
    best = found.best
    low, high = method.counts
    if lead < NO_STRUCTURE:
        distinct = found.fits[0].graph.W.shape[0]
        if low <= distinct <= min(_FEW_ROWS, n_rows / _COPIES, high):
            return Count(distinct, scores, np.inf)
    if not best or (lead < NO_STRUCTURE and low == 1):
        return Count(low, scores, lead)
    return Count(best.n, scores, lead, flats=best.found.flats if best.found else None)


def _are_unions(level: Level, evidence: Evidence) -> bool:
    """Whether the rows seem to lie on subspaces, but these clusters are neither thin nor apart."""
    return evidence.two_sided and level.merge_gap < _CLEAR_GAP and not level.is_flats


def levels_of(
    rows: Rows,
    sample: Sample,
    views: Sequence[View],
    variants: Variants,
    guess: int,
    method: Method,
    context: Context,
) -> Levels | Count:
    """Return the sample's levels within the bounds, or the count if the first view shows it.

    ``guess`` is the count to prepare for, or 0.
    """
    some = rows if sample.is_whole else rows.take(sample.ids)
    context = sample.context(context)
    low, high = method.counts
    first = int(np.clip(min(some.filled.shape[0] // 20 + 2, _FIRST_GUESS), low, high))
    guess = max(guess, first)
    # Only the axes follow the guess. With as few neighbours as it allows, clusters would crumble.
    fitter = ViewFitter(some, views, variants, first, method, context, axes_for=guess)

    def tree(fit: ViewFit) -> Tree:
        size = min(_CELL_SIZE, fit.graph.W.shape[0] / (2 * max(low, 2) + 4))
        return tree_of(fit.graph, size, context)

    def flats_from(fit: ViewFit, pieces: np.ndarray, may_hide: bool) -> FoundFlats | None:
        """Flats that cross show at no level of a hierarchy, so fit many, and remove them."""
        source = flats_among(some, fit, context, pool=rows)
        return seek_flats(source, pieces, None, context, may_hide=may_hide)

    def are_clear(flats: FoundFlats | None) -> bool:
        return flats is not None and flats.are_clear and low <= len(flats.flats) <= high

    def examine(fit: ViewFit) -> tuple[bool, Count | tuple[Tree, FoundFlats | None]]:
        # Among regions, communities join tiny clusters, and the islands count those better.
        n = None if fit.view.metric else plateau_count(fit)
        if n and low <= n <= high:
            is_whole = sample.is_whole and not fit.is_thinned
            return True, Count(n, {}, np.inf, Separated(fit, fitter) if is_whole else None)
        own = tree(fit)
        flats = None
        if fitter.seeks_flats:
            # From random pieces, EM would settle on unions of flats, which are flats too.
            most = min(len(fit.points) // _ROWS_PER_PIECE + 2, own.n_cells)
            pieces = own.labels(min(max(_FIRST_PIECES, guess), most))
            may_hide = fit.graph.spectrum.n_components <= 1 or fit.points.shape[1] <= 2 * FEW_AXES
            flats = flats_from(fit, pieces, may_hide)
        return are_clear(flats), (own, flats)

    fits, finding = fitter.fit((Effort.GRAPH, Effort.GRAPH), examine)
    if isinstance(finding, Count):
        return finding
    first_tree, flats = finding
    evidence = Evidence.of(fits, fitter, guess, flats, context)
    weights = fitted_weights()["count"]
    if flats and flats.is_one_flat:  # any clusters are regions within it
        evidence = replace(evidence, two_sided=False, flat=evidence.near)

    def scored(levels: list[Level]) -> Levels:
        levels = [level for level in levels if max(low, 2) <= level.n <= high]
        return Levels(
            fits, evidence, levels, [score(evidence, x.labels, weights, x.facts) for x in levels]
        )

    # Unless there are subspaces to part, their graphs have only gaps that mislead.
    near = nearest_of(fits)
    useful = [f for f in fits if f is near or f.view.metric or evidence.two_sided]

    def of_graph(fit: ViewFit) -> list[Level]:
        own = first_tree if fit is fits[0] else tree(fit)
        found = list(_hierarchy(fit, own, fit is near, max(low, 2), high))
        if fit.view.metric and not evidence.two_sided:  # there, each ray of a line is an island
            found += _islands(fit, context)
        return found

    found = scored(
        [] if are_clear(flats) else [x for each in context.map(of_graph, useful) for x in each]
    )
    if flats is None and found.best and fitter.seeks_flats:  # short pieces of flats may look round
        flats = flats_from(fits[0], found.best.labels, False)
    if flats is None:
        return found
    own = scored([Level(fits[0], renumbered(flats.labels), flats.merge_gap, flats)])
    if are_clear(flats):  # the sample may lack a rare one, which its labels then lack too
        scores = {len(flats.flats): round(value, 3) for value in own.scores}
        return Count(len(flats.flats), scores, np.inf, flats=flats.flats)
    evidence = replace(evidence, flats=flats)
    return Levels(fits, evidence, found.levels + own.levels, found.scores + own.scores)


def _hierarchy(fit: ViewFit, tree: Tree, every_scale: bool, low: int, high: int) -> Iterator[Level]:
    """Yield the levels that have the widest gaps, and if asked, some of every scale."""
    high = min(tree.n_cells, high, max(fit.graph.W.shape[0] // _LEAST_SIZE, low))
    if low <= high:
        grid = np.geomspace(low, high, int(np.log(high / low) / np.log(_STEP)) + 2).round()
        gaps = _merge_gaps(tree, fit.graph)
        sharpest = 2 + np.argsort(-gaps[2 : high + 1], kind="stable")[:_SHARPEST]
        for n in np.union1d(grid if every_scale else [], sharpest).astype(int):
            yield Level(fit, tree.labels(n), gaps[n])


def _merge_gaps(tree: Tree, graph: Graph) -> np.ndarray:
    """For each count: the log of how much closer the last merge was than the next would be.

    The cells may be the clusters, so the loosest one stands for the last merge that made them.
    """
    inside, volumes = graph.cluster_weights(tree.cells)
    # Among n clusters, links with a share s of one's weight have a closeness of n·s.
    loosest = tree.n_cells * np.min(inside / (volumes + 1e-300))
    closeness = np.append(tree.closeness[::-1], loosest)
    floors = _FAINT_SHARE * np.maximum(np.arange(2, tree.n_cells + 1), _FEW_CLUSTERS)
    return np.r_[0, 0, np.log((closeness[1:] + floors) / (closeness[:-1] + floors))]


def _islands(fit: ViewFit, context: Context) -> Iterator[Level]:
    """Yield the level of single linkage along the graph's edges that has the widest gap.

    The hierarchy joins small clusters before it completes large ones, and this has no such bias.
    """
    graph = fit.graph
    edges = sparse.triu(fit.graph.W, 1)
    points = graph.in_node_order(fit.points)

    def squares(some: slice) -> np.ndarray:
        return np.square(points[edges.row[some]] - points[edges.col[some]]).sum(axis=1) + 1e-12

    lengths = np.concatenate([np.zeros(0), *context.map_slices(squares, edges.nnz, 4096)])
    tree = minimum_spanning_tree(sparse.coo_array((lengths, (edges.row, edges.col)), edges.shape))
    longest = np.sort(tree.data)[::-1][: len(points) // _LEAST_SIZE]
    if len(longest) < 2:
        return
    gaps = np.log(longest[:-1] / longest[1:])
    tree.data *= tree.data < longest[gaps.argmax()]
    tree.eliminate_zeros()
    labels = connected_components(tree, directed=False)[1]
    labels = np.where(np.bincount(labels)[labels] < _LEAST_ISLAND, -1, labels)[graph.nodes]
    if labels.max() >= 0:
        labels = fit.view.family.refine(fit.points, renumbered(labels), np.inf, context)
        yield Level(fit, labels, float(gaps.max()))
