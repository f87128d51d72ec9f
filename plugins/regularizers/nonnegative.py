from dataclasses import dataclass

import numpy as np

import kronfw
from kronfw_plugins.regularizers.l1_nuclear import L1Nuclear
from kronfw_plugins.regularizers.nuclear import Nuclear

_SMALLEST_WEIGHT = 1e-12  # keeps the constraint where ℓ1 has no weight


@dataclass
class NonNegative(L1Nuclear):
    """Low rank and sparse, with no negative entry (NNLRS; Zhuang et al.).

    R(C) = r·Σ C_ij + (1 − r)·Σ σ_i, for C ≥ 0. Their β is r / (1 − r).
    """

    @property
    def terms(self) -> list[tuple[float, kronfw.Regularizer]]:
        return [(max(self.l1_ratio, _SMALLEST_WEIGHT), _Sum()), (1 - self.l1_ratio, Nuclear())]


class _Sum(kronfw.Regularizer):
    def value(self, C: np.ndarray) -> float:
        return float(C.sum()) if C.min() >= 0 else np.inf

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return np.maximum(C - float(step), 0)
