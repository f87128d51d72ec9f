from dataclasses import dataclass
from numbers import Real

import numpy as np
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.regularizers.l1 import L1


@dataclass
class ElasticNet(kronfw.Regularizer):
    """A blend of ℓ1 and ridge: sparse, yet better connected than ℓ1 alone (EnSC).

    R(C) = r·Σ |C_ij| + (1 − r)/2·Σ C_ij², and its prox is ℓ1's, then the ridge's.

    Parameters
    ----------
    l1_ratio : float
        The weight r, from 0 to 1.
    """

    l1_ratio: float = 0.9

    def __post_init__(self) -> None:
        if not 0 <= check_scalar(self.l1_ratio, "l1_ratio", Real) <= 1:
            raise ValueError(f"l1_ratio must be from 0 to 1; got {self.l1_ratio}.")

    def value(self, C: np.ndarray) -> float:
        return self.l1_ratio * L1().value(C) + (1 - self.l1_ratio) / 2 * float(np.sum(C**2))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        A = L1().prox(C, step * self.l1_ratio)
        A *= float(1 / (1 + step * (1 - self.l1_ratio)))
        return A
