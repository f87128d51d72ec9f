"""Tells many clear clusters without eigenvectors: their number holds as the resolution rises.

Elsewhere the number of communities grows with the resolution, by a tenth or more at each step.
"""

from __future__ import annotations

from typing import Any

from scipy import sparse

from kronfw._base.communities import communities
from kronfw._fit.algorithm import ViewFit

_MANY = 64  # among fewer communities, two counts often agree by chance
_STEP = 1.5  # from one resolution to the next
_TOLERANCE = 0.015  # the relative change in the count that is none
_LOW = 1 / 24  # the resolution, over the count, that keeps clear clusters apart
_HIGH = 1 / 8  # the highest that keeps them whole
_LEAST_SIZE = 4  # of the mean community, since the count also stops growing at single nodes


def is_on_plateau(n: int, fit: ViewFit) -> bool:
    """Whether n is many, and the number of communities at two resolutions."""
    if n < _MANY or not sparse.issparse(fit.graph.W):
        return False
    W = _sharpened(fit)
    counts = (_count(W, share * n, fit) for share in (_LOW, _STEP * _LOW))
    return all(abs(count / n - 1) < _TOLERANCE for count in counts)


def plateau_count(fit: ViewFit) -> int | None:
    """Return the number of communities, where there are many and a step hardly changes it."""
    W = _sharpened(fit)
    resolution = _LOW * _MANY
    count = _count(W, resolution, fit)
    while _MANY <= count <= W.shape[0] / _LEAST_SIZE and resolution < _HIGH * count:
        resolution = max(_STEP * resolution, _LOW * count)
        previous = count
        count = _count(W, resolution, fit)
        if abs(count / previous - 1) < _TOLERANCE:
            return count
    return None


def _sharpened(fit: ViewFit) -> Any:
    """Among subspaces, a wrong neighbour is hardly weaker than a right one, unless raised so."""
    W = fit.graph.W
    return W if fit.hyperparameters.signed else (W / (W.max() or 1)).power(4)


def _count(W: Any, resolution: float, fit: ViewFit) -> int:
    return int(communities(W, resolution, fit.context).max()) + 1
