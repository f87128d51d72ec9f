"""A neutral penalty, for the yardsticks that the core measures a plugin against."""

import numpy as np

from kronfw._framework.parts import Regularizer


class Ridge(Regularizer):
    def value(self, C: np.ndarray) -> float:
        return float(np.vdot(C, C))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return C / (1 + 2 * step)

    def closed_form(self, energies: np.ndarray, lam: float) -> np.ndarray:
        return energies / (energies + lam)
