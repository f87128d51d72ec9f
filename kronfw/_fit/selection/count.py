"""Chooses the number of clusters: the candidates are the levels of each view's hierarchy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import narrowed, renumbered, sample_numbers, unit_rows
from kronfw._fit import sampling
from kronfw._fit.algorithm import ViewFit
from kronfw._fit.metric import FEW_AXES, n_axes
from kronfw._fit.models.mixture import fit_mixture
from kronfw._fit.null_model import NO_STRUCTURE, structure
from kronfw._fit.preprocessing import Variants
from kronfw._fit.selection.candidates import fit_views
from kronfw._fit.selection.criteria import Evidence, fitted_weights, score
from kronfw._fit.tree import tree_of
from kronfw._fit.views import View
from kronfw._framework.parts import Method

_SAMPLE_SHARE = 20  # the first sample is a twentieth of the rows
_LARGEST_FIRST_SAMPLE, _LARGEST_SAMPLE = 12_000, 100_000
_FIRST_GUESS = 20  # of the count; it sets the numbers of axes and of neighbours
_CELL_SIZE, _LEAST_SIZE = 8, 4  # points: in a leaf of the hierarchy, and in the mean cluster
_STEP = 1.12  # from one count to the next, as scores change slowly with the count
_CLEAR_GAP = 3.0  # more axes cannot improve on this merge gap
_SHARPEST = 4  # levels that are tried besides, for their merge gaps
_POINTS_PER_SUBSPACE, _MOST_SUBSPACES = 20, 40  # at the start of the elimination
_SMALL_LOSS = 0.03  # in log likelihood; keeps noise from making a gap
_COPIES, _FEW_ROWS = 4, 60  # if so few rows, each this often, form no clusters, each is one


class Count(NamedTuple):
    """``scores`` are empty, and ``structure`` is None, for a count that was given."""

    n: int
    scores: dict[int, float]
    structure: float | None


class Level(NamedTuple):
    """``merge_gap`` is the log of how much more the next merge costs than the last one did."""

    fit: ViewFit
    labels: np.ndarray
    merge_gap: float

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
        fits, evidence, levels = levels_of(sample, views, variants, guess, method, local)
        scores = [score(evidence, x.labels, weights, {"merge_gap": x.merge_gap}) for x in levels]
        best = levels[int(np.argmax(scores))] if levels else None
        n = best.n if best else 1
        too_sparse = not whole and size < min(sampling.COUNT.size(n), _LARGEST_SAMPLE)
        too_narrow = n_axes(guess) <= evidence.positions.shape[1] < n_axes(n) / 1.3
        too_narrow = too_narrow and best is not None and best.merge_gap < _CLEAR_GAP
        if not (too_sparse or too_narrow):
            break
        size, guess = min(4 * size, _LARGEST_SAMPLE) if too_sparse else size, max(n, guess + 1)

    by_count: dict[int, float] = {}
    for level, value in zip(levels, scores, strict=True):
        by_count[level.n] = max(round(float(value), 3), by_count.get(level.n, -np.inf))
    lead = structure(sample, best.fit, evidence, best.labels, method, local) if best else 0.0
    if lead < NO_STRUCTURE:
        distinct, (low, high) = fits[0].graph.W.shape[0], method.counts
        if low <= distinct <= min(_FEW_ROWS, sample.shape[0] / _COPIES, high):
            n, lead = distinct, np.inf
        elif low == 1 or not best:
            n = low
        # This count has no score of its own, so it is listed just ahead of the rest.
        by_count[n] = round(max(by_count.values(), default=0.0) + 0.001, 3)
    return Count(n, dict(sorted(by_count.items())), lead)


def levels_of(
    X: Any, views: Sequence[View], variants: Variants, guess: int, method: Method, context: Context
) -> tuple[list[ViewFit], Evidence, list[Level]]:
    """Return partitions of the rows into many different numbers of clusters, within the bounds.

    ``guess`` is the count to prepare for, or 0.
    """
    low, high = method.counts
    guess = int(np.clip(guess or min(X.shape[0] // 20 + 2, _FIRST_GUESS), low, high))
    fits, evidence = fit_views(views, variants, X, guess, method, context, graph_only=True)
    # On one side of the origin, the other graphs of subspaces have only gaps that mislead.
    useful = [f for f in fits if f is fits[0] or f.view.metric or not f.hyperparameters.signed]
    found = context.map(lambda fit: list(_hierarchy(fit, fit is fits[0], method, context)), useful)
    if evidence.two_sided and evidence.directions.shape[1] >= FEW_AXES:
        subspaces = next(fit for fit in fits if not fit.hyperparameters.signed)
        found.append(list(_elimination(subspaces, evidence, context)))
    return fits, evidence, [x for some in found for x in some if low <= x.n <= high]


def _hierarchy(
    fit: ViewFit, every_scale: bool, method: Method, context: Context
) -> Iterator[Level]:
    """Yield the levels that have the widest gaps, and if asked, some of every scale."""
    size, low, high = fit.graph.W.shape[0], max(method.counts[0], 2), method.counts[1]
    tree = tree_of(fit.graph, min(_CELL_SIZE, size / (2 * low + 4)), context)
    high = min(tree.n_cells, high, max(size // _LEAST_SIZE, low))
    if low <= high:
        grid = np.geomspace(low, high, int(np.log(high / low) / np.log(_STEP)) + 2).round()
        counts = np.union1d(grid if every_scale else [], tree.sharpest(_SHARPEST, high))
        for n in counts.astype(int):
            yield Level(fit, tree.labels(n), tree.gaps[n])


def _elimination(fit: ViewFit, evidence: Evidence, context: Context) -> Iterator[Level]:
    """Fit too many subspaces, and remove them one by one: backward elimination.

    Subspaces that intersect show at no level of a graph's hierarchy until they are refined.
    """
    points = unit_rows(evidence.directions).astype(np.float32)
    tree = tree_of(fit.graph, _CELL_SIZE, context)
    most = min(len(points) // _POINTS_PER_SUBSPACE + 2, _MOST_SUBSPACES, tree.n_cells)
    labels, partitions, likelihoods = renumbered(tree.labels(most)[evidence.rows]), [], []
    while True:
        mixture = fit_mixture(points, labels, np.bincount(labels), 0.0, context)
        of_cell = np.zeros(tree.n_cells, labels.dtype)  # a row outside the sample follows its cell
        of_cell[tree.cells[evidence.rows]] = mixture.labels
        partitions.append(of_cell[tree.cells])
        partitions[-1][evidence.rows] = mixture.labels
        likelihoods.append(mixture.likelihood)
        if labels.max() == 0:
            break
        others = mixture.scores.copy()
        others[mixture.labels, np.arange(len(labels))] = -np.inf
        losses = np.bincount(mixture.labels, mixture.own(mixture.scores) - others.max(axis=0))
        leaving = mixture.labels == np.argmin(losses)
        labels = renumbered(np.where(leaving, others.argmax(axis=0), mixture.labels))
    # A removal's loss is taken per point of the subspace removed, as if all were of one size.
    costs = -np.diff(likelihoods) * np.arange(len(likelihoods), 1, -1)
    gaps = np.diff(np.log(costs.clip(0) + _SMALL_LOSS))
    yield from (Level(fit, *pair) for pair in zip(partitions[1:], gaps, strict=False))
