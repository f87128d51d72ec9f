from dataclasses import dataclass

import numpy as np

import kronfw


@dataclass
class Frobenius(kronfw.Regularizer):
    """The squared Frobenius norm, as in ridge regression (TRR, LSR).

    R(C) = Σ C_ij², and its prox is C / (1 + 2·step).
    """

    def value(self, C: np.ndarray) -> float:
        return float(np.sum(C**2))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return C / float(1 + 2 * step)

    def closed_form(self, energies: np.ndarray, lam: float) -> np.ndarray:
        return energies / (energies + lam)
