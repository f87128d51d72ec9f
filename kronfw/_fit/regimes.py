"""What ``lam=auto`` means: two readings of the data, between which the subspaces' fit decides.

Curved classes, such as digits, need a few close partners, ranked on the strongest directions alone.
Flat classes, such as faces, need many, ranked on nearly all directions, or the graph falls apart
by pose and lighting. No statistic of the spectrum tells the two apart, so both are tried.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._base.rows import principal_axes, sample_rows
from kronfw._framework.parts import Method, Regularizer

_SAMPLE_SIZE = 4_000
_DIRECTIONS_PER_CLUSTER = 3.5
_MOST_DIRECTIONS = 0.9  # of the rank
_POINTS_PER_DIRECTION = 4  # with fewer, whitening makes all points orthogonal
_TYPICAL_COUNT = 10  # stands in for the number of clusters while that is unknown
_ZERO_ENERGY = 1e-7  # of the strongest direction's; single precision resolves no less


@dataclass(frozen=True)
class Regime:
    """A number of partners, with the weights that go with it.

    Attributes
    ----------
    q : int
    ridge : float
        Per point, like ``lam`` where ``scales``, so that a regime carries over from a sample.
    lam : float
    scales : bool
        Whether λ is ``lam`` times the number of points.
    """

    q: int
    ridge: float
    lam: float
    scales: bool = False

    def weight(self, n_samples: int) -> float:
        return self.lam * n_samples if self.scales else self.lam


def propose_regimes(points: Any, method: Method, context: Context) -> list[Regime]:
    """Return the local regime and the global one, or just one if the user set ``lam``."""
    sample = sample_rows(points, _SAMPLE_SIZE, context).astype(np.float64)
    energies = principal_axes(sample.T @ sample / len(sample))[0]
    if not 1e-30 < energies[0] < 1e30:
        raise InputError("The data is all zeros, or too extreme in size for these features.")
    energies = energies[energies > _ZERO_ENERGY * energies[0]]

    closed_form = getattr(method.regularizer, "closed_form", None)

    def regime(q: int, directions: float, error_share: float) -> Regime:
        q = method.affinity.q or q
        ridge = _weight_that_keeps(directions, lambda e, lam: e / (e + lam), energies)
        if method.lam is not None:
            return Regime(q, ridge, method.lam)
        if closed_form and not method.solver.depends_on_order:
            return Regime(q, ridge, _weight_that_keeps(directions, closed_form, energies), True)
        # A partner must remove this share of a point's squared length to be worth its penalty.
        return Regime(q, ridge, error_share * energies.sum() / _partner_cost(method.regularizer))

    few = min(_DIRECTIONS_PER_CLUSTER * (context.n_clusters or _TYPICAL_COUNT), len(energies) / 2)
    most = min(_MOST_DIRECTIONS * len(energies), max(len(points) / _POINTS_PER_DIRECTION, few))
    if method.lam is not None or method.solver.depends_on_order:
        return [regime(context.q, few, error_share=0.1)]
    return [regime(6, few, error_share=0.1), regime(18, most, error_share=0.004)]


def _weight_that_keeps(directions: float, gains: Any, energies: np.ndarray) -> float:
    """Solve for the λ at which the gains add up to ``directions``: the degrees of freedom."""

    def excess(log_lam: float) -> float:
        return float(np.sum(gains(energies, np.exp(log_lam)))) - directions

    low, high = np.log(energies[-1]) - 20, np.log(energies[0]) + 20
    if not excess(low) > 0 > excess(high):
        return float(np.median(energies))
    return float(np.exp(brentq(excess, low, high, xtol=1e-6)))


def _partner_cost(regularizer: Regularizer) -> float:
    """Return R per point where each has one partner of weight 1. It makes λ blind to R's scale."""
    cost = regularizer.value(np.roll(np.eye(8), 1, axis=0)) / 8
    return cost if 0 < cost < np.inf else 1.0
