"""Chooses among the views' proposals, with no true labels.

Every view's graph votes on every proposal, by its modularity there. A partition that is real shows
in several graphs, and one that is a view's own artefact in just one. But subspaces that intersect
show in no graph of near points, so a clear lead in their likelihood overrules the vote.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from kronfw._base.context import Context
from kronfw._base.rows import principal_axes, unit_rows
from kronfw._fit.algorithm import Attempt
from kronfw._fit.partition.cut import links_between
from kronfw._fit.partition.kmeans import renumbered
from kronfw._fit.refine import AUTO_MARGIN, fit_mixture

# Among images, close partners share a pose or a light more often than a class.
_IMAGE_WEIGHTS = {"local": 0.55, "global": 1.0, "pixels": 0.0}
_PIXEL_MARGIN = 0.02  # the pixels always win a little on their own graph
# The global graph is the noisiest as a rule. If it is cut as cleanly as the centred one, to within
# this much modularity, the clusters are subspaces, and the graphs of directions weigh more.
_AS_CLEAN, _SUBSPACE_WEIGHT = 0.03, 5.0
_POINTS_PER_AXIS = 5  # in a cluster; with fewer, a likelihood rewards any partition of noise
_LEAST_AXES, _MOST_AXES = 4, 50
_TIE = 1e-3  # scores this close go to the earlier view, which is the cheaper


class Verdict(NamedTuple):
    attempt: Attempt
    proposal: int
    by_likelihood: bool = False


@dataclass(frozen=True)
class Jury:
    """The attempts on the rows of the trial, and the weight of each one's graph."""

    attempts: Sequence[Attempt]
    weights: Sequence[float]

    @classmethod
    def of(cls, attempts: Sequence[Attempt], *, images: bool, planar: bool) -> Jury:
        if images:
            return cls(attempts, [_IMAGE_WEIGHTS[a.view.name] for a in attempts])
        own = {a.view.name: modularity(a, a.proposals[0][a.originals]) for a in attempts}
        # In mixed units, one column makes a chain of the graph, and any cut of a chain is clean.
        mixed = "unscaled" in own and all(attempt.regime.signed for attempt in attempts)
        flat = own["global"] >= own["centred"] - _AS_CLEAN and not mixed
        directions = 0.0 if planar else _SUBSPACE_WEIGHT if flat else 1.0
        return cls(attempts, [1.0 if a.view.is_centred else directions for a in attempts])

    def score(self, labels: np.ndarray) -> float:
        """Return the mean modularity of labels for the rows of the trial."""
        votes = [modularity(attempt, labels) for attempt in self.attempts]
        return float(np.average(votes, weights=self.weights))

    def verdict(self, head_start: float = 0.0) -> Verdict:
        """Return the best proposal. Those of the first view count for ``head_start`` more."""
        voting = [a for a, weight in zip(self.attempts, self.weights, strict=True) if weight]
        # Where the data has two sides, a subspace says more about a cluster than a region does.
        voting.sort(key=lambda attempt: attempt.regime.signed)
        offered = [Verdict(a, i) for a in voting for i in range(len(a.proposals))]
        scores = [
            self.score(a.proposals[i][a.originals]) + head_start * (a is self.attempts[0])
            for a, i, _ in offered
        ]
        return offered[first_best(scores, 1e-9)]


def modularity(attempt: Attempt, labels: np.ndarray) -> float:
    """Return the share of the graph's weight inside clusters, less the share that chance gives."""
    per_node = attempt.graph.in_node_order(attempt.per_point(labels.astype(np.int32)))
    links = links_between(attempt.graph.W, per_node)
    links /= links.sum() + 1e-300
    return float(np.trace(links) - np.sum(links.sum(axis=1) ** 2))


def pixels_win(attempts: Sequence[Attempt], verdict: Verdict) -> bool:
    """Whether the pixels' labels gain more on their own graph than they lose on the global one."""
    flat = [attempt for attempt in attempts if attempt.view.flat]
    theirs, held = (a.proposals[0][a.originals] for a in (attempts[-1], verdict.attempt))
    gain = sum(modularity(attempt, theirs) - modularity(attempt, held) for attempt in flat)
    return attempts[-1].view.name == "pixels" and gain > _PIXEL_MARGIN


def subspace_lead(
    attempts: Sequence[Attempt], refine: bool | None, context: Context
) -> tuple[Verdict, float]:
    """Return the likeliest subspaces, and their lead in log likelihood per point and axis.

    Their rivals are subspaces fitted to each centred view's clusters, and to all points as one.
    """
    subspaces = [attempt for attempt in attempts if not attempt.view.is_centred]
    first, points = subspaces[0], np.asarray(subspaces[0].points)
    count = len(points) // (context.n_clusters or 1) // _POINTS_PER_AXIS
    axes = principal_axes(points.T @ points)[1][:, : np.clip(count, _LEAST_AXES, _MOST_AXES)]
    points = unit_rows(points @ axes)

    def likelihood(labels: np.ndarray, margin: float = np.inf) -> float:
        labels = renumbered(first.per_point(labels).clip(0))
        mixture = fit_mixture(points, labels, np.bincount(labels), margin * axes.shape[1], context)
        return float(logsumexp(mixture.scores, axis=0).mean()) / axes.shape[1]

    rivals = [a.proposals[0][a.originals] for a in attempts if a.view.is_centred]
    to_beat = max(map(likelihood, [np.zeros_like(first.originals), *rivals]))
    refined = [likelihood(a.proposals[0][a.originals], AUTO_MARGIN) for a in subspaces]
    scores = refined
    if refine is False:
        scores = [likelihood(a.proposals[0][a.originals]) for a in subspaces]
    return Verdict(subspaces[first_best(scores)], 0, True), max(refined) - to_beat


def first_best(scores: Sequence[float], tie: float = _TIE) -> int:
    return int(np.argmax(np.array(scores) >= max(scores) - tie))
