"""Tells structure from mere shape: any cloud can be cut, and a stretched one cleanly."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import unit_rows
from kronfw._fit.count.region_count import Level
from kronfw._fit.lift import Axes, Lift
from kronfw._fit.views import View
from kronfw._framework.parts import Method
from kronfw._framework.ridge import Ridge

# The share of a shapeless cloud's leakage below which a cut is structure, and is plainly so.
_CLEANER, _FAR_CLEANER = 0.8, 0.4
_SMALL_LEAK = 0.01  # keeps two nearly perfect cuts from differing by a large factor
# In mean silhouette. A few points on a line reach 0.7 by chance, and so leave less room.
_ROUNDER, _SHARE_OF_ROOM = 0.15, 0.35


def shapeless(
    view: View, points: np.ndarray, axes: Axes | None, context: Context
) -> Iterator[np.ndarray]:
    """Yield a view's points for a Gaussian, and then for a box, with the data's own covariance."""
    lift = Lift.of(axes, view) if axes else unit_rows
    axes = axes or Axes.of(points, len(points), context.seed)
    rng, shape = context.rng(1), (len(points), len(axes.variances))
    for draws in (rng.normal(size=shape), rng.uniform(-(3**0.5), 3**0.5, shape)):
        rows = draws * np.sqrt(axes.variances) @ axes.vectors.T + axes.mean
        yield lift(rows.astype(np.float32))


def unbound(method: Method) -> Method:
    """A cloud's points are no rows of the user's, so nothing that is known of those applies."""
    return replace(method, regularizer=Ridge()) if method.regularizer.sees_data else method


def stands_out(level: Level, chances: Iterable[Level]) -> bool:
    """Whether the level is cut more cleanly than each shapeless cloud, or into rounder parts."""
    for chance in chances:
        share = (level.leakage + _SMALL_LEAK) / (chance.leakage + _SMALL_LEAK)
        if share < _FAR_CLEANER:
            return True
        lead = min(_ROUNDER, _SHARE_OF_ROOM * (1 - chance.silhouette))
        if share > _CLEANER and level.silhouette < chance.silhouette + lead:
            return False
    return True
