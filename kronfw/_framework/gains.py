"""Recognises a penalty on singular values from its prox, and derives its closed form.

For R(C) = Σ r(σᵢ), the minimiser keeps a direction of X with eigenvalue e by the gain
argmin e·(1 − f)² + λ·r(f), which is the prox of the number 1 at the step λ / 2e. So the automatic λ
and C depend on the penalty, and not on whether its author wrote ``closed_form``.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

Gains = Callable[[np.ndarray, float], np.ndarray]
Prox = Callable[[np.ndarray, float], np.ndarray]

_LOG_STEPS = np.linspace(-18, 38, 449)  # the range that the search for λ reaches


def derived_gains(prox: Prox) -> Gains | None:
    """Return the closed form, if the prox acts on each singular value alone."""
    return partial(_closed_form, prox) if _acts_on_singular_values(prox) else None


def tabulated_gains(prox: Prox) -> Gains | None:
    """As `derived_gains`, but from a table, since the search for λ asks for thousands."""
    if not _acts_on_singular_values(prox):
        return None
    return partial(_interpolated, _prox_of_one(prox, np.exp(_LOG_STEPS)))


def _prox_of_one(prox: Prox, steps: np.ndarray) -> np.ndarray:
    return np.array([prox(np.ones((1, 1)), step)[0, 0] for step in steps])


def _closed_form(prox: Prox, eigenvalues: np.ndarray, lam: float) -> np.ndarray:
    return _prox_of_one(prox, lam / 2 / np.maximum(eigenvalues, 1e-30 * lam))


def _interpolated(table: np.ndarray, eigenvalues: np.ndarray, lam: float) -> np.ndarray:
    """Interpolate step·gain, which tends to a constant where a ridge's gain tends to 0."""
    steps = np.log(lam / 2) - np.log(np.maximum(eigenvalues, 1e-300))
    scaled = np.interp(steps, _LOG_STEPS, table * (1 + 2 * np.exp(_LOG_STEPS)))
    return scaled / (1 + 2 * np.exp(steps.clip(max=600)))


def _acts_on_singular_values(prox: Prox) -> bool:
    U, V = np.linalg.qr(np.random.default_rng(0).normal(size=(2, 4, 4))).Q
    values = np.array([2.0, 1.0, 0.5, 0.2])
    try:
        for step in np.logspace(-4, 4, 9):
            each = [prox(np.array([[value]]), step)[0, 0] for value in values]
            if not np.allclose(prox(U * values @ V, step), U * each @ V, atol=1e-6):
                return False
    except Exception:  # it has no meaning for one number; a real fault shows in the solver
        return False
    return True
