from dataclasses import dataclass

import numpy as np

import kronfw


@dataclass
class Zero(kronfw.Regularizer):
    """No penalty: the control that shows what a regularizer adds.

    R(C) = 0, so C is a least-squares fit with a zero diagonal, and λ has no effect.
    """

    def value(self, C: np.ndarray) -> float:
        return 0.0

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return C.copy()
