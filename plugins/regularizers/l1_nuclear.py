from dataclasses import dataclass
from numbers import Real

import numpy as np
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.regularizers.l1 import L1
from kronfw_plugins.regularizers.nuclear import Nuclear

_MAX_STEPS = 1000


@dataclass
class L1Nuclear(kronfw.Regularizer):
    """A blend of ℓ1 and the nuclear norm: both sparse and of low rank (LRSSC).

    R(C) = r·Σ |C_ij| + (1 − r)·Σ σ_i. Its prox has no formula, so it iterates. Solvers that can
    split a sum use `terms` instead.

    Parameters
    ----------
    l1_ratio : float
        The weight r, from 0 to 1.
    """

    l1_ratio: float = 0.5

    def __post_init__(self) -> None:
        if not 0 <= check_scalar(self.l1_ratio, "l1_ratio", Real) <= 1:
            raise ValueError(f"l1_ratio must lie in [0, 1]; got {self.l1_ratio}.")

    @property
    def terms(self) -> list[tuple[float, kronfw.Regularizer]]:
        return [(self.l1_ratio, L1()), (1 - self.l1_ratio, Nuclear())]

    def value(self, C: np.ndarray) -> float:
        return sum(weight * term.value(C) for weight, term in self.terms if weight)

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        # Dykstra's alternation, with Nesterov's momentum on the part that the nuclear norm removes.
        tolerance = max(1e-7, 100 * np.finfo(C.dtype).eps) * np.linalg.norm(C)
        (weight, sparse_term), (rest, nuclear) = self.terms
        removed = ahead = np.zeros_like(C)
        for count in range(_MAX_STEPS):
            sparse = sparse_term.prox(C - ahead, step * weight)
            low_rank = nuclear.prox(sparse + ahead, step * rest)
            if np.linalg.norm(sparse - low_rank) <= tolerance:
                break
            previous = removed
            removed = ahead + sparse - low_rank
            ahead = removed + count / (count + 3) * (removed - previous)
        return sparse
