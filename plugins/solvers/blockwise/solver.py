from dataclasses import dataclass

import numpy as np
from scipy import sparse

import kronfw
from kronfw_plugins.solvers.blockwise.partners import find_partners


@dataclass
class Blockwise(kronfw.FactorSolver):
    """Learns the row order, and gives each block of N^(1/k) points a factor of its own."""

    partners: int = 12
    arrangements: int = 6
    exchanges: int = 1

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        n = len(X)
        energies, axes = np.linalg.eigh(X.T.astype(np.float64) @ X)
        Z = (X @ (axes / np.sqrt(energies.clip(0) + lam))).astype(np.float32)
        lengths = np.linalg.norm(Z, axis=1)
        side = max(int(np.ceil(n ** (1 / context.k))), 16)
        unit = Z / np.maximum(lengths, 1e-30)[:, None]
        partners, scores = find_partners(
            unit, self.partners, side, self.arrangements, self.exchanges, context
        )
        starts = np.arange(n + 1) * self.partners
        C = sparse.csc_array((scores.ravel(), partners.ravel(), starts), shape=(n, n))
        return kronfw.Solution(C, [(side, side)])
