from dataclasses import dataclass

import numpy as np

import kronfw


@dataclass
class L1(kronfw.Regularizer):
    """The sum of absolute values, which makes C sparse (SSC).

    R(C) = Σ |C_ij|, and its prox is soft thresholding of each entry by ``step``.
    """

    def value(self, C: np.ndarray) -> float:
        return float(np.sum(np.abs(C)))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        clipped = C.clip(-float(step), float(step))  # a NumPy scalar would widen float32
        return np.subtract(C, clipped, out=clipped)
