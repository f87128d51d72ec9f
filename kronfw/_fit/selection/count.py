"""Chooses the number of clusters: the candidates are the levels of each view's hierarchy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from kronfw._base.context import Context
from kronfw._base.rows import narrowed, renumbered, sample_numbers
from kronfw._fit import sampling
from kronfw._fit.algorithm import Effort, ViewFit
from kronfw._fit.graph import Graph
from kronfw._fit.metric import n_axes
from kronfw._fit.models import Subspaces
from kronfw._fit.models.flats import MOST_FLATS
from kronfw._fit.null_model import CLEAR_STRUCTURE, NO_STRUCTURE, structure
from kronfw._fit.plateau import plain_count
from kronfw._fit.preprocessing import Variants
from kronfw._fit.selection.criteria import fitted_weights, score, thinness
from kronfw._fit.selection.evidence import Evidence, nearest_of
from kronfw._fit.stability import adjusted_rand_index
from kronfw._fit.tree import Tree, tree_of
from kronfw._fit.view_fits import ViewFitter
from kronfw._fit.views import View
from kronfw._framework.parts import Method

_SAMPLE_SHARE = 20  # the first sample is a twentieth of the rows
_LARGEST_FIRST_SAMPLE, _LARGEST_SAMPLE = 12_000, 100_000
_FIRST_GUESS = 20  # of the count; it sets the numbers of axes and of neighbours
_CELL_SIZE, _LEAST_SIZE = 8, 4  # points: in a leaf of the hierarchy, and in the mean cluster
_STEP = 1.12  # from one count to the next, as scores change slowly with the count
_CLEAR_GAP = 3.0  # a merge gap that leaves no doubt, and that more axes cannot improve on
_SHARPEST = 4  # levels that are tried besides, for their merge gaps
_STRAY_SHARE, _FEW_CLUSTERS = 0.002, 10  # links with less of a cluster's weight make no gap
_ALIKE = 0.8  # an adjusted Rand index
_LEAST_ISLAND = 3  # fewer points are strays
_SMALL_LOSS, _CLEAR_LOSS = 0.2, 1.0  # in nats a point; the first keeps noise from making a gap
_COPIES, _FEW_ROWS = 4, 60  # if so few rows, each this often, form no clusters, each is one


class Plain(NamedTuple):
    """A first view whose graph plainly has n clusters."""

    n: int
    fit: ViewFit
    fitter: ViewFitter


class Count(NamedTuple):
    """``scores`` are empty, and ``structure`` is None, for a count that was given.

    ``plain`` is set if its graph is of all the rows, and so need not be built again.
    """

    n: int
    scores: dict[int, float]
    structure: float | None
    plain: Plain | None = None

    @property
    def was_given(self) -> bool:
        return self.structure is None


class Level(NamedTuple):
    """``merge_gap`` is the log of how much more the next merge costs than the last one did."""

    fit: ViewFit
    labels: np.ndarray
    merge_gap: float
    eliminated: bool = False

    @property
    def facts(self) -> dict[str, float]:
        """Clear gaps count alike, as they differ only by the floors of their measures."""
        gap = min(float(self.merge_gap), _CLEAR_GAP)
        return {"merge_gap": gap, "eliminated": float(self.eliminated)}

    @property
    def n(self) -> int:
        return int(self.labels.max()) + 1


def choose_count(
    X: Any, views: Sequence[View], variants: Variants, method: Method, context: Context
) -> Count:
    """Start on a sample and with few axes, and take more while the count asks for them."""
    size = min(context.n_samples // _SAMPLE_SHARE, _LARGEST_FIRST_SAMPLE)
    size, guess = max(size, sampling.COUNT.rows), 0
    weights = fitted_weights()["count"]
    while True:
        whole = context.n_samples <= 2 * size
        rows = slice(None) if whole else sample_numbers(context.n_samples, size, context)
        sample, local = X if whole else X[rows], narrowed(context, rows)
        found = levels_of(sample, views, variants, guess, method, local)
        if isinstance(found, Plain):
            return Count(found.n, {}, np.inf, found if whole and not found.fit.is_thinned else None)
        fits, evidence, levels = found
        scores = [score(evidence, x.labels, weights, x.facts) for x in levels]
        best = levels[int(np.argmax(scores))] if levels else None
        n = best.n if best else 1
        too_sparse = not whole and size < min(sampling.COUNT.size(n), _LARGEST_SAMPLE)
        too_narrow = n_axes(guess) <= evidence.positions.shape[1] < n_axes(n) / 1.3
        too_narrow = too_narrow and best is not None and best.merge_gap < _CLEAR_GAP
        guess = max(n, guess + 1)
        if (too_sparse or too_narrow) and not (best and best.eliminated):
            size = min(4 * size, _LARGEST_SAMPLE) if too_sparse else size
            continue
        lead = structure(sample, best.fit, evidence, best.labels, method, local) if best else 0
        # Among very many clusters, a sample has too few points of each to show any.
        is_blurred = lead < CLEAR_STRUCTURE or not best or _are_unions(best, evidence)
        if not is_blurred or whole or size >= _LARGEST_SAMPLE:
            break
        size = _LARGEST_SAMPLE

    by_count: dict[int, float] = {}
    for level, value in zip(levels, scores, strict=True):
        by_count[level.n] = max(round(float(value), 3), by_count.get(level.n, -np.inf))
    if lead < NO_STRUCTURE:
        distinct, (low, high) = fits[0].graph.W.shape[0], method.counts
        if low <= distinct <= min(_FEW_ROWS, sample.shape[0] / _COPIES, high):
            n, lead = distinct, np.inf
        elif low == 1 or not best:
            n = low
    return Count(n, dict(sorted(by_count.items())), lead)


def _are_unions(level: Level, evidence: Evidence) -> bool:
    """Whether the rows seem to lie on subspaces, but these clusters are neither thin nor apart."""
    is_apart = level.merge_gap >= _CLEAR_GAP
    return evidence.two_sided and not is_apart and thinness(evidence, level.labels) == 0


def levels_of(
    X: Any, views: Sequence[View], variants: Variants, guess: int, method: Method, context: Context
) -> tuple[list[ViewFit], Evidence, list[Level]] | Plain:
    """Return partitions of the rows into many different numbers of clusters, within the bounds.

    If the first view plainly has many clusters, return only that. ``guess`` is the count
    to prepare for, or 0.
    """
    low, high = method.counts
    first = int(np.clip(min(X.shape[0] // 20 + 2, _FIRST_GUESS), low, high))
    # Elimination has a sample of its own, so a later pass would only repeat it.
    guess, eliminates = max(guess, first), guess == 0
    # Only the axes follow the guess. With as few neighbours as it allows, clusters would crumble.
    fitter = ViewFitter(X, variants, first, method, context, axes_for=guess)
    plain: list[Plain] = []

    def is_plain(fit: ViewFit) -> bool:
        # Among regions, communities join tiny clusters, and the islands count those better.
        if not fit.view.metric and low <= (count := plain_count(fit) or 0) <= high:
            plain.append(Plain(count, fit, fitter))
        return bool(plain)

    fits = fitter.fit(fitter.likeliest_first(views), (Effort.GRAPH, Effort.GRAPH), is_plain)
    if plain:
        return plain[0]
    evidence = Evidence.of(fits, fitter, guess, context)
    # On one side of the origin, the other graphs of subspaces have only gaps that mislead.
    near = nearest_of(fits)
    useful = [f for f in fits if f is near or f.view.metric or not f.hyperparameters.signed]
    low = max(low, 2)

    def levels(fit: ViewFit) -> list[Level]:
        size = min(_CELL_SIZE, fit.graph.W.shape[0] / (2 * low + 4))
        tree = tree_of(fit.graph, size, context)
        found = list(_hierarchy(fit, tree, fit is near, low, high))
        if fit.view.metric and not evidence.two_sided:  # there, each ray of a line is an island
            found += _islands(fit, context)
        return found + list(_elimination(fit, tree, context) if eliminates else ())

    found = [x for some in context.map(levels, useful) for x in some if low <= x.n <= high]
    return fits, evidence, [_with_widest_gap(x, found) if x.eliminated else x for x in found]


def _with_widest_gap(level: Level, levels: Sequence[Level]) -> Level:
    """Elimination gives the purer flats, and a hierarchy may show their gap the more clearly."""
    alike = (
        x for x in levels if x.n == level.n and adjusted_rand_index(x.labels, level.labels) > _ALIKE
    )
    return level._replace(merge_gap=max(x.merge_gap for x in alike))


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
    strays = _STRAY_SHARE * np.maximum(np.arange(2, tree.n_cells + 1), _FEW_CLUSTERS)
    return np.r_[0, 0, np.log((closeness[1:] + strays) / (closeness[:-1] + strays))]


def _islands(fit: ViewFit, context: Context) -> Iterator[Level]:
    """Yield the level of single linkage along the graph's edges that has the widest gap.

    The hierarchy joins small clusters before it completes large ones, and this has no such bias.
    """
    graph, edges = fit.graph, sparse.triu(fit.graph.W, 1)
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
        labels = fit.view.model.refine(fit.points, renumbered(labels), np.inf, context)
        yield Level(fit, labels, float(gaps.max()))


def _elimination(fit: ViewFit, tree: Tree, context: Context) -> Iterator[Level]:
    """Flats that cross show at no level of a graph's hierarchy, so fit many, and remove them."""
    if fit.flats is None:
        return
    # From random pieces, EM would settle on unions of independent flats, which are flats too.
    most = min(MOST_FLATS, fit.flats.most_pieces(len(fit.points)), tree.n_cells)
    steps = fit.flats.eliminations(fit.points, tree.labels(max(most, 1)), MOST_FLATS, 1, context)
    first = list(islice(steps, 3))
    if len(first) < 3 or _losses(first)[0].max() > _CLEAR_LOSS:
        return  # unless two pieces are spare, there may be more flats than pieces
    models = first + list(steps)
    at_least, at_most = _losses(models)
    # Among few points, overfitting blurs each loss. A gap is only what holds either way.
    gaps = np.log((at_least[1:] + _SMALL_LOSS) / (at_most[:-1] + _SMALL_LOSS))
    for (model, _, _), gap in zip(models[1:], gaps, strict=False):
        yield Level(fit, renumbered(model.predict(fit.points, context)[0]), gap, True)


def _losses(steps: Sequence[tuple[Subspaces, float, float]]) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the most that each removal lost, per point of an average flat."""
    models, likelihoods, optimisms = zip(*steps, strict=True)
    counts = np.array([len(model.offsets) for model in models[:-1]])
    at_most = (-np.diff(likelihoods) * counts).clip(0)
    return (at_most + np.diff(optimisms) * counts).clip(0), at_most
