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
from sklearn.metrics import adjusted_rand_score

from kronfw._base.context import Context
from kronfw._fit.algorithm import Attempt
from kronfw._fit.partition.cut import leakage, links_between
from kronfw._fit.partition.kmeans import renumbered
from kronfw._fit.refine import AUTO_MARGIN, SubspaceFit
from kronfw._fit.regions import silhouettes

_PIXEL_MARGIN = 0.02  # the pixels always win a little on their own graph
_CURVED = 0.15  # the local graph's lead in modularity: under 0.1 on flat classes of images
# The global graph is the noisiest as a rule. If it is cut as cleanly as the centred one, to within
# this much modularity, the clusters are subspaces, and the graphs of directions weigh more.
_AS_CLEAN, _SUBSPACE_WEIGHT = 0.03, 5.0
_FEW_COLUMNS = 16  # among so few, any cloud is cut cleanly by direction
_REGIONS_FIRST = 0.01  # otherwise, subspaces must win by this much
_UNSCALED_WEIGHT = 0.5  # its graph may show one column alone
_APART, _ROUNDER = 0.01, 0.1  # a leakage, and a gain in mean silhouette
_FEWEST_APART = 4  # points; a smaller island is a few near copies
_STRAYS = 0.003  # the modularity of a few points whose partners were missed
_TIE = 1e-3  # scores this close go to the earlier view, which is the cheaper


class Verdict(NamedTuple):
    attempt: Attempt
    proposal: int
    by_likelihood: bool = False

    @property
    def labels(self) -> np.ndarray:
        """The proposal, with a label per row."""
        return self.attempt.proposals[self.proposal][self.attempt.originals]


@dataclass(frozen=True)
class Jury:
    """The attempts on the rows of the trial, and the weight of each one's graph."""

    attempts: Sequence[Attempt]
    weights: Sequence[float]
    regions_first: float = 0.0

    @classmethod
    def of(cls, attempts: Sequence[Attempt], *, images: bool, planar: bool) -> Jury:
        if images:
            # Close partners may share a pose or a light, and not a class. So the local graph counts
            # only as far as it agrees with a clean global one. The pixels are judged apart.
            agreement = adjusted_rand_score(*(Verdict(a, 0).labels for a in attempts[:2]))
            local = 1.0 if _curved(*attempts[:2]) else max(agreement, 0.1) ** 3
            return cls(attempts, [local, 1.0, 0.0][: len(attempts)])
        own = {a.view.name: own_modularity(a) for a in attempts}
        # With mixed units or few columns, a cut by direction is clean for want of dimensions.
        narrow = "unscaled" in own or attempts[1].points.shape[1] <= _FEW_COLUMNS
        doubtful = narrow and all(attempt.regime.signed for attempt in attempts)
        flat = own["global"] >= own["centred"] - _AS_CLEAN and not doubtful
        directions = 0.0 if planar else _SUBSPACE_WEIGHT if flat else 1.0
        weights = {"local": directions, "global": directions, "unscaled": _UNSCALED_WEIGHT}
        return cls(
            attempts,
            [weights.get(a.view.name, 1.0) for a in attempts],
            0.0 if flat else _REGIONS_FIRST,
        )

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
            self.score(v.labels) + head_start * (v.attempt is self.attempts[0]) for v in offered
        ]
        scores = [
            s + self.regions_first * v.attempt.view.is_centred
            for s, v in zip(scores, offered, strict=True)
        ]
        return self._or_separated(offered[first_best(scores, _TIE / 5)], offered)

    def _or_separated(self, best: Verdict, offered: list[Verdict]) -> Verdict:
        """Modularity would rather halve a large cluster than keep small ones that stand apart."""
        blobs = next((a for a in self.attempts if a.view.name == "blobs"), None)
        apart = [
            verdict
            for verdict in offered
            if verdict.attempt.view.is_centred
            and leakage(_links(verdict.attempt, verdict.labels)) < _APART
            and np.bincount(verdict.labels + 1)[1:].min() >= _FEWEST_APART
        ]
        if blobs is None or not apart or len(self.attempts) == 1:
            return best

        def roundness(verdict: Verdict) -> float:
            labels = renumbered(blobs.per_point(verdict.labels).clip(0))
            return float(silhouettes(blobs.points, labels).mean())

        scores = [self.score(verdict.labels) for verdict in apart]
        close = [v for v, score in zip(apart, scores, strict=True) if score > max(scores) - _STRAYS]
        rival = max(close, key=roundness)
        held = any(
            verdict.attempt is best.attempt and verdict.proposal == best.proposal
            for verdict in close
        )
        return rival if held or roundness(rival) > roundness(best) + _ROUNDER else best


def modularity(attempt: Attempt, labels: np.ndarray) -> float:
    """Return the share of the graph's weight inside clusters, less the share that chance gives."""
    links = _links(attempt, labels)
    links /= links.sum() + 1e-300
    return float(np.trace(links) - np.sum(links.sum(axis=1) ** 2))


def own_modularity(attempt: Attempt) -> float:
    return modularity(attempt, Verdict(attempt, 0).labels)


def _curved(local: Attempt, flat: Attempt) -> bool:
    """Whether many partners stray from their cluster, though it has room for twice as many."""
    labels = flat.proposals[0]
    roomy = len(labels) > 2 * flat.regime.q * (labels.max() + 1)
    return bool(roomy and own_modularity(local) - own_modularity(flat) > _CURVED)


def _links(attempt: Attempt, labels: np.ndarray) -> np.ndarray:
    per_node = attempt.graph.in_node_order(attempt.per_point(labels.astype(np.int32)))
    return links_between(attempt.graph.W, per_node)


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
    first = subspaces[0]
    model = SubspaceFit(np.asarray(first.points), context)

    def likelihood(labels: np.ndarray, margin: float = np.inf) -> float:
        return model(first.per_point(labels), margin)

    rivals = [a.proposals[0][a.originals] for a in attempts if a.view.is_centred]
    to_beat = max(map(likelihood, [np.zeros_like(first.originals), *rivals]))
    refined = [likelihood(a.proposals[0][a.originals], AUTO_MARGIN) for a in subspaces]
    scores = refined
    if refine is False:
        scores = [likelihood(a.proposals[0][a.originals]) for a in subspaces]
    return Verdict(subspaces[first_best(scores)], 0, True), max(refined) - to_beat


def first_best(scores: Sequence[float], tie: float = _TIE) -> int:
    return int(np.argmax(np.array(scores) >= max(scores) - tie))
