"""The partitions that come of the views, their refinements, and their scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import contingency
from kronfw._fit.algorithm import ViewFit
from kronfw._fit.graph import Graph
from kronfw._fit.mixtures.em import ClusterModel
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.found import FoundFlats
from kronfw._fit.mixtures.search import Source, seek_flats
from kronfw._fit.preprocessing import Projection
from kronfw._fit.selection.criteria import consensus, fitted_weights, score
from kronfw._fit.selection.evidence import Evidence

TEMPERATURE = 4.0  # where opinions are pooled, one that trails by this in score counts for 1/e
_TIE = 1e-4  # scores this close differ by rounding, and the earlier one wins
_SAME = 0.002  # partitions that differ in less of each cluster are one


@dataclass(frozen=True)
class Candidate:
    """The labels from one of a fit's partitions, after a refinement that took so long.

    A point had to gain ``margin`` to move, so at infinity none did. ``found`` is set if the
    refinement was the search for flats.
    """

    fit: ViewFit
    margin: float
    labels: np.ndarray
    seconds: float
    found: FoundFlats | None = None

    @property
    def flatness(self) -> float:
        return self.found.flatness if self.found else 0.0

    @property
    def is_clear(self) -> bool:
        return self.found is not None and self.found.are_clear

    @property
    def projection(self) -> Projection:
        """The way from new rows to what the `model` reads."""
        projection = self.fit.projection
        if self.found is None:
            return projection
        return replace(projection, flats_in="input" if projection.keeps_flats else "features")

    def model(self, labels: np.ndarray, graph: Graph, context: Context) -> tuple[ClusterModel, Any]:
        """Return the model of the final labels, and each row's confidence."""
        if self.found:
            return self.found.model(labels)
        return self.fit.view.family.fit(self.fit.points, labels, graph, context)


@dataclass(frozen=True)
class Selection:
    """The candidates on some rows, and their scores."""

    fits: list[ViewFit]
    evidence: Evidence
    candidates: list[Candidate]
    scores: np.ndarray

    @classmethod
    def among(
        cls, fits: list[ViewFit], evidence: Evidence, found: Sequence[Candidate]
    ) -> Selection:
        """Score the candidates. One with too few clusters counts only if all have too few."""
        most = max(candidate.labels.max() for candidate in found)
        found = [candidate for candidate in found if candidate.labels.max() == most]
        weights = fitted_weights()["images" if fits[0].view.among_images else "vectors"]
        # Scoring is mostly Python, and threads would only fight over the interpreter's lock.
        scores = [
            score(evidence, candidate.labels, weights, facts)
            for candidate, facts in zip(found, facts_of(found, evidence), strict=True)
        ]
        return cls(fits, evidence, found, np.array(scores))

    @property
    def best(self) -> Candidate:
        """A draft is never the answer."""
        scores = np.where([c.fit.is_draft for c in self.candidates], -np.inf, self.scores)
        return self.candidates[int(np.argmax(scores >= scores.max() - _TIE))]

    def best_by_view(self) -> dict[str, tuple[Candidate, float]]:
        """Return each view's best candidate and its score, the highest first."""
        found: dict[str, tuple[Candidate, float]] = {}
        for place in np.argsort(-self.scores, kind="stable"):
            candidate = self.candidates[place]
            found.setdefault(candidate.fit.view.name, (candidate, float(self.scores[place])))
        return found


def facts_of(found: Sequence[Candidate], evidence: Evidence) -> list[dict[str, float]]:
    """Return the terms of each score that the labels alone do not give.

    In the consensus, each view has one vote, and so has the search for flats.
    """
    voters = ["flats" if candidate.found else candidate.fit.view.name for candidate in found]
    votes = 1 / np.array([voters.count(voter) for voter in voters])
    agreements = consensus([candidate.labels[evidence.rows] for candidate in found], votes)
    return [
        {"flatness": candidate.flatness, "consensus": agreement}
        for candidate, agreement in zip(found, agreements.tolist(), strict=True)
    ]


def margins(fit: ViewFit, refine: bool | None) -> list[float]:
    """For None, a partition is tried both as it is and refined. A draft is never refined."""
    if fit.is_draft or (fit.view.among_images and refine is None):
        refine = False
    return {None: [np.inf, fit.view.family.margin], True: [0.0], False: [np.inf]}[refine]


def candidates(pairs: Sequence[tuple[ViewFit, float]], context: Context) -> list[Candidate]:
    """Refine each fit's partitions with the margin that it is paired with, leaving out repeats."""
    tasks = [(fit, labels, margin) for fit, margin in pairs for labels in _starts(fit)]
    found = context.map(lambda task: refined(*task, context), tasks)
    return [
        candidate
        for place, candidate in enumerate(found)
        if not any(_is_repeat(candidate, earlier) for earlier in found[:place])
    ]


def refined(fit: ViewFit, labels: np.ndarray, margin: float, context: Context) -> Candidate:
    start = perf_counter()
    if margin < np.inf or labels.min() < 0:
        labels = fit.view.family.refine(fit.points, labels, margin, context)
    return Candidate(fit, margin, labels.astype(np.int32), perf_counter() - start)


def of_flats(
    fit: ViewFit,
    source: Source,
    labels: np.ndarray,
    context: Context,
    like: Flats | None = None,
    may_hide: bool = True,
) -> Candidate | None:
    """Refine a partition into flats, if each of those gets a row."""
    start = perf_counter()
    n = fit.context.expected_clusters
    found = seek_flats(source, labels, n, context, like, may_hide)
    if found is None or np.count_nonzero(np.bincount(found.labels)) < n:
        return None
    return Candidate(fit, 0.0, found.labels, perf_counter() - start, found)


def _is_repeat(candidate: Candidate, earlier: Candidate) -> bool:
    return candidate.fit is earlier.fit and np.array_equal(candidate.labels, earlier.labels)


def _starts(fit: ViewFit) -> list[np.ndarray]:
    """Return the distinct partitions."""
    if fit.view.among_images:
        return [fit.partitions[0]]
    return [
        labels
        for place, labels in enumerate(fit.partitions)
        if not any(_same(labels, earlier) for earlier in fit.partitions[:place])
    ]


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether each cluster of either lies almost wholly in one of the other."""
    table = contingency(first + 1, second + 1, (first.max() + 2, second.max() + 2))
    return all(np.all(table.max(axis) >= (1 - _SAME) * table.sum(axis)) for axis in (0, 1))
