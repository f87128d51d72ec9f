"""Each point's coefficients on its neighbours, of shape (n_points, count)."""

from __future__ import annotations

from functools import reduce

import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise.batched import invert_shifted, multiply
from kronfw_plugins.solvers.blockwise.neighbour_lists import inner_products
from kronfw_plugins.solvers.blockwise.whiten import Whitener
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.penalty import bound_to, prox, require_finite, reweighted, terms_of

_RELAXATION = 1.6  # as in the dense ADMM
_TOLERANCE = 2e-3  # the graph needs only rough weights
_STEPS_PER_CHECK = 10
_MAX_STEPS = 100
_REWEIGHTINGS = 10
COUPLED_COLUMNS = 16  # solved together, at a cost that grows with the square


def closed_form_coefficients(
    X: np.ndarray, rows: np.ndarray, neighbours: np.ndarray, whitener: Whitener, zero_diagonal: bool
) -> np.ndarray:
    """Return the global solution's own entries: ⟨zᵢ, zⱼ⟩, over 1 − ‖zⱼ‖² if diag(C) = 0."""
    points = X[rows]
    duals = whitener.duals(points)
    if zero_diagonal:
        duals /= np.maximum(1 - np.einsum("ij,ij->i", duals, points), 1e-6)[:, None]
    products = np.empty(neighbours.shape, np.float32)
    counts = np.full(len(rows), neighbours.shape[1], np.uint32)
    inner_products(duals, X, neighbours.view(np.uint32), counts, products)
    return products


def regularised_coefficients(
    X: np.ndarray,
    rows: np.ndarray,
    neighbours: np.ndarray,
    regularizer: kronfw.Regularizer,
    lam: float,
    coupled: bool,
    context: kronfw.Context,
) -> tuple[np.ndarray, History]:
    """Minimise the objective over these columns of C, with the other entries held at 0, by ADMM.

    All points step together, so that one call of ``prox`` serves them all. Where R is not a sum
    over columns, ``prox`` sees them as they stand in C, with a row for each distinct neighbour.
    The history has these columns' objective at every tenth step.
    """
    scale = np.float32(np.mean(np.square(X[rows])) * X.shape[1] + 1e-30)
    real = (neighbours != rows[:, None]).T
    atoms = X[neighbours] * real.T[:, :, None]
    grams = np.ascontiguousarray((atoms @ atoms.mT).transpose(1, 2, 0)) / scale
    targets = np.ascontiguousarray((atoms @ X[rows, :, None])[:, :, 0].T) / scale

    places: tuple = (...,)
    shape = targets.shape
    if coupled:
        distinct, inverse = np.unique(neighbours.T, return_inverse=True)
        places, shape = (inverse.reshape(shape), np.arange(len(rows))), (len(distinct), len(rows))
        regularizer = bound_to(regularizer, X, distinct, rows, context)

    def objective(C: np.ndarray) -> float:
        weights = np.ascontiguousarray(C[places], np.float32)
        explained = np.sum(weights * (2 * targets - multiply(grams, weights)), dtype=np.float64)
        return float(scale * (len(rows) - explained) + lam * regularizer.value(C))

    if regularizer.has_curvatures:

        def ridge(D: np.ndarray) -> np.ndarray:
            shifts = (lam / scale / 2 * np.maximum(D[places], 1e-12)).T[:, None] * np.eye(
                len(grams)
            )
            C = np.zeros(shape)
            C[places] = np.linalg.solve(grams.T + shifts, targets.T[..., None])[..., 0].T
            return C

        C, history = reweighted(
            ridge, regularizer.curvatures, objective, shape, _TOLERANCE, _REWEIGHTINGS
        )
        return C[places].T, history

    terms, rho = terms_of(regularizer), float(np.clip(lam / scale, 1e-4, 1e4))
    inverses, history = grams.copy(), History()
    invert_shifted(inverses, np.full(len(rows), rho * len(terms), np.float32))
    fitted = np.zeros(shape, np.float32)
    copies, duals = ([np.zeros_like(fitted) for _ in terms] for _ in range(2))
    for step in range(1, _MAX_STEPS + 1):
        anchors = reduce(
            np.add, ((C - dual)[places] for C, dual in zip(copies, duals, strict=True))
        )
        fitted[places] = multiply(inverses, targets + rho * anchors) * real
        previous = copies[0]
        for i, (weight, term) in enumerate(terms):
            duals[i] += _RELAXATION * fitted - (_RELAXATION - 1) * copies[i]
            shrunk = prox(term, duals[i], float(weight * lam / scale / (2 * rho)))
            copies[i] = np.asarray(shrunk, np.float32)
            duals[i] -= copies[i]
        if step % _STEPS_PER_CHECK == 0:
            size = float(np.linalg.norm(fitted)) + 1e-30
            primal = max(float(np.linalg.norm(A - copies[0])) for A in (fitted, *copies[1:])) / size
            change = float(np.linalg.norm(previous - copies[0])) / size
            require_finite(terms[0][1], primal, shape)
            history.add(step, objective(copies[0]), primal=primal, change=change)
            if max(primal, change) <= _TOLERANCE:
                break
    else:
        history.converged = False
    return copies[0][places].T, history


def couples_columns(regularizer: kronfw.Regularizer) -> bool:
    """Whether one column's prox depends on the others, as under the nuclear norm."""
    if regularizer.sees_data:
        return True
    C = np.random.default_rng(0).normal(size=(6, 5))
    return not all(
        np.allclose(prox(regularizer, C, step)[:, 2:], prox(regularizer, C[:, 2:], step))
        for step in np.logspace(-4, 4, 9)
    )
