"""Each point's coefficients on its partners. Both functions return shape (n_points, count)."""

from __future__ import annotations

import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise.batched import invert_shifted, multiply

_RELAXATION = 1.6
_TOLERANCE = 2e-3
_STEPS_PER_CHECK = 10
_MAX_STEPS = 100
COUPLED_COLUMNS = 16


def closed_form_coefficients(
    X: np.ndarray, rows: np.ndarray, partners: np.ndarray, metric: np.ndarray, zero_diagonal: bool
) -> np.ndarray:
    """Return the global solution's own entries: ⟨zᵢ, zⱼ⟩, over 1 − ‖zⱼ‖² if diag(C) = 0.

    ``metric`` is the M for which ⟨zᵢ, zⱼ⟩ = xᵢᵀMxⱼ.
    """
    points = X[rows]
    duals = points @ metric
    if zero_diagonal:
        duals /= np.maximum(1 - np.einsum("ij,ij->i", duals, points), 1e-6)[:, None]
    return _inner_products(X, duals, partners)


def regularised_coefficients(
    X: np.ndarray,
    rows: np.ndarray,
    partners: np.ndarray,
    regularizer: kronfw.Regularizer,
    lam: float,
    coupled: bool,
) -> np.ndarray:
    """Minimise the objective over these columns of C, with the other entries held at 0, by ADMM.

    All points step together, so that one call of ``prox`` serves them all. Where R is not a sum
    over columns, ``prox`` sees them as they stand in C, with a row for each distinct partner.
    """
    scale = np.float32(np.mean(np.square(X[rows])) * X.shape[1] + 1e-30)
    real = (partners != rows[:, None]).T
    neighbours = X[partners] * real.T[:, :, None]
    grams = np.ascontiguousarray((neighbours @ neighbours.mT).transpose(1, 2, 0)) / scale
    targets = np.ascontiguousarray((neighbours @ X[rows, :, None])[:, :, 0].T) / scale
    rho = float(np.clip(lam / scale, 1e-4, 1e4))
    invert_shifted(grams, np.full(len(rows), rho, np.float32))

    places: tuple = (...,)
    shape = targets.shape
    if coupled:
        distinct, inverse = np.unique(partners.T, return_inverse=True)
        places, shape = (inverse.reshape(shape), np.arange(len(rows))), (len(distinct), len(rows))
    C, dual, fitted = (np.zeros(shape, np.float32) for _ in range(3))
    for step in range(1, _MAX_STEPS + 1):
        fitted[places] = multiply(grams, targets + rho * (C - dual)[places]) * real
        dual += _RELAXATION * fitted - (_RELAXATION - 1) * C
        previous, C = C, regularizer.prox(dual.copy(), float(lam / scale / (2 * rho)))
        C = np.asarray(C, np.float32)
        dual -= C
        if step % _STEPS_PER_CHECK == 0:
            residual = max(np.linalg.norm(fitted - C), np.linalg.norm(C - previous))
            if residual <= _TOLERANCE * np.linalg.norm(fitted):
                break
    return C[places].T


def couples_columns(regularizer: kronfw.Regularizer) -> bool:
    """Whether one column's prox depends on the others, as under the nuclear norm."""
    C = np.random.default_rng(0).normal(size=(6, 5))
    return not all(
        np.allclose(
            regularizer.prox(C.copy(), step)[:, 2:], regularizer.prox(C[:, 2:].copy(), step)
        )
        for step in np.logspace(-4, 4, 9)
    )


@kronfw.kernel
def _inner_products(X: np.ndarray, duals: np.ndarray, partners: np.ndarray) -> np.ndarray:
    products = np.empty(partners.shape, np.float32)
    for i in range(len(partners)):
        for slot, other in enumerate(partners[i]):
            product = np.float32(0)
            for d in range(X.shape[1]):
                product += duals[i, d] * X[other, d]
            products[i, slot] = product
    return products
