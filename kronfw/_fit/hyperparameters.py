"""What ``lam=auto`` means in each view, and how many neighbours a point gets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from kronfw._base.axes import principal_axes
from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._base.rows import sample_rows, unit_rows
from kronfw._fit.noise import eigenvalues_of, signal_rank
from kronfw._framework.parts import Method, Regularizer

_SAMPLE_SIZE = 4_000  # several times the 600 features that it must describe
_DIRECTIONS_PER_CLUSTER = 3.5  # a curved class has only a few strong ones
_POINTS_PER_DIRECTION = 6  # with fewer, whitening makes all points orthogonal
_LEAST_NEIGHBOURS = 5  # with fewer, the graph falls apart
_PROBES = 200  # points that are compared with the whole sample
OPPOSED = 0.3  # in a subspace, half of the points have an opposite for their closest line
# Without a closed form, λ is the share of a point's squared length that a neighbour must explain.
_ERROR_SHARE = 0.1
_WHITENED_ERROR_SHARE = 0.2
_CANDIDATE_ERROR_SHARE = 1e-4  # among a flat's few candidates, a weak penalty is safe
_FACTOR_GAIN = 0.25  # what a closed form keeps of a block that no other resembles
_FACTOR_ERROR_SHARE = 0.01  # of a row's squared length, which a link between blocks must explain
_STRONG_RIDGE = 1e5  # times the top eigenvalue: the coefficients are then the inner products


Rule = Callable[[int, int, int], float | None]
"""From the rank and the numbers of points and of clusters, it gives the degrees of freedom that λ
should leave: the trace of a closed form's C. None keeps the distances as they are."""


def by_distance(rank: int, size: int, n_clusters: int) -> None:
    return None


def plain(rank: int, size: int, n_clusters: int) -> float:
    return min(_DIRECTIONS_PER_CLUSTER * n_clusters, rank / 2)


def curved(rank: int, size: int, n_clusters: int) -> float:
    return min(plain(rank, size, n_clusters), max(size / _POINTS_PER_DIRECTION, n_clusters))


def flat(rank: int, size: int, n_clusters: int) -> float:
    return min(0.9 * rank, max(size / _POINTS_PER_DIRECTION, n_clusters))


@dataclass(frozen=True)
class Hyperparameters:
    """The settings of the solver and the affinity.

    Attributes
    ----------
    q, signed, affine
        As in `Context`.
    ridge : float
        As in `Context`, but per point, so that it carries over from a sample.
    lam : float
    per_point : bool
        Whether ``lam`` is per point too.
    whitener : ndarray or None
        If set, the solver gets the points on these axes, with length 1.
    """

    q: int
    ridge: float
    lam: float
    per_point: bool
    signed: bool
    affine: bool
    whitener: np.ndarray | None = None

    def prepared(self, points: Any) -> Any:
        """Return the points as the solver gets them."""
        return points if self.whitener is None else unit_rows(points @ self.whitener)

    def weight(self, n_samples: int) -> float:
        return self.lam * n_samples if self.per_point else self.lam

    def added_to(self, context: Context, n_samples: int) -> Context:
        context = replace(context, n_samples=n_samples, q=self.q, ridge=self.ridge * n_samples)
        return replace(context, signed=self.signed, affine=self.affine)


def choose_hyperparameters(
    points: Any, q: int, rule: Rule, n_clusters: int, method: Method, context: Context
) -> Hyperparameters:
    """``n_clusters`` is a guess, while the count is still to be found."""
    sample = sample_rows(points, _SAMPLE_SIZE, context).astype(np.float64)
    eigenvalues = eigenvalues_of(sample)
    if not 1e-30 < eigenvalues[0] < 1e30:
        raise InputError("The data is all zeros, or too extreme in size for these features.")
    affine = rule is by_distance
    signed = affine or (rule is not plain and not is_two_sided(sample, context))
    # Whitening would raise the noise around a few subspaces to their own strength.
    rank = signal_rank(sample, eigenvalues) if rule is flat and not signed else len(eigenvalues)
    freedom = rule(rank, len(points), n_clusters)

    if affine:
        # A point's neighbours must not outnumber the average cluster.
        q = min(q, max(int(len(points) / n_clusters * min(q / 25, 1)), _LEAST_NEIGHBOURS))
        ridge = _STRONG_RIDGE * eigenvalues[0]
    else:
        if rule is flat:  # a subspace has fewer dimensions than the data, and needs no more
            q = min(q, max(2 * len(eigenvalues) // 3, _LEAST_NEIGHBOURS + 1))
        ridge = _spectral_weight(lambda e, lam: e / (e + lam), eigenvalues, freedom)

    among_all = context.k == 1 or method.solver.is_costly
    error_share = _CANDIDATE_ERROR_SHARE if rule is flat and not among_all else _ERROR_SHARE
    mean_square = float(eigenvalues.sum())
    whitener = None
    if rule is flat and method.gains is None and among_all and not method.solver.whitens:
        # A closed form whitens by itself. Any other penalty would follow only the strongest axes.
        values, axes = principal_axes(sample)
        whitener = (axes / np.sqrt(values / len(sample) + ridge)).astype(np.float32)
        points = unit_rows(points @ whitener)
        error_share = _WHITENED_ERROR_SHARE
        mean_square = 1.0

    per_point = method.gains is not None and not method.solver.depends_on_order
    if method.lam is not None:
        lam = method.lam
        per_point = False
    elif method.solver.block_shape(context):
        lam = _weight_on_factors(method, mean_square)
        per_point = False
        lam = method.solver.usable_lam(points, method.regularizer, lam, context)
    elif per_point:
        lam = _spectral_weight(method.gains, eigenvalues, freedom)
    else:
        lam = error_share * mean_square / _cost_of_a_neighbour(method.regularizer)
        if method.solver.depends_on_order and method.gains is None:
            lam /= 10  # tied factors have few entries, and soon lose them all
        solving = replace(context, n_samples=len(points), ridge=ridge * len(points))
        lam = method.solver.usable_lam(points, method.regularizer, lam, solving)
    lam *= method.lam_scale
    return Hyperparameters(method.affinity.q or q, ridge, lam, per_point, signed, affine, whitener)


def is_two_sided(points: Any, context: Context) -> bool:
    """Whether the points lie on both sides of the origin, as those of a subspace do."""
    return opposed_share(points, context) > OPPOSED


def opposed_share(points: Any, context: Context) -> float:
    """Return the share of the points whose closest line through the origin is an opposite's."""
    # Among too few rows, a point of a small class has no neighbour, and any line may be closest.
    sample = unit_rows(sample_rows(points, _SAMPLE_SIZE, context)).astype(np.float32)
    probes = sample_rows(np.arange(len(sample)), _PROBES, context)
    cosines = sample[probes] @ sample.T
    cosines[np.arange(len(probes)), probes] = 0
    return float(np.mean(-cosines.min(axis=1) > cosines.max(axis=1)))


def _weight_on_factors(method: Method, square: float) -> float:
    """A block's loss and penalty both grow with its rows, so λ follows only their mean square."""
    if method.gains is None:
        return _FACTOR_ERROR_SHARE * square / _cost_of_a_neighbour(method.regularizer)
    return _spectral_weight(method.gains, np.array([square]), _FACTOR_GAIN)


def _spectral_weight(gains: Any, eigenvalues: np.ndarray, freedom: float | None) -> float:
    """Solve for the λ at which the gains add up to the degrees of freedom."""
    if freedom is None:
        return _weight_that_whitens_least(gains, eigenvalues)

    def excess(log_lam: float) -> float:
        return float(np.sum(gains(eigenvalues, np.exp(log_lam)))) - freedom

    low = np.log(eigenvalues[-1]) - 20
    high = np.log(eigenvalues[0]) + 20
    if not excess(low) > 0 > excess(high):
        return float(np.median(eigenvalues))
    return float(np.exp(brentq(excess, low, high, xtol=1e-6)))


def _weight_that_whitens_least(gains: Any, eigenvalues: np.ndarray) -> float:
    """Return the λ whose gains are most nearly proportional to the eigenvalues, bar the lift's."""

    def cosine(lam: float) -> float:
        kept = gains(eigenvalues, lam)[1:]
        return float(kept @ eigenvalues[1:] / (np.linalg.norm(kept) + 1e-300))

    weights = np.geomspace(_STRONG_RIDGE * eigenvalues[0], eigenvalues[-1] / 10, 75)
    if cosine(weights[0]) >= (1 - 1e-6) * np.linalg.norm(eigenvalues[1:]):  # as a ridge's are
        return float(weights[0])
    found = np.array([cosine(lam) for lam in weights])
    return float(weights[np.argmax(found >= (1 - 1e-6) * found.max())])


def _cost_of_a_neighbour(regularizer: Regularizer) -> float:
    """Return R per point where each has one neighbour of weight 1. It cancels the scale of R."""
    try:
        cost = regularizer.value(np.roll(np.eye(8), 1, axis=0)) / 8
    except Exception:
        if not regularizer.sees_data:
            raise
        return 1.0  # it has a value only once it is bound
    return cost if 0 < cost < np.inf else 1.0
