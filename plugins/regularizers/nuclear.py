from dataclasses import dataclass

import numpy as np

import kronfw
from kronfw_plugins.svd import map_singular_values, singular_values


@dataclass
class Nuclear(kronfw.Regularizer):
    """The sum of singular values, which gives C a low rank (LRR).

    R(C) = Σ σ_i, and its prox is singular value thresholding by ``step``.
    """

    zero_diagonal = False

    def value(self, C: np.ndarray) -> float:
        return float(np.sum(singular_values(C)))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return map_singular_values(lambda s: np.maximum(s - step, 0), C)

    def closed_form(self, energies: np.ndarray, lam: float) -> np.ndarray:
        return 1 - lam / np.maximum(2 * energies, lam)
