"""Each point's coefficients on its neighbours, of shape (n_points, count)."""

from __future__ import annotations

import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise.neighbour_lists import inner_products
from kronfw_plugins.solvers.blockwise.whiten import Whitener
from kronfw_plugins.solvers.column_losses import ColumnLosses
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.entrywise import Lasso
from kronfw_plugins.solvers.minimise import minimise
from kronfw_plugins.solvers.penalty import bound_to

_TOLERANCE = 2e-3  # the graph needs only rough weights
_MAX_STEPS = 1_000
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
    """Minimise the objective over these columns of C, with the other entries held at 0.

    All points step together, so that one call of ``prox`` serves them all. Where R is ``coupled``,
    it sees them as they stand in C, with a row for each distinct neighbour.
    """
    places = None
    if coupled:
        distinct, places = np.unique(neighbours.T, return_inverse=True)
        regularizer = bound_to(regularizer, X, distinct, rows, context)
    loss = ColumnLosses(X, rows, np.where(neighbours == rows[:, None], -1, neighbours), places)
    if isinstance(regularizer, Lasso):
        C, converged = loss.lasso(regularizer, lam, np.zeros(loss.shape))
        history = History([1], [loss.value(C) + lam * regularizer.value(C)], converged=converged)
    else:
        C, history = minimise(loss, regularizer, lam, _TOLERANCE, _MAX_STEPS)
    return C[loss.places].T, history
