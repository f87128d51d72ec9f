"""Lists the partitions that come of the views, and scores them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from kronfw._base.context import Context, together
from kronfw._base.rows import contingency
from kronfw._fit.algorithm import Effort, ViewFit, partitioned
from kronfw._fit.metric import FEW_AXES
from kronfw._fit.models import ClusterModel, Flats
from kronfw._fit.plateau import is_plain_count
from kronfw._fit.preprocessing import Variants
from kronfw._fit.selection.criteria import fitted_weights, score
from kronfw._fit.selection.evidence import Evidence
from kronfw._fit.view_fits import ViewFitter
from kronfw._fit.views import View
from kronfw._framework.parts import Method

TEMPERATURE = 4.0  # where opinions are pooled, one that trails by this in score counts for 1/e
_TIE = 1e-4  # scores this close differ by rounding, and the earlier one wins
_NEAR = 1.0  # in score: the full search seldom lifts a draft by more
_DECISIVE_GAP = 10  # from the Laplacian's nth eigenvalue to the next
_SAME, _SAME_FLATS = 0.002, 0.02  # partitions that differ in less of each cluster are one


class Refinement(NamedTuple):
    """What a cluster is taken for, and what a point must gain to move. At infinity none does."""

    model: type[ClusterModel] | Flats
    margin: float


@dataclass(frozen=True)
class Candidate:
    """The labels from one of a fit's partitions, after a refinement that took so long."""

    fit: ViewFit
    refinement: Refinement
    labels: np.ndarray
    seconds: float

    @property
    def is_eliminated(self) -> bool:
        return isinstance(self.refinement.model, Flats)

    @property
    def facts(self) -> dict[str, float]:
        return {"eliminated": float(self.is_eliminated)}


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
        scores = [score(evidence, c.labels, weights, c.facts) for c in found]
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


def select(
    X: Any,
    views: Sequence[View],
    variants: Variants,
    method: Method,
    context: Context,
    in_full: bool = False,
) -> Selection:
    """Fit the first view, and unless it is decisive draft the others. Finish those that come near.

    With ``in_full``, every view is finished.
    """
    n = context.expected_clusters
    fitter = ViewFitter(X, variants, n, method, context)
    efforts = Effort.FULL, Effort.FULL if in_full else Effort.DRAFT
    views = fitter.likeliest_first(views)
    fits = fitter.fit(views, efforts, lambda fit: not in_full and is_decisive(fit))
    if len(fits) < len(views):
        return select_within(fits[0], fitter, method, context)
    return _with_leaders_finished(_scored(fits, fitter, method, context), method, context)


def select_within(fit: ViewFit, fitter: ViewFitter, method: Method, context: Context) -> Selection:
    """Score one decisive fit's candidates. Clusters that a graph parts so cleanly do not cross."""
    return _scored([replace(fit, flats=None)], fitter, method, context)


def _scored(fits: list[ViewFit], fitter: ViewFitter, method: Method, context: Context) -> Selection:
    n = context.expected_clusters
    pairs = [(fit, refinement) for fit in fits for refinement in refinements(fit, method.refine)]
    found, evidence = together(
        context, lambda: candidates(pairs, context), lambda: Evidence.of(fits, fitter, n, context)
    )
    return Selection.among(fits, evidence, found)


def is_decisive(fit: ViewFit) -> bool:
    """The one choice outside the score: whether the graph all but falls into exactly n pieces."""
    spectrum, n = fit.cut_graph.spectrum, fit.context.expected_clusters
    if fit.view.among_images:
        return False  # they fall apart as cleanly by pose or light as by class
    if fit.view.metric is None and fit.points.shape[1] <= FEW_AXES:
        return False  # there, any cloud is cut cleanly by direction
    if spectrum.n_components >= n:
        return spectrum.n_components == n
    costs = 1 - spectrum.values
    if len(costs) <= n:
        return is_plain_count(n, fit)
    return bool(costs[n] > _DECISIVE_GAP * costs[n - 1])


def _with_leaders_finished(drafted: Selection, method: Method, context: Context) -> Selection:
    """Give the full search and the refinements to each draft that comes near the finished views."""
    bests = drafted.best_by_view().values()
    to_beat = max((score for best, score in bests if not best.fit.is_draft), default=-np.inf)
    leaders = [best.fit for best, score in bests if best.fit.is_draft and score + _NEAR >= to_beat]
    if not leaders:
        return drafted
    finished = {f.view.name: f for f in context.map(lambda f: partitioned(f, method), leaders)}
    pairs = [(fit, r) for fit in finished.values() for r in _own_refinements(fit, method.refine)]
    found = candidates(pairs, context)
    for old in drafted.candidates:
        if old.fit.view.name not in finished:
            found.append(old)
        elif old.is_eliminated:  # elimination forgets where it began
            found.append(replace(old, fit=finished[old.fit.view.name]))
    fits = [finished.get(fit.view.name, fit) for fit in drafted.fits]
    names = [fit.view.name for fit in fits]
    found.sort(key=lambda candidate: names.index(candidate.fit.view.name))
    return Selection.among(fits, drafted.evidence, found)


def refinements(fit: ViewFit, refine: bool | None) -> list[Refinement]:
    """No cut shows flats that cross, so even a draft is refined into those."""
    found = _own_refinements(fit, False if fit.is_draft else refine)
    if fit.flats is not None and refine is not False:
        found.append(Refinement(fit.flats, 0.0))
    return found


def _own_refinements(fit: ViewFit, refine: bool | None) -> list[Refinement]:
    """For None, a partition is tried both as it is and refined."""
    model = fit.view.model
    if fit.view.among_images and refine is None:
        refine = False
    margins = {None: [np.inf, model.margin], True: [0.0], False: [np.inf]}[refine]
    return [Refinement(model, margin) for margin in margins]


def candidates(pairs: Sequence[tuple[ViewFit, Refinement]], context: Context) -> list[Candidate]:
    """Refine each fit's partitions in the way that it is paired with. Repeats are left out."""
    tasks = [
        (fit, labels, refinement)
        for fit, refinement in pairs
        for labels in _starts(fit, refinement)
    ]
    found = context.map(lambda task: refined(*task, context), tasks)
    return [
        candidate
        for place, candidate in enumerate(found)
        if not any(_is_repeat(candidate, earlier) for earlier in found[:place])
    ]


def refined(
    fit: ViewFit, labels: np.ndarray, refinement: Refinement, context: Context
) -> Candidate:
    start = perf_counter()
    if refinement.margin < np.inf or labels.min() < 0:
        labels = refinement.model.refine(fit.points, labels, refinement.margin, context)
    return Candidate(fit, refinement, labels.astype(np.int32), perf_counter() - start)


def _is_repeat(candidate: Candidate, earlier: Candidate) -> bool:
    if candidate.fit is earlier.fit:
        return np.array_equal(candidate.labels, earlier.labels)
    # Subspaces are affine flats too, so both eliminations find them, but for where they cross.
    are_flats = candidate.is_eliminated and earlier.is_eliminated
    return are_flats and _same(candidate.labels, earlier.labels, _SAME_FLATS)


def _starts(fit: ViewFit, refinement: Refinement) -> list[np.ndarray]:
    """Return the distinct partitions. Elimination forgets where it began, so it needs only one."""
    if fit.view.among_images or isinstance(refinement.model, Flats):
        return [fit.partitions[0]]
    return [
        labels
        for place, labels in enumerate(fit.partitions)
        if not any(_same(labels, earlier, _SAME) for earlier in fit.partitions[:place])
    ]


def _same(first: np.ndarray, second: np.ndarray, tolerance: float) -> bool:
    """Whether each cluster of either lies almost wholly in one of the other."""
    table = contingency(first + 1, second + 1, (first.max() + 2, second.max() + 2))
    return all(np.all(table.max(axis) >= (1 - tolerance) * table.sum(axis)) for axis in (0, 1))
