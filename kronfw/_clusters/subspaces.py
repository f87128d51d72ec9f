from dataclasses import dataclass

import numpy as np

from kronfw._context import Context


@dataclass(frozen=True)
class Subspaces:
    """One angular Gaussian per cluster. Every field is an array."""

    precisions: np.ndarray
    dimensions: np.ndarray

    def assign(self, points: np.ndarray, context: Context) -> tuple[np.ndarray, np.ndarray]:
        distances = np.stack([((points @ P) * points).sum(1) for P in self.precisions], axis=1)
        return distances.argmin(1), 1 / (1 + distances.min(1))
