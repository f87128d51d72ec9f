"""The smooth half of every objective here, in the form that makes its prox cheap."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kronfw_plugins.outer_products import column_batches, weighted_grams
from kronfw_plugins.svd import thin_eigh


@dataclass
class LeastSquares:
    """The loss Σ_i eigenvalues_i·‖(axesᵀC − goals)_i‖², for C of shape (n_rows, n_columns).

    Attributes
    ----------
    axes : ndarray of shape (n_rows, rank)
        Orthonormal columns.
    eigenvalues : ndarray of shape (rank,)
        Positive. An infinite one makes its term a constraint.
    goals : ndarray of shape (rank, n_columns)
    diagonal : ndarray of shape (n_columns,), optional
        The row at which each column of C is held at zero.
    """

    axes: np.ndarray
    eigenvalues: np.ndarray
    goals: np.ndarray
    diagonal: np.ndarray | None = None

    @classmethod
    def from_gram(cls, G: np.ndarray, B: np.ndarray, diagonal: np.ndarray | None) -> LeastSquares:
        """Return tr(CᵀGC) − 2·tr(CᵀB), up to a constant."""
        axes, eigenvalues = thin_eigh(G)
        return cls(axes, eigenvalues, axes.T @ B / eigenvalues[:, None], diagonal)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.axes), self.goals.shape[1]

    @property
    def is_smooth(self) -> bool:
        return bool(np.isfinite(self.eigenvalues).all())

    @property
    def curvature(self) -> float:
        return 2 * float(self.eigenvalues.max(initial=0))

    def gradient(self, C: np.ndarray) -> np.ndarray:
        return self.axes @ (2 * self.eigenvalues[:, None] * (self.axes.T @ C - self.goals))

    def ridge(self, weights: np.ndarray) -> np.ndarray:
        """Return the C that minimises the loss plus Σ weights·C².

        By Woodbury's identity, each column costs one system of the size of the rank.
        """
        C = self.constrain(1 / weights)
        slack = np.diag(1 / self.eigenvalues)
        for some in column_batches(C.shape[1], slack.size):
            systems = slack + weighted_grams(self.axes, C[:, some])
            multipliers = np.linalg.solve(systems, self.goals.T[some, :, None])[..., 0]
            C[:, some] *= self.axes @ multipliers.T
        return C

    def value(self, C: np.ndarray) -> float:
        """Return the loss, leaving out the constraints."""
        errors = np.square(self.axes.T @ C - self.goals).sum(axis=1)
        return float(errors @ np.where(np.isfinite(self.eigenvalues), self.eigenvalues, 0))

    def prox(self, Q: np.ndarray, rho: float) -> np.ndarray:
        """Return the C that minimises the loss plus rho·‖C − Q‖², in O(rank) work per entry."""
        gains = 1 / (1 + rho / self.eigenvalues[:, None])
        axes = self.axes.astype(Q.dtype, copy=False)
        moves = gains * (self.goals - axes.T @ Q)
        if self.diagonal is not None:
            # Zeroing the diagonal afterwards would not be the minimiser. Its Lagrange multipliers
            # move the other entries too.
            own = self.axes[self.diagonal].T
            free = Q[self.diagonal, np.arange(Q.shape[1])] + np.sum(own * moves, axis=0)
            moves += gains * own * free / np.maximum(1 - np.sum(gains * own**2, axis=0), 1e-15)
        C = axes @ moves.astype(Q.dtype, copy=False)
        C += Q
        return self.constrain(C)

    def constrain(self, C: np.ndarray) -> np.ndarray:
        if self.diagonal is not None:
            C[self.diagonal, np.arange(C.shape[1])] = 0
        return C
