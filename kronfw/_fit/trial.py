"""Tries the views, on a sample if the data is large, until the judge has a verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sklearn.metrics import adjusted_rand_score

from kronfw._base.context import Context
from kronfw._fit.algorithm import Attempt, algorithm_1
from kronfw._fit.judge import Jury, Verdict, own_modularity, pixels_win, subspace_lead
from kronfw._fit.reading import Reader
from kronfw._fit.views import View
from kronfw._framework.parts import Method

_FIRST_ROUND = 3  # the centred view, and the two of directions
# Leads in log likelihood. On one side of the origin, near points show subspaces well enough, unless
# they cross.
_CLEAR_LEAD, _ONE_SIDED_LEAD = 0.05, 0.2
_BEYOND_REACH = 0.2  # the other centred views have not been seen to gain this much on the first
_SIDE_BY_SIDE = 6_000  # past this, unless they are a sample, one view keeps the cores busy
_SAME = 0.97  # an adjusted Rand index that leaves the other views nothing to gain
_FAR_CLEANER = 0.1  # a lead in modularity that no other view of the same positions makes up
_HEAD_START = 0.01  # few partners gain the most from the points that a sample lacks


def hold_trial(
    views: Sequence[View], reader: Reader, method: Method, context: Context
) -> tuple[Jury, Verdict]:
    n = context.n_clusters or 1

    def attempted(some: Sequence[View]) -> list[Attempt]:
        jobs = [(view, *reader.read(view, n)) for view in some]
        if _SIDE_BY_SIDE < reader.n_rows == context.n_samples:
            return [algorithm_1(*job, method, context) for job in jobs]
        return context.map(lambda job: algorithm_1(*job, method, context), jobs)

    reader.prepare(views[:_FIRST_ROUND])
    attempts = attempted(views[:_FIRST_ROUND])
    if len(views) == 1:
        jury = Jury(attempts, [1.0])
        return jury, jury.verdict()
    if context.sample_shape:
        jury = Jury.of(attempts, images=True, planar=False)
        verdict = jury.verdict(_HEAD_START if reader.n_rows < context.n_samples else 0.0)
        if pixels_win(attempts, verdict):
            return Jury(attempts[-1:], [1.0]), Verdict(attempts[-1], 0)
        return jury, verdict

    if all(view.is_centred for view in views):
        jury = Jury(attempts, [1.0] * len(attempts))
        return jury, jury.verdict()

    if reader.n_rows < context.n_samples and (agreed := _agreed(attempts)):
        return Jury(attempts, [float(a is agreed) for a in attempts]), Verdict(agreed, 0)

    needed = _ONE_SIDED_LEAD if attempts[1].regime.signed else _CLEAR_LEAD
    verdict, lead = subspace_lead(attempts, method.refine, context)
    if lead < needed + _BEYOND_REACH:
        others = [view for view in views[_FIRST_ROUND:] if not reader.adds_nothing(view)]
        if _cut_in_halves(*attempts[:2]) and all(view.variant == "positions" for view in others):
            others, lead = [], math.inf
        attempts += attempted(others)
        if others and lead > needed:
            verdict, lead = subspace_lead(attempts, method.refine, context)
    if lead > needed:
        return Jury(attempts, [float(not a.view.is_centred) for a in attempts]), verdict
    jury = Jury.of(attempts, images=False, planar=reader.axes(views[0], n).is_planar)
    return jury, jury.verdict()


def _agreed(attempts: Sequence[Attempt]) -> Attempt | None:
    """Where near points and subspaces give the same clusters, return the view to go on with.

    That is the centred one, which is the cheaper, unless the points lie on both sides as well.
    """
    first, *others = (Verdict(attempt, 0).labels for attempt in attempts)
    for attempt, labels in zip(attempts[1:], others, strict=True):
        if adjusted_rand_score(first, labels) > _SAME:
            return attempts[0] if attempt.regime.signed else attempt
    return None


def _cut_in_halves(centred: Attempt, local: Attempt) -> bool:
    """Whether the clusters are subspaces, whose two sides near points cannot hold together."""
    cleaner = own_modularity(local) - own_modularity(centred)
    return not local.regime.signed and cleaner > _FAR_CLEANER
