"""Robust losses: ℓ1 for single entries, and ℓ2,1 for whole samples."""

from dataclasses import replace

import numpy as np

from kronfw_plugins.regularizers.l1 import L1
from kronfw_plugins.solvers.least_squares import LeastSquares

_STIFFNESS = 10.0  # ADMM's penalty on the errors; it affects only the speed


class OutlierLoss:
    """The loss unit·‖E‖, for the errors E = Xᵀ − XᵀC, as a further pair of ADMM variables.

    ``unit`` is the root mean square of the entries of X (ℓ1) or of its rows' lengths (ℓ2,1). The
    loss then scales with X as the squared one does, and λ keeps its meaning.

    Parameters
    ----------
    squares : LeastSquares
        The squared loss, with its constraints.
    loadings : ndarray of shape (n_features, rank)
        Such that Xᵀ = loadings·squares.goals.
    noise : "l1" or "l21"
    n_points : int
        Of all of X, though the loss may be that of some columns.
    """

    is_smooth = False

    def __init__(
        self, squares: LeastSquares, loadings: np.ndarray, noise: str, n_points: int
    ) -> None:
        self.squares = squares
        self.loadings = loadings
        self.noise = noise
        self.errors = np.zeros((len(loadings), squares.shape[1]))
        self.dual = np.zeros_like(self.errors)
        self.shape = squares.shape
        self.constrain = squares.constrain
        count = n_points * len(loadings) if noise == "l1" else n_points
        self.unit = float(np.linalg.norm(loadings) / np.sqrt(count))

    def value(self, C: np.ndarray) -> float:
        E = self.loadings @ (self.squares.goals - self.squares.axes.T @ C)
        sizes = np.abs(E) if self.noise == "l1" else np.linalg.norm(E, axis=0)
        return self.unit * float(sizes.sum())

    def prox(self, Q: np.ndarray, rho: float) -> np.ndarray:
        """Take one step towards the prox. The steps add up to ADMM on C and E together."""
        squares = self.squares
        shift = self.loadings.T @ (self.dual - self.errors) / squares.eigenvalues[:, None]
        step = replace(
            squares, eigenvalues=_STIFFNESS * squares.eigenvalues, goals=squares.goals + shift
        )
        C = step.prox(Q, rho)
        self.dual += self.loadings @ (squares.goals - squares.axes.T @ C)
        self.errors = self._shrink(self.dual, self.unit / (2 * _STIFFNESS))
        self.dual -= self.errors
        return C

    def _shrink(self, E: np.ndarray, step: float) -> np.ndarray:
        if self.noise == "l1":
            return L1().prox(E, step)
        return E * (1 - step / np.maximum(np.linalg.norm(E, axis=0), step + 1e-300))
