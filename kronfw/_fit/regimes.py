"""What ``lam=auto`` means in each view, and how many partners a point gets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._base.rows import principal_axes, sample_rows, unit_rows
from kronfw._fit.views import View
from kronfw._framework.parts import Method, Regularizer

_SAMPLE_SIZE = 4_000  # several times the 600 features that it must describe
_DIRECTIONS_PER_CLUSTER = 3.5  # a curved class has only a few strong ones
_MOST_DIRECTIONS = 0.9  # of the rank
_POINTS_PER_DIRECTION = 6  # with fewer, whitening makes all points orthogonal
_TYPICAL_COUNT = 10  # stands in for the number of clusters while that is unknown
_LEAST_PARTNERS = 5  # with fewer, the graph falls apart
_SIDES_SAMPLE = 400  # all pairs are compared
_OPPOSED = 0.1  # in a subspace, half of the points have an opposite for their closest line
_STRONG_RIDGE = 1e3  # times the energy: the coefficients are then the inner products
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
    signed, affine : bool
        As in `Context`.
    """

    q: int
    ridge: float
    lam: float
    scales: bool = False
    signed: bool = False
    affine: bool = False

    def weight(self, n_samples: int) -> float:
        return self.lam * n_samples if self.scales else self.lam


def regime_of(view: View, points: Any, method: Method, context: Context) -> Regime:
    sample = sample_rows(points, _SAMPLE_SIZE, context).astype(np.float64)
    energies = principal_axes(sample.T @ sample / len(sample))[0]
    if not 1e-30 < energies[0] < 1e30:
        raise InputError("The data is all zeros, or too extreme in size for these features.")
    energies = energies[energies > _ZERO_ENERGY * energies[0]]

    n = context.n_clusters or _TYPICAL_COUNT
    if view.is_centred:
        # A point's partners must not outnumber its cluster.
        q = min(view.q, max(int(len(points) / n * min(view.q / 25, 1)), _LEAST_PARTNERS))
        ridge, directions, error_share = _STRONG_RIDGE * energies[0], None, 0.1
    else:
        q, directions = view.q, min(_DIRECTIONS_PER_CLUSTER * n, len(energies) / 2)
        if view.variant:
            most = max(len(points) / _POINTS_PER_DIRECTION, n)
            directions = min(_MOST_DIRECTIONS * len(energies) if view.flat else directions, most)
        ridge = _weight_that_keeps(directions, lambda e, lam: e / (e + lam), energies)
        # Among a few candidates a weak penalty is safe. Among all points, it makes C dense.
        error_share = (0.004 if context.k == 1 else 0.001) if view.flat else 0.1

    closed_form, scales = getattr(method.regularizer, "closed_form", None), False
    if method.lam is not None:
        lam = method.lam
    elif not closed_form or method.solver.depends_on_order:
        # A partner must remove this share of a point's squared length to be worth its penalty.
        if method.solver.depends_on_order and not closed_form:
            error_share /= 10  # tied factors have few entries, and soon lose them all
        lam = error_share * energies.sum() / _partner_cost(method.regularizer)
    elif directions is None:
        lam, scales = _weight_that_whitens_least(closed_form, energies), True
    else:
        lam, scales = _weight_that_keeps(directions, closed_form, energies), True
    signed = view.is_centred or bool(view.variant and not is_two_sided(sample, context))
    return Regime(method.affinity.q or q, ridge, lam, scales, signed, view.is_centred)


def is_two_sided(points: Any, context: Context) -> bool:
    """Whether the points lie on both sides of the origin, as those of a subspace do."""
    sample = unit_rows(sample_rows(points, _SIDES_SAMPLE, context))
    cosines = sample @ sample.T
    np.fill_diagonal(cosines, 0)
    return bool(np.mean(-cosines.min(axis=1) > cosines.max(axis=1)) > _OPPOSED)


def _weight_that_whitens_least(gains: Any, energies: np.ndarray) -> float:
    """Return the λ whose gains are most nearly in proportion to the energies, the lift's aside."""

    def likeness(lam: float) -> float:
        kept = gains(energies, lam)[1:]
        return float(kept @ energies[1:] / (np.linalg.norm(kept) + 1e-300))

    weights = np.geomspace(_STRONG_RIDGE * energies[0], energies[-1] / 10, 60)
    found = np.array([likeness(lam) for lam in weights])
    return float(weights[np.argmax(found >= (1 - 1e-6) * found.max())])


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
    try:
        cost = regularizer.value(np.roll(np.eye(8), 1, axis=0)) / 8
    except Exception:
        if not regularizer.sees_data:
            raise
        return 1.0  # it has a value only once it is bound
    return cost if 0 < cost < np.inf else 1.0
