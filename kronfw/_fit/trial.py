"""Tries the views, on a sample if the data is large, until the judge has a verdict."""

from __future__ import annotations

from collections.abc import Sequence

from kronfw._base.context import Context
from kronfw._fit.algorithm import Attempt, algorithm_1
from kronfw._fit.judge import Jury, Verdict, pixels_win, subspace_lead
from kronfw._fit.reading import Reader
from kronfw._fit.views import View
from kronfw._framework.parts import Method

_FIRST_ROUND = 3  # the centred view, and the two of directions
# Leads in log likelihood. On one side of the origin, near points show subspaces well enough, unless
# they cross.
_CLEAR_LEAD, _ONE_SIDED_LEAD = 0.05, 0.2
_BEYOND_REACH = 0.2  # the other centred views have not been seen to gain this much on the first
_SIDE_BY_SIDE = 4_000  # more points than this keep the cores busy in one view
_HEAD_START = 0.01  # few partners gain the most from the points that a sample lacks


def hold_trial(
    views: Sequence[View], reader: Reader, method: Method, context: Context
) -> tuple[Jury, Verdict]:
    n = context.n_clusters or 1

    def attempted(some: Sequence[View]) -> list[Attempt]:
        jobs = [(view, *reader.read(view, n)) for view in some]
        if reader.n_rows > _SIDE_BY_SIDE:
            return [algorithm_1(*job, method, context) for job in jobs]
        return context.map(lambda job: algorithm_1(*job, method, context), jobs)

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

    needed = _ONE_SIDED_LEAD if attempts[1].regime.signed else _CLEAR_LEAD
    verdict, lead = subspace_lead(attempts, method.refine, context)
    if lead < needed + _BEYOND_REACH:
        attempts += attempted([v for v in views[_FIRST_ROUND:] if not reader.adds_nothing(v)])
        if lead > needed:
            verdict, lead = subspace_lead(attempts, method.refine, context)
    if lead > needed:
        return Jury(attempts, [float(not a.view.is_centred) for a in attempts]), verdict
    jury = Jury.of(attempts, images=False, planar=reader.axes(views[0], n).is_planar)
    return jury, jury.verdict()
