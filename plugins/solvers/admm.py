"""Consensus ADMM with residual balancing: minimises a loss plus λ·R(C) through R's prox alone."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.linalg import norm

import kronfw
from kronfw_plugins.solvers.penalty import prox, require_finite, terms_of

_RELAXATION = 1.6  # over-relaxation, in the range that is usual for ADMM
_STEPS_PER_RETUNING = 10
_CHEAP_ROUNDS = 8  # before each decomposition, which then needs a third as many steps
_MAX_RETUNINGS = 30  # ADMM is only sure to converge once rho stays put


class Loss(Protocol):
    def prox(self, Q: np.ndarray, rho: float) -> np.ndarray:
        """Return the C that minimises the loss plus rho·‖C − Q‖², under the loss's constraints."""


@dataclass
class Iterate:
    """ADMM's state, for a warm start.

    ``multipliers`` holds the dual variables, one for each term of R. At the minimum they add up to
    minus half the loss's gradient.
    """

    C: np.ndarray
    multipliers: list[np.ndarray]
    rho: float
    converged: bool = False

    @classmethod
    def zero(
        cls,
        shape: tuple[int, int],
        regularizer: kronfw.Regularizer,
        lam: float,
        dtype: type = float,
    ) -> Iterate:
        multipliers: list[np.ndarray] = [np.zeros(shape, dtype) for _ in terms_of(regularizer)]
        return cls(np.zeros(shape, dtype), multipliers, 5 * lam / len(multipliers))


def admm(
    loss: Loss,
    regularizer: kronfw.Regularizer,
    lam: float,
    start: Iterate,
    tol: float,
    max_iter: int,
    record: Callable[..., None] | None = None,
    steps_per_check: int = 10,  # a check costs about a step, unless the prox takes an SVD
) -> Iterate:
    """Alternate between the loss's prox and R's, with a copy of C for each term of R.

    The result is the first term's copy, so it has that term's exact zeros, and meets the loss's
    constraints to within ``tol``. At each check, and the last step, ``record`` gets the step's
    number, that copy, and the relative residuals as ``primal`` and ``dual``.

    A term that couples the columns costs a decomposition, so within a step the others go first.
    """
    weight = ridge_weight(regularizer, lam)
    if weight:
        return Iterate(
            loss.prox(np.zeros_like(start.C), weight), start.multipliers, start.rho, True
        )
    terms = terms_of(regularizer)
    rho = float(start.rho)
    retunings = 0
    floor = 0.0
    copies = [start.C] * len(terms)
    duals = [multiplier / rho for multiplier in start.multipliers]
    rounds = _rounds_of_a_step([term for _, term in terms])
    converged = False
    for count in range(1, max_iter + 1):
        previous = copies.copy()
        for moving in rounds:
            anchor, *others = (Z - U for Z, U in zip(copies, duals, strict=True))
            if others:
                anchor = sum(others, start=anchor) / len(terms)
            A = loss.prox(anchor, rho * len(terms))
            for i in moving:
                weight, term = terms[i]
                duals[i] += _RELAXATION * A
                duals[i] -= (_RELAXATION - 1) * copies[i]
                copies[i] = prox(term, duals[i], float(lam * weight / (2 * rho)))
                duals[i] -= copies[i]
        # The floor lets the relative residuals fall where the answer, or its dual, is zero.
        floor = floor or 1e-3 * float(norm(A)) + 1e-100
        if count % steps_per_check and count < max_iter:
            continue
        gap = max(float(norm(A - Z)) for Z in copies) / max(float(norm(A)), floor)
        require_finite(terms[0][1], gap, A.shape)
        drift = max(float(norm(Z - old)) for Z, old in zip(copies, previous, strict=True))
        drift /= max(float(norm(duals[0])), float(norm(duals[-1])), 1e-3 * floor)
        if record:
            record(count, copies[0], primal=gap, dual=drift)
        converged = max(gap, drift) <= tol
        if converged:
            break
        if count % _STEPS_PER_RETUNING and count < max_iter:
            continue
        change = float(np.clip(np.sqrt(gap / (drift + 1e-100)), 0.1, 10))
        if not 0.5 < change < 2 and retunings < _MAX_RETUNINGS:
            rho = rho * change
            retunings += 1
            duals = [U / change for U in duals]
    return Iterate(copies[0], [rho * U for U in duals], rho, converged)


def _rounds_of_a_step(terms: list[kronfw.Regularizer]) -> list[list[int]]:
    """Return the terms whose copies move in each round. In the last, all do."""
    every = list(range(len(terms)))
    cheap = [i for i in every if len(terms) > 1 and terms[i].separates_by_column()]
    if 0 < len(cheap) < len(terms):
        return [cheap] * _CHEAP_ROUNDS + [every]
    return [every]


def ridge_weight(regularizer: kronfw.Regularizer, lam: float) -> float | None:
    """Return w if the closed form shows that lam·R(C) is w·‖C‖², which needs no iterations."""
    if not regularizer.has_closed_form:
        return None
    eigenvalues = lam * np.logspace(-3, 3, 7)
    gains = regularizer.closed_form(eigenvalues, lam)
    if not np.all(gains > 0):
        return None
    weights = eigenvalues * (1 / gains - 1)
    # No penalty is the limit of a weak ridge. A weaker one leaves 1 − leverage to rounding.
    weight = float(weights[3]) or 1e-7 * lam
    return weight if np.allclose(weights, weights[3], rtol=1e-9, atol=0) else None


def stays_in_span(regularizer: kronfw.Regularizer) -> bool:
    """Whether C lies in the span of the loss's axes, so that a smaller problem is equivalent."""
    return regularizer.has_closed_form and not regularizer.zero_diagonal


def warn_unconverged() -> None:
    message = "The solver ran out of steps before it met its tolerance, so C is approximate."
    warnings.warn(message, kronfw.ClusteringWarning, stacklevel=2)
