"""How far the labels can be trusted, from evidence that did not make them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

from kronfw._base.context import Context, together
from kronfw._base.errors import InputError
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import sample_numbers
from kronfw._fit.algorithm import Attempt, algorithm_1
from kronfw._fit.count.chance import shapeless, stands_out, unbound
from kronfw._fit.count.region_count import level_at
from kronfw._fit.graph import build_graph
from kronfw._fit.judge import Jury, Verdict
from kronfw._fit.reading import Reader
from kronfw._fit.refine import refine
from kronfw._fit.regimes import regime_of
from kronfw._fit.regions import silhouettes
from kronfw._framework.parts import Method

# The second fit has few enough rows to be new evidence, and enough to show each cluster.
_REPEAT_SHARE, _REPEAT, _REPEAT_PER_CLUSTER = 0.6, 2_000, 60
_FEWEST_TO_REPEAT = 3  # points in a cluster
_SHAPELESS = 0.4  # what is left of the stability of a cut through a cloud
_ROUND = 0.6  # a silhouette that leaves no doubt


class Evidence(NamedTuple):
    """``agreement`` is for each point the share of the views that give it its label."""

    stability: float
    agreement: np.ndarray
    stands_out: bool


def weigh_evidence(
    labels: np.ndarray,
    verdict: Verdict,
    jury: Jury,
    reader: Reader,
    method: Method,
    context: Context,
) -> Evidence:
    """Stability is the mean agreement with a fit on part of the points, and with other views."""
    attempt, agreement = verdict.attempt, np.ones(len(labels))
    if labels.max() == 0:
        return Evidence(1.0, agreement, True)
    tried = next(a for a in jury.attempts if a.view is attempt.view)
    # Subspaces that intersect are cut no more cleanly than a cloud, but their likelihood led.
    testable = any(a.view.is_centred for a in jury.attempts) and not verdict.by_likelihood
    *scores, distinct = together(
        context,
        lambda: _repeated(labels, verdict, method, context),
        lambda: not testable or _stands_out(tried, reader, method, context),
    )

    # Images, and subspaces that intersect, show in one view alone.
    voting = [a for a, weight in zip(jury.attempts, jury.weights, strict=True) if weight]
    if attempt.view.is_centred and len(voting) > 1:
        points = attempt.originals[reader.rows]
        others = [a for a in voting if a.view is not attempt.view]
        opinions = [
            max((p[a.originals].clip(0) for p in a.proposals), key=jury.score) for a in others
        ]
        scores.append(np.mean([adjusted_rand_score(labels[points], x) for x in opinions]))
        shares = np.mean([matched(x, labels[points]) == labels[points] for x in opinions], axis=0)
        # A point outside the trial gets its cluster's share.
        n = labels.max() + 1
        agreement = (np.bincount(labels[points], shares, n) + 1) / (
            np.bincount(labels[points], minlength=n) + 1
        )
        agreement = agreement[labels]
        agreement[points] = shares

    stability = float(np.clip(np.mean(scores), 0, 1)) * (1 if distinct else _SHAPELESS)
    return Evidence(stability, agreement, distinct)


def firmness(attempt: Attempt, labels: np.ndarray, context: Context) -> np.ndarray:
    """Return from 0 to 1 how deep each point lies in its region, by the graph and by distance."""

    def by_graph() -> np.ndarray:
        support = attempt.graph.support(labels)
        return support * attempt.graph.averaged(support[:, None], context)[:, 0]

    support, depth = together(context, by_graph, partial(silhouettes, attempt.points, labels))
    return (support * (1 + depth) / (1 + _ROUND)).astype(np.float64).clip(0, 1)


def matched(labels: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Renumber labels so that they agree with the model's as often as they can."""
    n = max(labels.max(), model.max()) + 1
    counts = np.bincount(labels.astype(np.int64) * n + model, minlength=n * n).reshape(n, n)
    return linear_sum_assignment(counts, maximize=True)[1][labels]


def _repeated(labels: np.ndarray, verdict: Verdict, method: Method, context: Context) -> float:
    attempt, n = verdict.attempt, int(labels.max()) + 1
    size = min(int(_REPEAT_SHARE * len(labels)), max(_REPEAT, _REPEAT_PER_CLUSTER * n))
    # Where a part of the points would say nothing, there is only the graph's own support.
    support = partial(attempt.graph.support, labels)
    if method.solver.depends_on_order or size < _FEWEST_TO_REPEAT * n:
        return float(support().mean())
    context = replace(context, n_clusters=n, seed=(context.seed + 1) % 2**32)
    some = sample_numbers(len(labels), size, context)
    context = replace(context, row_ids=attempt.row_ids[some])
    if method.lam is not None:  # a λ is chosen for all the points
        closed = hasattr(method.regularizer, "closed_form")
        method = replace(method, lam=method.lam * (size / len(labels) if closed else 1))
    spares = size < _REPEAT or not attempt.graph.spectrum.has_gap(n)
    try:
        points = attempt.points[some]
        again = algorithm_1(attempt.view, attempt.reading, points, method, context, spares)
    except InputError:  # as from a plugin that is tied to the whole set of rows
        return float(support().mean())
    found = again.proposals[min(verdict.proposal, len(again.proposals) - 1)]
    if not attempt.view.is_centred and method.refine is not False:
        found = refine(again.points, found, again.graph, method.refine, context).labels
    return float(adjusted_rand_score(labels[some], found[again.originals]))


def _stands_out(attempt: Attempt, reader: Reader, method: Method, context: Context) -> bool:
    n, view, points = context.n_clusters or 1, attempt.view, attempt.points
    if len(points) < _FEWEST_TO_REPEAT * n:
        return True
    context, neutral = replace(context, sample_shape=None, row_ids=None), unbound(method)
    regime = attempt.regime if neutral is method else regime_of(view, points, neutral, context)

    def level_of(cloud: np.ndarray) -> Any:
        graph = build_graph(
            cloud,
            regime,
            1 if sparse.issparse(attempt.graph.W) else 2 * n + 2,
            neutral,
            context,
            Stopwatch(),
        )
        return level_at(graph, cloud, n, context)

    clouds = shapeless(view, points, reader.axes(view, n) if view.is_centred else None, context)
    return stands_out(level_at(attempt.graph, points, n, context), map(level_of, clouds))
