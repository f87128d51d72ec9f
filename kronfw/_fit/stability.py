"""How far the labels can be trusted: whether other rows, and other views, give the same ones."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._base.rows import contingency, narrowed, sample_rows
from kronfw._fit import sampling
from kronfw._fit.algorithm import algorithm_1
from kronfw._fit.mixtures.search import Source
from kronfw._fit.null_model import CLEAR_STRUCTURE, WEAK_STRUCTURE
from kronfw._fit.rows import Sample
from kronfw._fit.selection.candidates import TEMPERATURE, Candidate, Selection, of_flats, refined
from kronfw._framework.parts import Method

WEAK = 0.35  # a stability below this earns a warning
_LIKE_NOISE = 0.3  # what is left of the stability of clusters that noise could have given
_SHARE = 0.6  # the most of the rows that the second fit sees
_FEWEST_PER_CLUSTER = 3
_SAME = 0.98  # an agreement to which refinement could add little
_MOST_CLUSTERS = 200  # of more, it sees only so many, as its cost grows with their square


def stability_of(
    labels: np.ndarray,
    sample: Sample,
    tried: Selection,
    repeats: float,
    structure: float,
    given: bool,
) -> tuple[float, np.ndarray]:
    """Return the stability, and each row's agreement among the views, which saw the sample.

    A single cluster is stable only if that count was ``given``.
    """
    if labels.max() == 0:
        return float(given), np.ones(len(labels))
    rows = sample.index
    seen = labels[sample.index]
    agrees, shares = view_agreement(seen, tried)
    # A row outside the sample gets its cluster's share.
    sizes, sums = (np.bincount(seen, x, labels.max() + 1) for x in (None, shares))
    agreement = ((sums + 1) / (sizes + 1))[labels]
    agreement[rows] = shares
    mean = (repeats + agrees) / 2 if len(tried.fits) > 1 else repeats
    discount = np.interp(structure, (WEAK_STRUCTURE, CLEAR_STRUCTURE), (_LIKE_NOISE, 1))
    return float(np.clip(mean, 0, 1) * discount), agreement


def subsample_agreement(
    best: Candidate, sample: Sample, tried: Selection, method: Method, context: Context
) -> float:
    """Return the adjusted Rand index with a fit, of the same kind, on part of the rows.

    Where the views were ``tried`` on a sample, there is such a fit already.
    """
    if not method.diagnose or best.labels.max() == 0:
        return np.nan
    if sample.is_whole:
        return _agreement_with_new_fit(best, method, context)
    alike = (c for c in tried.candidates if c.fit.view.name == best.fit.view.name)
    return max(adjusted_rand_index(best.labels[sample.ids], c.labels) for c in alike)


def _agreement_with_new_fit(best: Candidate, method: Method, context: Context) -> float:
    fit = best.fit
    labels = best.labels
    distinct = best.fit.graph.own_rows
    n = int(labels.max()) + 1
    n_distinct = len(distinct)
    if n >= n_distinct:  # each distinct row is a cluster, in any fit
        return 1.0
    if n > _MOST_CLUSTERS:
        is_drawn = context.rng().permutation(n) < _MOST_CLUSTERS
        n = _MOST_CLUSTERS
        distinct = distinct[is_drawn[labels[distinct]]]
    size = min(int(_SHARE * len(distinct)), sampling.STABILITY.size_to_solve(n, context))
    context = replace(context, n_clusters=n, seed=(context.seed + 1) % 2**32)
    if method.solver.depends_on_order:  # any part in the same order would repeat its runs
        rows = context.rng().permutation(distinct)
    elif size < _FEWEST_PER_CLUSTER * n:  # so few points would say nothing
        return float(fit.graph.support(labels).mean())
    else:
        rows = np.sort(sample_rows(distinct, size, context))
    if method.lam is not None and method.gains is not None and fit.block_graph is None:
        method = replace(method, lam=method.lam * len(rows) / n_distinct)  # it is for all points
    try:
        again = algorithm_1(
            fit.view, fit.projection, fit.points[rows], n, method, narrowed(context, rows)
        )
    except InputError:  # as from a plugin that is tied to the whole set of rows
        return float(fit.graph.support(labels).mean())
    closest = max(again.partitions, key=partial(adjusted_rand_index, labels[rows]))
    agreement = adjusted_rand_index(labels[rows], closest)
    if agreement > _SAME:
        return agreement
    found = None
    if best.found:
        like = best.found.flats if best.is_clear else None
        source = Source(best.found.X[rows], best.found.flats.error_share > 0)
        found = of_flats(again, source, closest, context, like)
    found = found or refined(again, closest, best.margin, context)
    return adjusted_rand_index(labels[rows], found.labels)


def view_agreement(labels: np.ndarray, selection: Selection) -> tuple[float, np.ndarray]:
    """Return the adjusted Rand index with each view's best, and each row's share of agreement.

    A view counts for less, the lower it scores: intersecting subspaces show in one view alone.
    """
    views = selection.best_by_view().values()
    weights = softmax([score / TEMPERATURE for _, score in views])
    indices = [adjusted_rand_index(labels, candidate.labels) for candidate, _ in views]
    agrees = [matched(candidate.labels, labels) == labels for candidate, _ in views]
    return float(weights @ indices), weights @ agrees


def adjusted_rand_index(first: np.ndarray, second: np.ndarray) -> float:
    """As scikit-learn's, whose checks of the input take most of a small fit's diagnosis."""

    def pairs(counts: np.ndarray) -> float:
        return float(np.sum(counts * (counts - 1.0)))

    table = contingency(first + 1, second + 1, (first.max() + 2, second.max() + 2))
    in_first = pairs(table.sum(axis=1))
    in_second = pairs(table.sum(axis=0))
    by_chance = in_first * in_second / max(pairs(table.sum()), 1)
    most = (in_first + in_second) / 2 - by_chance
    return (pairs(table) - by_chance) / most if most else 1.0


def matched(labels: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Renumber labels so that they agree with the reference as often as they can."""
    n = max(labels.max(), reference.max()) + 1
    counts = contingency(labels, reference, (n, n))
    return linear_sum_assignment(counts, maximize=True)[1][labels]
