"""Recognises a penalty on singular values from its prox, and derives its closed form.

For R(C) = Σ r(σᵢ), the minimiser keeps a direction of X with eigenvalue e by the gain
argmin e·(1 − f)² + λ·r(f), which is the prox of the number 1 at the step λ / 2e. So the automatic λ
and C depend on the penalty, and not on whether its author wrote ``closed_form``.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from kronfw._framework.parts import Regularizer

Gains = Callable[[np.ndarray, float], np.ndarray]
_LOG_STEPS = np.linspace(-18, 38, 449)  # the range that the search for λ reaches


def with_gains(regularizer: Regularizer) -> tuple[Regularizer, Gains | None]:
    """Return the regularizer, with a closed form if it has one in principle, and its gains.

    The gains are interpolated from a table, since the search for λ asks for thousands.
    """
    own = getattr(regularizer, "closed_form", None)
    if regularizer.sees_data or not _acts_on_singular_values(regularizer):
        return regularizer, own
    gains = partial(_interpolated, _prox_of_one(regularizer, np.exp(_LOG_STEPS)))
    if own is not None:
        return regularizer, gains
    completed = copy.copy(regularizer)
    object.__setattr__(completed, "closed_form", partial(_closed_form, regularizer))  # if frozen
    return completed, gains


def _prox_of_one(regularizer: Regularizer, steps: np.ndarray) -> np.ndarray:
    return np.array([regularizer.prox(np.ones((1, 1)), step)[0, 0] for step in steps])


def _closed_form(regularizer: Regularizer, eigenvalues: np.ndarray, lam: float) -> np.ndarray:
    return _prox_of_one(regularizer, lam / 2 / np.maximum(eigenvalues, 1e-30 * lam))


def _interpolated(table: np.ndarray, eigenvalues: np.ndarray, lam: float) -> np.ndarray:
    """Interpolate step·gain, which tends to a constant where a ridge's gain tends to 0."""
    steps = np.log(lam / 2) - np.log(np.maximum(eigenvalues, 1e-300))
    scaled = np.interp(steps, _LOG_STEPS, table * (1 + 2 * np.exp(_LOG_STEPS)))
    return scaled / (1 + 2 * np.exp(steps.clip(max=600)))


def _acts_on_singular_values(regularizer: Regularizer) -> bool:
    U, V = np.linalg.qr(np.random.default_rng(0).normal(size=(2, 4, 4))).Q
    values = np.array([2.0, 1.0, 0.5, 0.2])
    try:
        for step in np.logspace(-4, 4, 9):
            each = [regularizer.prox(np.array([[value]]), step)[0, 0] for value in values]
            if not np.allclose(regularizer.prox(U * values @ V, step), U * each @ V, atol=1e-6):
                return False
    except Exception:  # it has no meaning for one number; a real fault shows in the solver
        return False
    return True
